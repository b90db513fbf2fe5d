"""What was understood of a case, in about a screen."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from textwrap import wrap
from typing import Any

import numpy as np

from modelgen.case.cells import Indices
from modelgen.case.expression import Expression
from modelgen.case.geometry import sizes
from modelgen.case.maps import Map
from modelgen.case.schema import Case, Stage
from modelgen.case.series import Series
from modelgen.case.supplies import missing_dimensions
from modelgen.case.values import AXES
from modelgen.case.walls import named_patches
from modelgen.review.regions import cells_by_table
from modelgen.review.setup import parameter_values
from modelgen.review.survey import Survey
from modelgen.units import span

WIDTH, MOST_REGIONS = 100, 12
CELLS = {"line": "lines", "triangle": "triangles", "quad": "quadrilaterals"}
CELLS |= {"tetra": "tetrahedra", "hexahedron": "hexahedra"}
LONG_TIMES = (("year", 365.25 * 86400), ("day", 86400), ("h", 3600))
Row = Sequence[str]


@dataclass(frozen=True, repr=False)
class Overview:
    """A case that was read and not solved. It prints as `modelgen check` does."""

    survey: Survey
    text: str
    warnings: list[str]

    def __repr__(self) -> str:
        return "\n\n".join([self.text, *(f"warning: {warning}" for warning in self.warnings)])


def describe(survey: Survey, written: Mapping[str, Any]) -> str:
    """`written` is the case as its author gave it."""
    case, units = survey.case, Units(survey)
    blocks = [_aligned([("Model", survey.spec.name), *_mesh(case, units), *_time(case, units)])]
    for stage in case.stages:
        until = f" until {units.time(stage.end)}" * (len(case.stages) > 1)
        blocks.append(
            _aligned([(f"Walls{until}", "area", "conditions"), *_walls(survey, stage, written)])
        )
    blocks += _parameters(survey, written)
    probes = [f"{name} at {_plain(point)}" for name, point in case.probes.items()]
    others = list(_others(case, written))
    blocks += [_aligned(others)] * bool(others)
    blocks += [_listed("Probes: ", probes)] * bool(probes)
    return "\n\n".join([*blocks, *map("\n".join, _files(case, units))])


class Units:
    """A model that states none has none."""

    def __init__(self, survey: Survey) -> None:
        self._si = any(parameter.unit not in (None, "1") for parameter in survey.spec.parameters)
        self.missing = missing_dimensions(survey.grid.dimension, survey.grid.symmetry)
        self.length = " m" * self._si

    def size(self, value: float, power: int) -> str:
        """An area or a volume, for each metre of what the mesh leaves out."""
        return span([value], ("1", "m", "m^2", "m^3")[power - self.missing] if self._si else None)

    def time(self, seconds: float) -> str:
        name, size = next((long for long in LONG_TIMES if abs(seconds) >= long[1]), ("s", 1))
        return f"{seconds / size:.6g} {name}" if self._si else f"{seconds:.6g}"


def series_of(survey: Survey) -> dict[str, tuple[Series, float, float]]:
    """Each series by its key, with the times between which it holds."""
    case, spans = survey.case, dict[Any, list[float]]()
    for stage in case.stages:
        values = [value for supply in survey.supplies(stage) for value in supply.values]
        for value in values + [
            v for wall in stage.boundaries.values() for v in wall.values.values()
        ]:
            spans.setdefault(id(value), []).extend((stage.start, stage.end))
    found = {key: (v, spans.get(id(v), [0, case.time.end])) for key, v in case.values.items()}
    return {key: (v, own[0], own[-1]) for key, (v, own) in found.items() if isinstance(v, Series)}


def _mesh(case: Case, units: Units) -> Iterator[Row]:
    grid, table = case.mesh, case.resolved["mesh"]
    source = Path(table["file"]).name if "file" in table else "a box"
    per = ("", ", per unit thickness", ", per unit area")[units.missing]
    body = f", with {grid.symmetry} symmetry and x the radius" * bool(grid.symmetry)
    yield "Mesh", f"{source}: {len(grid.cells):,} {CELLS[grid.shape.name]}{body}"
    ends = zip(AXES, grid.points.min(axis=0), grid.points.max(axis=0), strict=False)
    extent = ", ".join(f"{axis} from {a:.10g} to {b:.10g}{units.length}" for axis, a, b in ends)
    yield (
        "",
        f"{extent}; volume {units.size(sizes(grid, grid.cells, grid.dimension).sum(), 3)}{per}",
    )
    if grid.periods:
        yield "", "periodic along " + " and ".join(_plain(period.shift) for period in grid.periods)


def _time(case: Case, units: Units) -> Iterator[Row]:
    time, origin = case.time, case.resolved["time"].get("origin")
    steps = f"steps of {units.time(time.step)}" if time.step else "automatic steps"
    period = f"0 to {units.time(time.end)}" + f" from {origin}" * bool(origin)
    yield "Time", f"{period}, {steps}, scheme {time.scheme}, start {case.start}"


def _walls(survey: Survey, stage: Stage, written: Mapping[str, Any]) -> Iterator[Row]:
    """Each table, and then what no table names."""
    case, patches, units = survey.case, survey.patches, Units(survey)
    named = named_patches(stage.boundaries, patches, stage.boundaries)

    def area(own: frozenset[int]) -> str:
        return units.size(survey.areas[survey.rows(own)].sum(), 2)

    for name, wall in stage.boundaries.items():
        given = _leaves(_section(written, wall.stage, wall.key)["boundary"][name], wall.key)
        said = [f"{key[len(wall.key) + 1 :]} = {_said(case, key, raw)}" for key, raw in given]
        inside = ", inside" * bool(named[name] & patches.interior)
        members = _members(survey, named[name]) if name in ("rest", "all") else ""
        title = f"  {name}{inside}" + f" ({members})" * bool(members)
        yield title, area(named[name]), "; ".join(said) or _natural(survey)
    for name in (name for name in patches.named if patches.is_axis(name) and name not in named):
        yield f"  {name}", "0", "at radius 0, so no wall"
    bare = patches.boundary.difference(*named.values())
    groups = _aliased({name: own & bare for name, own in patches.named.items() if own & bare})
    for names, own in list(groups.items())[:MOST_REGIONS]:
        part = "part of " * (own != patches.named[names[0]])
        yield f"  {part}{' or '.join(names)}", area(own), _natural(survey)
    if left := bare.difference(*list(groups.values())[:MOST_REGIONS]):
        yield "  all other facets", area(left), _natural(survey)


def _natural(survey: Survey) -> str:
    """What holds where nothing is said."""
    roles = {"displacement": "free of load", "density": "sealed", "temperature": "insulated"}
    said = [text for role, text in roles.items() if any(f.role == role for f in survey.spec.fields)]
    return f"no condition, so {' and '.join(said) or 'sealed'}"


def _members(survey: Survey, patches: frozenset[int]) -> str:
    groups = _aliased({n: own for n, own in survey.patches.named.items() if own <= patches})
    is_whole = patches == frozenset().union(*groups.values())
    return ", ".join(names[0] for names in groups) if is_whole and len(groups) < 7 else ""


def _aliased(groups: Mapping[str, Any]) -> dict[tuple[str, ...], Any]:
    """A file may give one group several names."""
    names: dict[Any, list[str]] = {}
    for name, members in groups.items():
        names.setdefault(members, []).append(name)
    return {tuple(sorted(own, key=str.isdigit)): members for members, own in names.items()}


def _parameters(survey: Survey, written: Mapping[str, Any]) -> Iterator[str]:
    case, grid, units = survey.case, survey.grid, Units(survey)
    known = {parameter.name: parameter.unit for parameter in survey.spec.parameters}
    left = {name: cells_by_table(case, name)[None] for name in known}

    def row(name: str, region: str | None, cells: Indices, raw: Any) -> Row:
        value = case.regions[region][name] if region else case.parameters[name]
        found = parameter_values(case, name, region, cells)
        if isinstance(value, Series):
            found = np.array(value.rows)[:, 1]
        return f"  {name}", span(found, known[name]) if len(found) else "in no cell", _plain(raw)

    given = written.get("parameters", {})
    rows = [row(name, None, left[name], given[name]) for name in known if name in given]
    defaults = [
        f"{n} = {span(case.parameters[n].plain, known[n])}" for n in known if n not in given
    ]
    table = _aligned([("Parameters", "in SI", "as given"), *rows]) if rows else "Parameters"
    yield "\n".join([table, *[_listed("  by default: ", defaults)] * bool(defaults)])
    volumes = sizes(grid, grid.cells, grid.dimension)
    for region, values in list(case.regions.items())[:MOST_REGIONS]:
        cells, own = grid.regions.members[region], written["regions"][region]
        title = f"Region {region}: {len(cells):,} cells, {units.size(volumes[cells].sum(), 3)}"
        rows = [row(name, region, cells, own.get(name, given.get(name, ""))) for name in values]
        yield f"{title}\n{_aligned(rows)}".rstrip()
    if len(case.regions) > MOST_REGIONS:
        yield f"There are {len(case.regions) - MOST_REGIONS:,} more regions"
    groups = _aliased({name: cells.tobytes() for name, cells in grid.regions.members.items()})
    if plain := [names[0] for names in groups if not case.regions.keys() & {*names}]:
        more = f" and {len(plain) - MOST_REGIONS:,} more" * (len(plain) > MOST_REGIONS)
        yield f"Regions with no table of their own: {', '.join(plain[:MOST_REGIONS])}{more}"


def _others(case: Case, written: Mapping[str, Any]) -> Iterator[Row]:
    """Initial values, sources and wells."""
    stages = {f"stages[{index}].": stage for index, stage in enumerate(written.get("stages", ()))}
    for prefix, tables in {"": written, **stages}.items():
        for name in ("initial", "sources", "wells"):
            for key, raw in _leaves(tables.get(name, {}), prefix + name):
                yield key, _said(case, key, raw)
        shut = [f"wells.{name}" for name, well in tables.get("wells", {}).items() if not well]
        for name in shut + ["sources"] * bool(prefix and tables.get("sources") == {}):
            yield prefix + name, "nothing from here on"


def _files(case: Case, units: Units) -> Iterator[list[str]]:
    for key, value in case.values.items():
        if isinstance(value, Map):
            yield [f"{key}: {value.taken[0]}", *(f"  {line}" for line in value.taken[1:])]
        elif isinstance(value, Series) and value.taken:
            (file, times, levels), rows = value.taken, np.array(value.rows)
            period = f"t from {units.time(rows[0, 0])} to {units.time(rows[-1, 0])}"
            found = span(rows[:, 1], case.units.get(key))
            yield [
                f"{key}: {file}",
                f"  times from {times}: {period}",
                f"  values from {levels}: {found}",
            ]


def _section(written: Mapping[str, Any], stage: int, key: str) -> Any:
    return written["stages"][stage] if key.startswith("stages[") else written


def _leaves(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """Each value by its dotted key. A series or a file is one value."""
    for name, raw in table.items():
        if isinstance(raw, Mapping) and not {"file", "table"} & raw.keys():
            yield from _leaves(raw, f"{prefix}.{name}")
        else:
            yield f"{prefix}.{name}", raw


def _said(case: Case, key: str, raw: Any) -> str:
    """As it was given, and in SI where that is a number that reads otherwise."""
    value, unit = case.values.get(key), case.units.get(key)
    if isinstance(value, Series) and not value.taken:
        return f"{value.text}, {span(np.array(value.rows)[:, 1], unit)}"
    if not isinstance(value, Expression) or value.names:
        return _plain(raw)
    in_si = span([value.plain], unit)
    return f"{raw} ({in_si})" if isinstance(raw, str) and raw != in_si else in_si


def _plain(raw: Any) -> str:
    if isinstance(raw, Mapping):
        return (
            Path(str(raw["file"])).name if "file" in raw else f"a table of {len(raw['table'])} rows"
        )
    if isinstance(raw, list | tuple | np.ndarray):
        return f"[{', '.join(map(_plain, raw))}]"
    return f"{raw:.10g}" if isinstance(raw, float) else str(raw)


def _listed(title: str, entries: list[str]) -> str:
    """On as few lines as hold them, with none broken."""
    whole = ", ".join(entry.replace(" ", "\0") for entry in entries)
    lines = wrap(title + whole, WIDTH, subsequent_indent="    ", break_on_hyphens=False)
    return "\n".join(lines).replace("\0", " ")


def _aligned(rows: Sequence[Row]) -> str:
    widths = [max(map(len, column)) for column in zip_longest(*rows, fillvalue="")]
    lines = ("   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    return "\n".join(lines)
