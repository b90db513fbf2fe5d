"""One [boundary.<name>] table."""

from modelgen.case.expression import constant
from modelgen.case.schema import Boundary, Value
from modelgen.case.table import Table
from modelgen.case.values import AXES, Reader, check_range
from modelgen.spec import Field

LOADS = ("load", "traction", "plate")
Values = dict[tuple[str, int | None], Value]


def read_boundary(table: Table, reader: Reader, manufactured: bool) -> Boundary:
    """The conditions, checked against each other."""
    spec = reader.spec
    free = [f for f in spec.fields if f.continuous and f.role in ("displacement", "rate")]
    vectors = [field for field in free if field.rank]
    scalars = [*reader.scalar_names(), *(field.name for field in free if not field.rank)]
    components = [f"{field.name}_{axis}" for field in vectors for axis in AXES[: reader.dimension]]
    loads = LOADS if spec.names("displacement") else ()
    reader.check_pressure(table)
    table.allow([*(field.name for field in vectors), *components, *loads, *scalars, "inflow"])

    exact = tuple(name for name in reader.fields if _says(table, name, "exact"))
    if exact and not manufactured:
        raise table.error(exact[0], '"exact" needs a manufactured solution')
    table.resolved.update(dict.fromkeys(exact, "exact"))
    values: Values = {}
    for name in scalars:
        if name in table and name not in exact:
            values[name, None] = reader.value(table, name, reader.unit_of(name))
            if name != "p":
                check_range(values[name, None], reader.fields[name].range, table.path(name))
    for field in vectors:
        values |= _vector_values(table, field, reader)

    inflows = table.table("inflow").allow(spec.names("density", "temperature"), "field")
    boundary = Boundary(
        values=values,
        rollers=tuple(field.name for field in vectors if _says(table, field.name, "roller")),
        exact=exact,
        load=reader.value(table, "load", "Pa") if "load" in table else None,
        traction=reader.vector(table, "traction", "Pa") if "traction" in table else None,
        plate=reader.value(table, "plate", f"Pa*m^{reader.dimension - 1}")
        if "plate" in table
        else None,
        inflow={
            name: reader.value(inflows, name, reader.supply_unit(name, 2))
            for name in inflows.entries
        },
    )
    given = [name for name in LOADS if name in table] + ["inflow"] * bool(boundary.inflow)
    if manufactured and given:
        raise table.error(given[0], "a manufactured solution sets the boundary fluxes itself")
    if boundary.plate and (boundary.load or boundary.traction):
        raise table.error("plate", "give the plate's force, or a load or traction, not both")
    return boundary


def _says(table: Table, name: str, word: str) -> bool:
    return isinstance(raw := table.raw(name, None), str) and raw == word


def _vector_values(table: Table, field: Field, reader: Reader) -> Values:
    name, axes = field.name, AXES[: reader.dimension]
    parts = {
        index: f"{name}_{axis}" for index, axis in enumerate(axes) if f"{name}_{axis}" in table
    }
    if name not in table:
        return {(name, index): reader.value(table, key, field.unit) for index, key in parts.items()}
    if parts:
        raise table.error(min(parts.values()), f"give either {name} or its components, not both")
    if not isinstance(table.raw(name), str):
        return {(name, i): value for i, value in enumerate(reader.vector(table, name, field.unit))}
    fixed = table.choice(name, ("fixed", "roller", "exact")) == "fixed"
    return {(name, index): constant(0) for index in range(len(axes))} if fixed else {}
