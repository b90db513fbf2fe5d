"""The tables [parameters] and [regions]."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from modelgen.case.expression import MOST_CHARACTERS, Expression, constant, finite
from modelgen.case.maps import Map, is_map, read_map
from modelgen.case.quantity import read_expression
from modelgen.case.series import Series
from modelgen.case.table import Table
from modelgen.case.values import AXES, Reader, check_range
from modelgen.spec import Parameter

# The values are expressions, series or maps.
Parameters = dict[str, Any]
MUST_BE_UNIFORM = (
    "this parameter must have one value everywhere: the model says so, or has it under a gradient, "
    "in a constraint's flux, in a reference state or in the heat that a fluid carries. To vary a "
    "Biot coefficient or a porosity, take the fluid content as the density and put them in the "
    "energy, as the model ground does"
)
MUST_BE_STEADY = (
    "this parameter cannot change in time: only one that the dissipation alone holds can, since "
    "any other would change the energy with no work done"
)


def read_parameters(case: Table, reader: Reader) -> tuple[Parameters, dict[str, Parameters]]:
    """Every parameter, and by region those that differ there.

    An expression names x, y, z and t, and the parameters that are series or maps in its table.
    """
    table, tables = case.table("parameters"), case.table("regions")
    known = {parameter.name: parameter for parameter in reader.spec.parameters}
    written = {name: constant(p.default) for name, p in known.items()}
    written |= _written(table, reader, known)
    everywhere = _resolved(written, {}, table, known)
    table.resolved.update({name: value.plain for name, value in everywhere.items()})
    regions = {}
    for name in tables.entries:
        region = tables.table(name)
        own = _written(region, reader, known)
        inside = _resolved(_with_dependents(own, written), everywhere, region, known)
        changed = {k for k, value in inside.items() if value.plain != table.resolved[k]}
        changed |= {k for k, value in inside.items() if value.names & changed}
        if fixed := [k for k in inside if k in changed and known[k].uniform]:
            raise region.error(fixed[0], MUST_BE_UNIFORM)
        regions[name] = {
            k: value
            for k, value in inside.items()
            if k in changed or (k in own and not known[k].uniform)
        }
        region.resolved.update({k: value.plain for k, value in regions[name].items()})
    return everywhere, regions


def _written(table: Table, reader: Reader, known: Mapping[str, Parameter]) -> Parameters:
    values: Parameters = {}
    for name, raw in table.allow(known, "parameter").entries.items():
        key, unit = table.path(name), known[name].unit
        if not isinstance(raw, Mapping):
            values[name] = read_expression(raw, key, reader.names, unit)
        elif is_map(Table(raw, key), reader.folder):
            values[name] = read_map(Table(raw, key), reader, unit, known[name].range)
        elif known[name].unsteady:
            values[name] = reader.value(table, name, unit)
        else:
            hint = ". A file of values over space needs a header with x, y or z" * ("file" in raw)
            raise table.error(name, MUST_BE_STEADY + hint)
    return values


def _with_dependents(own: Parameters, written: Parameters) -> Parameters:
    """A region's own values, and the others that use them."""
    found = dict(own)
    while more := {k: v for k, v in written.items() if k not in found and v.names & found.keys()}:
        found |= more
    return found


def _resolved(
    written: Parameters, others: Parameters, table: Table, known: Mapping[str, Parameter]
) -> Parameters:
    """The written values, with one another and the `others` substituted, and checked."""
    values = dict(others)
    for name in _in_order(written, table):
        value = written[name]
        if used := {k: values[k] for k in value.names & known.keys()}:
            parts = {k: part for k, part in used.items() if isinstance(part, Expression)}
            value = finite(value.substituted(parts), table.path(name))
            if len(value.text) > 5 * MOST_CHARACTERS:
                raise table.error(name, "it is too long once other parameters are put in")
        values[name] = value
        _check(known[name], value, variables(value, values), table)
    return {name: values[name] for name in written}


def _in_order(written: Parameters, table: Table) -> list[str]:
    graph = {name: value.names & written.keys() for name, value in written.items()}
    try:
        return list(TopologicalSorter(graph).static_order() if any(graph.values()) else graph)
    except CycleError as error:
        cycle = error.args[1]
        raise table.error(cycle[0], f"it is defined by itself: {' -> '.join(cycle)}") from None


def variables(value: Expression | Series | Map, parameters: Mapping[str, Any]) -> set[str]:
    """Those of x, y, z and t that a parameter's value depends on."""
    inner = (parameters[name].names if name in parameters else {name} for name in value.names)
    return {name for names in inner for name in names}


def _check(parameter: Parameter, value: Any, depends_on: set[str], table: Table) -> None:
    if not isinstance(value, Map):
        check_range(value, parameter.range, table.path(parameter.name))
    if "t" in depends_on and not parameter.unsteady:
        cause = "unknown name 't' here: " * ("t" in value.names)
        raise table.error(parameter.name, cause + MUST_BE_STEADY)
    if parameter.uniform and depends_on & {*AXES}:
        raise table.error(parameter.name, MUST_BE_UNIFORM)
