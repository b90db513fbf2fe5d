"""The deformed domain, coloured by a field."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from modelgen.plot.cells import Array
from modelgen.plot.frames import Frame, read_film
from modelgen.plot.labels import labelled, literal
from modelgen.plot.profile import draw_along

# A plane's height over its width: below the first its times are stacked, and below the second it
# is stretched.
WIDE, THINNEST = 0.35, 0.125


def draw_fields(
    runs: Mapping[str, Path],
    field: str | None = None,
    times: Sequence[float] = (),
    scale: float = 1,
) -> Figure:
    """A row for each run and a column for each time, or the reverse, on one colour scale.

    Each time takes the nearest snapshot. `scale` magnifies the displacement.
    """
    film = read_film(runs, field, times, scale)
    rows, frames = film.rows, film.frames
    if film.dimension == 1:
        return draw_along(film, "x", _along_axis)
    colours = ScalarMappable(
        Normalize(min(f.values.min() for f in frames), max(f.values.max() for f in frames))
    )
    points = np.concatenate([frame.points for frame in frames])
    bounds = np.array([points.min(axis=0), points.max(axis=0)]).T
    count, is_solid = max(map(len, rows.values())), film.dimension == 3
    aspect = 1.0 if is_solid else float(np.ptp(bounds[1]) / np.ptp(bounds[0]))
    is_stacked = aspect < WIDE
    if is_stacked:
        grid, panel = (count, len(rows)), (6.0, 6 * max(aspect, THINNEST) + 0.7)
    else:
        grid, panel = (len(rows), count), (3.2 if is_solid else 2.5, 2.4 * min(aspect, 1.6) + 0.8)
    figure = Figure(figsize=(panel[0] * grid[1] + 1.4, panel[1] * grid[0]), layout="constrained")
    places = figure.add_gridspec(*grid)
    for index, (name, row) in enumerate(rows.items()):
        for moment, frame in enumerate(row):
            down, across = (moment, index) if is_stacked else (index, moment)
            axes: Any = figure.add_subplot(
                places[down, across], projection="3d" if is_solid else None
            )
            (_draw_surface if is_solid else _draw_plane)(axes, frame, colours, bounds)
            run = f"{literal(name)}, " if len(rows) > 1 else ""
            axes.set_title(run + film.clock.moment(frame.time), fontsize="small")
            axes.tick_params(labelsize="x-small")
            for axis in "xyz" if is_solid else "x" if across else "xy":
                getattr(axes, f"set_{axis}label")(labelled(axis, film.length), fontsize="small")
    notes = [f"deformation magnified by {scale:g}"] * (scale != 1)
    notes += [f"heights stretched by {THINNEST / aspect:.2g}"] * (aspect < THINNEST)
    if notes:
        figure.supxlabel(", ".join(notes), fontsize="small")
    gap = 0.2 if is_solid else 0.05
    figure.colorbar(colours, ax=figure.axes, label=film.label, shrink=0.85, pad=gap / grid[1])
    return figure


def _along_axis(frame: Frame) -> tuple[Array, Array]:
    x = (frame.points[frame.cells].mean(axis=1) if frame.in_cells else frame.points)[:, 0]
    return np.sort(x), frame.values[np.argsort(x)]


def _draw_plane(axes: Any, frame: Frame, colours: ScalarMappable, bounds: Array) -> None:
    polygons, owners = frame.polygons()
    if frame.in_cells:
        faces = colours.to_rgba(frame.values[owners])
        axes.add_collection(
            PolyCollection(list(frame.points[polygons]), facecolors=faces, antialiased=False)
        )
    else:
        fans = [polygons[:, [0, corner - 1, corner]] for corner in range(2, polygons.shape[1])]
        axes.tripcolor(
            *frame.points.T, np.vstack(fans), frame.values, shading="gouraud", norm=colours.norm
        )
    width, height = np.ptp(bounds, axis=1)
    axes.set(xlim=bounds[0], ylim=bounds[1], aspect=max(1, THINNEST * width / height))


def _draw_surface(axes: Any, frame: Frame, colours: ScalarMappable, bounds: Array) -> None:
    polygons, owners = frame.polygons()
    values = frame.values[owners] if frame.in_cells else frame.values[polygons].mean(axis=1)
    axes.add_collection3d(
        Poly3DCollection(
            frame.points[polygons],
            facecolors=colours.to_rgba(values),
            edgecolors=(0, 0, 0, 0.15),
            linewidths=0.2,
        )
    )
    axes.set(xlim=bounds[0], ylim=bounds[1], zlim=bounds[2])
    axes.set_box_aspect(np.ptp(bounds, axis=1), zoom=0.8)
    axes.locator_params(nbins=3)
