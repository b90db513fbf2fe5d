"""[[stages]]: which tables of boundary, sources and wells hold when."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from modelgen.case.boundaries import read_boundary
from modelgen.case.quantity import read_number
from modelgen.case.schema import Stage
from modelgen.case.supplies import SupplyReader
from modelgen.case.table import Table
from modelgen.errors import CaseError

T = TypeVar("T")
SECTIONS = ("boundary", "sources", "wells")


def stage_ends(case: Table) -> list[float]:
    """When each stage ends."""
    ends = [0.0]
    for table in _tables(case):
        ends.append(read_number(table.raw("end"), table.path("end"), "s"))
        if ends[-1] <= ends[-2]:
            raise table.error(
                "end",
                f"it is a time from the start of the run, so it must be above {ends[-2]:g}, "
                f"but is {ends[-1]:g}",
            )
    return ends[1:]


def wall_names(case: Table) -> set[str]:
    """Those that have a table in some stage."""
    walls = (Table(t.raw("boundary", {}), t.path("boundary")) for t in (case, *_tables(case)))
    return {name for table in walls for name in table.entries}


def read_stages(
    case: Table, supplies: SupplyReader, end: float, manufactured: bool
) -> tuple[Stage, ...]:
    """The stages that begin before the `end`, to which the last is cut or stretched."""
    tables, stages = _tables(case), []
    stage = _changed(Stage(0, 0.0, 0.0, {}, {}, {}), case, supplies, manufactured)
    for index, (table, until) in enumerate(zip(tables, stage_ends(case), strict=True)):
        table.resolved["end"] = until
        stage = replace(stage, index=index, start=stage.end, end=until)
        stages.append(stage := _changed(stage, table, supplies, manufactured))
    if tables:
        case.resolved["stages"] = [table.resolved for table in tables]
    *earlier, last = [s for s in stages or [stage] if s.start < end * (1 - 1e-9)]
    _check_names([*earlier, last])
    return (*earlier, replace(last, end=end))


def _tables(case: Table) -> list[Table]:
    if isinstance(case.raw("stages", []), Mapping):
        raise case.error("stages", "they are a list; begin each with [[stages]]")
    rows = enumerate(case.items("stages", []))
    return [Table(raw, f"stages[{index}]").allow(("end", *SECTIONS)) for index, raw in rows]


def _changed(stage: Stage, table: Table, supplies: SupplyReader, manufactured: bool) -> Stage:
    """The stage with these tables in place of those of the same names."""
    walls, index, sources, wells = table.table("boundary"), stage.index, stage.sources, stage.wells
    given = {n: read_boundary(walls.table(n), supplies, manufactured, index) for n in walls.entries}
    given = {n: replace(wall, replaces=stage.boundaries.get(n)) for n, wall in given.items()}
    if "sources" in table or not table.key:
        own = supplies.sources(table.table("sources"), index)
        sources = _updated(sources, own) if own else {}
    if "wells" in table:
        wells = _updated(wells, supplies.wells(table.table("wells"), wells, index))
    return replace(
        stage, boundaries=_updated(stage.boundaries, given), sources=sources, wells=wells
    )


def _updated(tables: Mapping[str, T], newer: Mapping[str, T]) -> dict[str, T]:
    """The newer ones come last, so that they win where walls meet."""
    return {name: table for name, table in tables.items() if name not in newer} | dict(newer)


def _check_names(stages: list[Stage]) -> None:
    for name, well in stages[-1].wells.items():
        if name in stages[-1].boundaries:
            raise CaseError(f"{well.key}: a boundary has this name, and both would head one column")
