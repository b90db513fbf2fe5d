"""The tables [parameters] and [regions]."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from modelgen.case.expression import MOST_CHARACTERS, Expression, constant, finite
from modelgen.case.quantity import read_expression
from modelgen.case.table import Table
from modelgen.case.values import Reader, check_range

Parameters = dict[str, Expression]
MUST_BE_UNIFORM = (
    "must have one value everywhere: it enters a fluid's energy, a constraint or a reference "
    "state, and the derived equations do not hold across its changes"
)


def read_parameters(case: Table, reader: Reader) -> tuple[Parameters, dict[str, Parameters]]:
    """Every parameter, and by region those that differ there; all in x, y and z alone."""
    table = case.table("parameters")
    written = {p.name: constant(p.default) for p in reader.spec.parameters} | _written(
        table, reader
    )
    everywhere = _resolved(written, table, reader)
    regions, tables = {}, case.table("regions")
    for name in tables.entries:
        region = tables.table(name)
        own = _written(region, reader)
        inside = _resolved(written | own, region, reader)
        changed = {k: value for k, value in inside.items() if value.plain != everywhere[k].plain}
        for parameter in reader.spec.parameters:
            if parameter.uniform and parameter.name in changed:
                raise region.error(parameter.name, f"this parameter {MUST_BE_UNIFORM}")
        uniform = [parameter.name for parameter in reader.spec.parameters if parameter.uniform]
        regions[name] = changed | {k: inside[k] for k in own if k not in uniform}
        region.resolved.update({k: value.plain for k, value in regions[name].items()})
    table.resolved.update({name: value.plain for name, value in everywhere.items()})
    return everywhere, regions


def _written(table: Table, reader: Reader) -> Parameters:
    units = {parameter.name: parameter.unit for parameter in reader.spec.parameters}
    return {
        name: read_expression(raw, table.path(name), reader.steady_names, units[name])
        for name, raw in table.allow(units, "parameter").entries.items()
    }


def _resolved(written: Mapping[str, Expression], table: Table, reader: Reader) -> Parameters:
    """The values with other parameters substituted, and checked."""
    graph = {name: value.names & written.keys() for name, value in written.items()}
    try:
        order = list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        cycle = error.args[1]
        raise table.error(cycle[0], f"it is defined by itself: {' -> '.join(cycle)}") from None
    values: Parameters = {}
    for name in order:
        values[name] = finite(written[name].substituted(values), table.path(name))
        if len(values[name].text) > 5 * MOST_CHARACTERS:
            raise table.error(name, "it is too long once other parameters are put in")
    for parameter in reader.spec.parameters:
        check_range(values[parameter.name], parameter.range, table.path(parameter.name))
        if parameter.uniform and values[parameter.name].names:
            raise table.error(parameter.name, f"this parameter {MUST_BE_UNIFORM}")
    return {name: values[name] for name in written}
