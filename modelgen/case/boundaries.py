"""One [boundary.<name>] table."""

from collections.abc import Mapping

from modelgen.case.expression import constant
from modelgen.case.schema import Boundary, Value
from modelgen.case.supplies import TEMPERATURE, SupplyReader
from modelgen.case.table import Table
from modelgen.case.values import AXES, Reader, check_range
from modelgen.spec import Field

LOADS = ("load", "traction", "plate")
SIDES = ("min", "max")
Values = dict[tuple[str, int | None], Value]


def read_boundary(table: Table, supplies: SupplyReader, manufactured: bool, stage: int) -> Boundary:
    """The conditions, checked against each other."""
    reader, spec = supplies.reader, supplies.reader.spec
    vectors = [field for field in spec.fields if field.continuous and field.rank]
    scalars = reader.wall_names()
    components = [f"{field.name}_{axis}" for field in vectors for axis in AXES[: reader.dimension]]
    loads = LOADS if spec.names("displacement") else ()
    reader.check_pressure(table)
    table.allow(
        [*(field.name for field in vectors), *components, *loads, *scalars, *supplies.inflow_keys]
    )

    exact = tuple(name for name in reader.fields if _says(table, name, "exact"))
    if exact and not manufactured:
        raise table.error(exact[0], '"exact" needs a manufactured solution')
    table.resolved.update(dict.fromkeys(exact, "exact"))
    values: Values = {}
    limits: dict[tuple[str, str], Value] = {}
    for name in scalars:
        if isinstance(raw := table.raw(name, None), Mapping) and raw.keys() & SIDES:
            limits |= _limits(table.table(name).allow(SIDES), name, reader)
        elif name in table and name not in exact:
            values[name, None] = reader.value(table, name, reader.scalars[name].unit)
            check_range(values[name, None], reader.scalars[name].range, table.path(name))
    relative: Values = {}
    for field in vectors:
        for part, is_relative in _vector_values(table, field, reader):
            values |= part
            relative |= part if is_relative and field.traits.has_history else {}

    boundary = Boundary(
        values=values,
        rollers=tuple(field.name for field in vectors if _says(table, field.name, "roller")),
        exact=exact,
        load=supplies.value(table, "load", "Pa") if "load" in table else None,
        traction=supplies.vector(table, "traction", "Pa") if "traction" in table else None,
        plate=reader.value(table, "plate", f"Pa*m^{2 - supplies.missing}")
        if "plate" in table
        else None,
        inflow=supplies.inflows(table, per=2),
        inflow_temperature=supplies.temperature(table),
        relative=frozenset(relative),
        key=table.key,
        stage=stage,
        moved=frozenset(key for key in relative if not _says(table, key[0], "fixed")),
        limits=limits,
        entering=supplies.entering(table),
    )
    given = [name for name in (*LOADS, TEMPERATURE) if name in table] + ["inflow"] * bool(
        boundary.inflow
    )
    given += [*(name for name, _ in limits), *["entering"] * bool(boundary.entering)]
    if manufactured and given:
        raise table.error(given[0], "a manufactured solution sets the boundary fluxes itself")
    if boundary.plate and (boundary.load or boundary.traction):
        raise table.error("plate", "give the plate's force, or a load or traction, not both")
    return boundary


def _limits(table: Table, name: str, reader: Reader) -> dict[tuple[str, str], Value]:
    """The values between which a wall keeps its own inflow."""
    field = reader.scalars[name]
    found = {side: reader.value(table, side, field.unit) for side in SIDES if side in table}
    for side, value in found.items():
        check_range(value, field.range, table.path(side))
    numbers = [value.evaluate({}) for value in found.values() if not value.names]
    if len(numbers) == len(SIDES) and numbers[0] >= numbers[1]:
        raise table.error("min", "it must be below max. For one value, give that alone")
    return {(name, side): value for side, value in found.items()}


def _says(table: Table, name: str, word: str) -> bool:
    return isinstance(raw := table.raw(name, None), str) and raw == word


def _vector_values(table: Table, field: Field, reader: Reader) -> list[tuple[Values, bool]]:
    """Components of a vector, and whether they count from where the wall is."""
    name, axes = field.name, AXES[: reader.dimension]
    parts = {
        index: f"{name}_{axis}" for index, axis in enumerate(axes) if f"{name}_{axis}" in table
    }
    if name not in table:
        found = {index: _by(table, key, field) for index, key in parts.items()}
        return [
            ({(name, index): reader.value(inner, key, field.unit)}, inner is not table)
            for index, (inner, key) in found.items()
        ]
    if parts:
        raise table.error(min(parts.values()), f"give either {name} or its components, not both")
    if not isinstance(table.raw(name), str):
        inner, key = _by(table, name, field)
        given = enumerate(reader.vector(inner, key, field.unit))
        return [({(name, index): value for index, value in given}, inner is not table)]
    fixed = table.choice(name, ("fixed", "roller", "exact")) == "fixed"
    return [({(name, index): constant(0) for index in range(len(axes))}, True)] if fixed else []


def _by(table: Table, name: str, field: Field) -> tuple[Table, str]:
    """Where a value stands: under its own key, or for a displacement, under `by` within that."""
    if field.traits.has_history and isinstance(raw := table.raw(name), Mapping) and "by" in raw:
        return table.table(name).allow(["by"]), "by"
    return table, name
