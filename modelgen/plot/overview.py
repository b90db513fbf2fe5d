"""A case before it is solved: its mesh with regions, walls, wells and probes, and each series."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from modelgen.case.cells import Indices
from modelgen.case.series import Series
from modelgen.plot.fields import THINNEST
from modelgen.plot.labels import TimeScale, labelled, literal
from modelgen.review.overview import Units, series_of
from modelgen.review.survey import Survey
from modelgen.units import readable

PALE = [colormaps["Set3"](index) for index in range(12) if index != 8]  # That one is grey.
GREY, MOST_NAMED, MOST_EDGED = "0.93", 11, 20_000
Groups = dict[str, tuple[Indices, Any]]


def draw_overview(survey: Survey) -> Figure:
    """The walls are those of the last stage, which has every table."""
    grid, series = survey.grid, series_of(survey)
    height = {1: 2.2, 2: 4.5, 3: 3.4}[grid.dimension]
    rows = -(-len(series) // 2)
    figure = Figure(figsize=(10, height + 2.2 * rows), layout="constrained")
    panels: Any = figure.subfigures(2, 1, height_ratios=[height, 2.2 * rows]) if rows else [figure]
    above, *below = panels
    regions, walls = _regions(survey), _walls(survey)
    (_draw_column, _draw_plane, _draw_solid)[grid.dimension - 1](above, survey, regions, walls)
    handles: list[Any] = [Patch(color=c, label=literal(n)) for n, (_, c) in regions.items() if n]
    handles += [Line2D([], [], color=c, lw=3, label=literal(n)) for n, (_, c) in walls.items()]
    above.legend(handles=handles, loc="outside right upper", frameon=False, fontsize="small")
    clock = TimeScale.of({"time": "s"} if Units(survey).length else {}, survey.case.time.end)
    for index, (key, (value, start, end)) in enumerate(series.items(), 1):
        axes = below[0].add_subplot(rows, min(len(series), 2), index)
        _draw_series(axes, value, start, end, clock)
        axes.set_title(labelled(key, readable(survey.case.units[key])), fontsize="small")
    return figure


def _regions(survey: Survey) -> Groups:
    """Those with a table, or else the mesh's own. The largest come first, and lie beneath."""
    members = survey.grid.regions.members
    distinct = {members[name].tobytes(): name for name in sorted(members, key=str.isdigit)[::-1]}
    names = sorted(survey.case.regions or distinct.values(), key=lambda name: -len(members[name]))
    found = {
        name: (members[name], PALE[i % len(PALE)]) for i, name in enumerate(names[:MOST_NAMED])
    }
    return {"": (np.arange(len(survey.grid.cells)), GREY)} | found


def _walls(survey: Survey) -> Groups:
    walls = sorted(survey.walls(survey.case.stages[-1]).items(), key=lambda item: -len(item[1]))
    found: Groups = {
        name: (rows, f"C{i % 10}") for i, (name, rows) in enumerate(walls) if len(rows)
    }
    bare = survey.rows(survey.patches.boundary)
    bare = np.setdiff1d(bare, np.concatenate([bare[:0], *(rows for _, rows in walls)]))
    return found | ({"no condition": (bare, "0.6")} if len(bare) else {})


def _draw_column(figure: Any, survey: Survey, regions: Groups, walls: Groups) -> None:
    grid, axes = survey.grid, figure.add_subplot()
    x = grid.points[:, 0]
    for cells, colour in regions.values():
        ends = x[grid.cells[cells][:, [0, 1, 1, 0]]]
        _add_cells(axes, np.dstack([ends, 0 * ends + [-1, -1, 1, 1]]), colour, len(grid.cells))
    for rows, colour in walls.values():
        axes.vlines(x[survey.facets[rows, 0]], -1, 1, colors=colour, lw=4)
    _mark_places(axes, survey, lambda points: np.c_[points, np.zeros(len(points))])
    axes.margins(x=0.1)
    axes.set(ylim=(-2, 2), yticks=[], xlabel=labelled("x", Units(survey).length.strip()))


def _draw_plane(figure: Any, survey: Survey, regions: Groups, walls: Groups) -> None:
    grid, axes = survey.grid, figure.add_subplot()
    for cells, colour in regions.values():
        _add_cells(axes, grid.points[grid.cells[cells]], colour, len(grid.cells))
    for rows, colour in walls.values():
        lines = grid.points[survey.facets[rows]]
        axes.add_collection(LineCollection(list(lines), colors=colour, lw=3, capstyle="round"))
    _mark_places(axes, survey, lambda points: points)
    width, height = np.ptp(grid.points, axis=0)
    axes.set_aspect("equal" if THINNEST < height / width < 1 / THINNEST else "auto")
    axes.set(**{f"{a}label": labelled(a, Units(survey).length.strip()) for a in "xy"})


def _draw_solid(figure: Any, survey: Survey, regions: Groups, walls: Groups) -> None:
    """The regions on its surface, and its walls from above and from below."""
    grid, count = survey.grid, len(survey.grid.exterior)
    owners = grid.outermost // len(grid.shape.facets)
    outer = {n: (np.flatnonzero(np.isin(owners, cells)), c) for n, (cells, c) in regions.items()}
    low, high = grid.points.min(axis=0), grid.points.max(axis=0)
    box = np.maximum(high - low, THINNEST * (high - low).max())
    views = (
        ("regions", outer, 25, -60),
        ("walls", walls, 25, -60),
        ("from behind", walls, -25, 120),
    )
    for index, (title, groups, elevation, azimuth) in enumerate(views, 1):
        axes = figure.add_subplot(
            1, 3, index, projection="3d", proj_type="ortho", computed_zorder=False
        )
        colours = np.full(count, GREY, dtype=object)
        for rows, colour in groups.values():
            colours[rows[rows < count]] = to_hex(colour)
        style = {"edgecolors": "0.4", "linewidths": 0.15 * (count < MOST_EDGED)}
        up, around = np.radians([elevation, azimuth])
        eye = np.array([np.cos(around), np.sin(around), np.tan(up)]) * (high - low) / box
        seen = survey.normals[:count] @ eye > 0
        corners = grid.points[grid.exterior[seen]]
        axes.add_collection3d(Poly3DCollection(corners, facecolors=colours[seen], **style))
        _mark_places(axes, survey, lambda points: points)
        axes.set(**{f"{a}lim": span for a, *span in zip("xyz", low, high, strict=True)})
        axes.set_title(labelled(title, Units(survey).length.strip()))
        # Matplotlib sets labels off by a share of the other edges, so a long edge needs more.
        for name, share in zip("xyz", box / box.max(), strict=True):
            getattr(axes, f"set_{name}label")(name, labelpad=22 * share - 8)
            axes.tick_params(name, labelsize="x-small", pad=7 * share - 2)
        axes.set_box_aspect(box, zoom=0.8)
        axes.view_init(elevation, azimuth)
        axes.locator_params(nbins=2, prune="lower")


def _add_cells(axes: Any, corners: Any, colour: Any, count: int) -> None:
    edges = "0.65" if count < MOST_EDGED else "face"
    axes.add_collection(PolyCollection(corners, facecolors=colour, edgecolors=edges, lw=0.3))
    axes.autoscale_view()


def _mark_places(axes: Any, survey: Survey, placed: Any) -> None:
    wells = {name: well.points for name, well in survey.case.stages[-1].wells.items()}
    probes = {name: (point,) for name, point in survey.case.probes.items()}
    for style, group in (("v-", wells), ("o", probes)):
        for name, points in group.items():
            shown = placed(np.array(points))
            axes.plot(*shown.T, style, color="k", ms=5, mfc="w" if style == "o" else "k", zorder=5)
            axes.text(*shown[0], f"  {literal(name)}", fontsize="small", va="bottom", zorder=6)


def _draw_series(axes: Any, series: Series, start: float, end: float, clock: TimeScale) -> None:
    """The rows, with the time shaded in which they act. Beyond them the nearest value holds."""
    times, levels = np.array(series.rows).T
    style = "steps-post" if series.interpolation == "step" else "default"
    axes.axvspan(start / clock.size, end / clock.size, color=GREY)
    axes.plot(times / clock.size, levels, ".-" if len(times) < 200 else "-", drawstyle=style)
    for span, level in (
        ((min(times[0], start), times[0]), 0),
        ((times[-1], max(times[-1], end)), -1),
    ):
        axes.plot(np.divide(span, clock.size), levels[[level, level]], "C0:")
    axes.set_xlabel(labelled("time", clock.unit))
