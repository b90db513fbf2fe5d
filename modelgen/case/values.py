"""Read the values of a case that may vary in space and time."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from modelgen.case.expression import Expression
from modelgen.case.quantity import Units, read_expression
from modelgen.case.series import Series, read_series
from modelgen.case.table import Table
from modelgen.errors import CaseError
from modelgen.spec import Field, ModelSpec, Range

AXES = ("x", "y", "z")
T = TypeVar("T")


@dataclass(frozen=True)
class Reader:
    """Knows which names a value may use, and where its files are.

    It keeps the `values` that were read and their `units`, by key.
    """

    spec: ModelSpec
    dimension: int
    folder: Path
    values: dict[str, Any] = dataclasses.field(default_factory=dict)
    units: dict[str, str | None] = dataclasses.field(default_factory=dict)

    def kept(self, key: str, value: T, unit: str | None) -> T:
        self.values[key], self.units[key] = value, unit
        return value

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
        return self.kept(table.path(name), value, unit)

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
        return tuple(self.kept(f"{table.path(name)}[{i}]", v, unit) for i, v in enumerate(values))

    @property
    def scalars(self) -> dict[str, Field]:
        """The scalar fields, the potentials and the pressure, whether unknowns or not."""
        spec = self.spec
        found = {"p": Field("p", "potential", unit="Pa")} if spec.having("conserved") else {}
        for density in (field for field in spec.fields if field.potential):
            unit = density.unit and f"Pa/({density.unit})"
            found[str(density.potential)] = Field(str(density.potential), "potential", unit=unit)
        found |= {
            str(f.total_of): replace(f, name=str(f.total_of)) for f in spec.fields if f.total_of
        }
        found |= {field.name: field for field in spec.fields if field.rank == 0}
        return found | {name: replace(found[name], unit="Pa") for name in found.keys() & {"p"}}

    def wall_names(self) -> list[str]:
        """The scalars that a wall may prescribe."""
        return [
            name
            for name, field in self.scalars.items()
            if field.continuous or field.driven_by or field.role == "field"
        ]

    def initial_names(self) -> list[str]:
        """The scalars that may have an initial value."""
        return [
            n
            for n, f in self.scalars.items()
            if f.traits.takes_initial or (f.role == "field" and not f.continuous)
        ]

    def check_pressure(self, table: Table) -> None:
        """Refuse p where it does not settle one density."""
        fields = self.spec.fields
        flowing = [field.name for field in fields if field.traits.conserved and field.flows]
        densities = flowing if len(flowing) == 1 else self.spec.having("conserved")
        named = [f for f in fields if "p" in (f.potential, f.name if f.continuous else None)]
        named += [field for field in fields if field.sets_pressure]
        if "p" in table and not named and len(densities) > 1:
            raise table.error(
                "p", f"a pressure does not fix a mixture; give {', '.join(densities)}"
            )
        if "p" in table and not named and densities and densities[0] in table:
            raise table.error("p", f"give either p or {densities[0]}, not both")

    def supply_unit(self, name: str, per: int) -> str | None:
        """The unit of a supply to a field's balance, per area (2) or per volume (3)."""
        field = self.fields[name]
        unit = field.unit if field.traits.conserved else None
        amount = field.traits.supply_unit or (unit and f"({unit})*m^3/s")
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
