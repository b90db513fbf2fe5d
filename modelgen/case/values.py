"""Read the values of a case that may vary in space and time."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from modelgen.case.expression import Expression
from modelgen.case.quantity import Units, read_expression
from modelgen.case.series import Series, read_series
from modelgen.case.table import Table
from modelgen.errors import CaseError
from modelgen.spec import Field, ModelSpec, Range

AXES = ("x", "y", "z")


@dataclass(frozen=True)
class Reader:
    """Knows which names a value may use, and where its files are."""

    spec: ModelSpec
    dimension: int
    folder: Path

    @property
    def fields(self) -> dict[str, Field]:
        return {field.name: field for field in self.spec.fields}

    @property
    def steady_names(self) -> Units:
        """The coordinates and the parameters."""
        parameters = {parameter.name: parameter.unit for parameter in self.spec.parameters}
        return {**dict.fromkeys(AXES[: self.dimension], "m"), **parameters}

    @property
    def names(self) -> Units:
        """Those, and the time."""
        return {**self.steady_names, "t": "s"}

    def value(
        self, table: Table, name: str, unit: str | None = None, unknowns: Units | None = None
    ) -> Expression | Series:
        """A number, an expression in space, time and these `unknowns`, or a series."""
        value = self._value(table.raw(name), table.path(name), unit, unknowns)
        table.resolved[name] = value.plain
        return value

    def vector(
        self, table: Table, name: str, unit: str | None, unknowns: Units | None = None
    ) -> tuple[Expression | Series, ...]:
        """One such value for each axis."""
        parts = table.items(name)
        if len(parts) != self.dimension:
            raise table.error(
                name, f"expected {self.dimension} component(s), but found {len(parts)}"
            )
        values = tuple(self._value(part, table.path(name), unit, unknowns) for part in parts)
        table.resolved[name] = [value.plain for value in values]
        return values

    def scalar_names(self) -> list[str]:
        """What may be given a value: densities, the temperature, and p if there is one density."""
        pressure = ["p"] if len(self.spec.names("density")) == 1 else []
        return [*self.spec.names("density", "temperature"), *pressure]

    def check_pressure(self, table: Table) -> None:
        """Refuse p where it does not name one density's value."""
        densities = self.spec.names("density")
        if "p" in table and len(densities) > 1:
            raise table.error(
                "p", f"a pressure does not fix a mixture; give {', '.join(densities)}"
            )
        if "p" in table and densities and densities[0] in table:
            raise table.error("p", f"give either p or {densities[0]}, not both")

    def unit_of(self, name: str) -> str | None:
        return "Pa" if name == "p" else self.fields[name].unit

    def supply_unit(self, name: str, per: int) -> str | None:
        """The unit of a supply to a field's balance, per area (2) or per volume (3)."""
        field = self.fields[name]
        amount = {"displacement": "N", "temperature": "W"}.get(field.role)
        amount = amount or (field.unit and f"({field.unit})*m^3/s")
        return amount and f"{amount}/m^{per}"

    def _value(
        self, raw: Any, key: str, unit: str | None, unknowns: Units | None
    ) -> Expression | Series:
        if isinstance(raw, Mapping):
            return read_series(Table(raw, key), self.folder, unit)
        return read_expression(raw, key, self.names, unit, unknowns)


def check_range(value: Expression | Series, limits: Range, key: str) -> None:
    """Refuse a constant, or a row of a series, that is out of range."""
    if isinstance(value, Series):
        numbers = [level for _, level in value.rows]
    else:
        numbers = [] if value.names else [value.evaluate({})]
    low, high = limits
    for number in numbers:
        if low is not None and number < low:
            raise CaseError(f"{key}: {number:g} is out of range; it must be at least {low:g}")
        if high is not None and number > high:
            raise CaseError(f"{key}: {number:g} is out of range; it must be at most {high:g}")
