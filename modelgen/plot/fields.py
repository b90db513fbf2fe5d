"""The deformed domain, coloured by a field."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import meshio
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from numpy.typing import NDArray

from modelgen.case import unknown_name
from modelgen.case.grid import Grid
from modelgen.errors import InputError
from modelgen.results import read_snapshots, read_summary

Array = NDArray[np.float64]
MOST_TIMES = 5
DIMENSIONS = {"line": 1, "triangle": 2, "quad": 2, "tetra": 3, "hexahedron": 3}


@dataclass(frozen=True)
class Frame:
    """A snapshot: the deformed grid, and one value for each point or for each cell."""

    time: float
    grid: Grid
    values: Array
    in_cells: bool


def draw_fields(
    runs: Mapping[str, Path],
    field: str | None = None,
    times: Sequence[float] = (),
    scale: float = 1,
) -> Figure:
    """A row for each run and a column for each time, on one colour scale.

    Each time takes the nearest snapshot. `scale` magnifies the displacement.
    """
    field = field or _default_field(next(iter(runs.values())))
    rows = {name: _frames(folder, field, times, scale) for name, folder in runs.items()}
    frames = [frame for row in rows.values() for frame in row]
    if len({frame.grid.dimension for frame in frames}) > 1:
        raise InputError("these runs have meshes of different dimensions; plot them apart")
    if frames[0].grid.dimension == 1:
        return _draw_profiles(rows, field)
    colours = ScalarMappable(
        Normalize(min(f.values.min() for f in frames), max(f.values.max() for f in frames))
    )
    points = np.concatenate([frame.grid.points for frame in frames])
    bounds = np.array([points.min(axis=0), points.max(axis=0)]).T
    columns = max(map(len, rows.values()))
    aspect = np.clip(np.ptp(bounds[-1]) / np.ptp(bounds[0]), 0.3, 1.6)
    figure = Figure(
        figsize=(2.5 * columns + 1.2, (2.4 * aspect + 0.5) * len(rows)), layout="constrained"
    )
    for index, (name, row) in enumerate(rows.items()):
        for column, frame in enumerate(row):
            projection = "3d" if frame.grid.dimension == 3 else None
            axes = figure.add_subplot(
                len(rows), columns, index * columns + column + 1, projection=projection
            )
            (_draw_surface if projection else _draw_plane)(axes, frame, colours, bounds)
            axes.set_title(
                f"{name + ', ' if len(rows) > 1 else ''}t = {frame.time:.4g}", fontsize="small"
            )
            axes.tick_params(labelsize="x-small")
    label = field if scale == 1 else f"{field} (displacement times {scale:g})"
    figure.colorbar(colours, ax=figure.axes, label=label, shrink=0.85)
    return figure


def _default_field(folder: Path) -> str:
    roles = read_summary(folder)["fields"]
    return next((name for name, role in roles.items() if role != "displacement"), next(iter(roles)))


def _frames(folder: Path, field: str, times: Sequence[float], scale: float) -> list[Frame]:
    snapshots = read_snapshots(folder)
    if not snapshots:
        raise InputError(f"{folder} has no snapshots; run it with output.fields above 0")
    saved = np.array([time for time, _ in snapshots])
    if outside := [time for time in times if not saved[0] <= time <= saved[-1] * (1 + 1e-9)]:
        raise InputError(
            f"--time: {folder} has snapshots from {saved[0]:g} to {saved[-1]:g}, not {outside[0]:g}"
        )
    wanted = times or np.linspace(saved[0], saved[-1], MOST_TIMES)
    moves = [
        name for name, role in read_summary(folder)["fields"].items() if role == "displacement"
    ]
    frames = []
    for index in dict.fromkeys(int(np.abs(saved - time).argmin()) for time in wanted):
        time, file = snapshots[index]
        if not file.is_file():
            raise InputError(f"{file} is missing")
        mesh = meshio.vtu.read(file)
        points = mesh.points + scale * sum(mesh.point_data[name] for name in moves)
        grid = Grid(points[:, : DIMENSIONS[mesh.cells[0].type]], mesh.cells[0].data)
        frames.append(Frame(time, grid, *_scalar(mesh, field)))
    return frames


def _scalar(mesh: meshio.Mesh, field: str) -> tuple[Array, bool]:
    """A scalar, a component such as u_y or stress_xy, or the size of a vector or tensor."""
    data = {name: (values, False) for name, values in mesh.point_data.items()}
    data |= {name: (values[0], True) for name, values in mesh.cell_data.items()}
    if field in data:
        values, in_cells = data[field]
        return (values if values.ndim == 1 else np.linalg.norm(values, axis=1)), in_cells
    name, _, suffix = field.rpartition("_")
    if name in data and data[name][0].ndim > 1:
        values, in_cells = data[name]
        labels = list("xyz") if values.shape[1] == 3 else [a + b for a in "xyz" for b in "xyz"]
        if suffix in labels:
            return values[:, labels.index(suffix)], in_cells
    raise unknown_name("--field", "field", field, data)


def _draw_profiles(rows: Mapping[str, list[Frame]], field: str) -> Figure:
    figure = Figure(figsize=(5 * len(rows), 3.6), layout="constrained")
    for axes, (name, row) in zip(
        figure.subplots(1, len(rows), sharey=True, squeeze=False)[0], rows.items(), strict=True
    ):
        for frame in row:
            x = (frame.grid.centres(frame.grid.cells) if frame.in_cells else frame.grid.points)[
                :, 0
            ]
            axes.plot(np.sort(x), frame.values[np.argsort(x)], label=f"t = {frame.time:.4g}")
        axes.set(title=name, xlabel="x", ylabel=field)
        axes.legend(fontsize="small")
    return figure


def _draw_plane(axes: Any, frame: Frame, colours: ScalarMappable, bounds: Array) -> None:
    points, cells = frame.grid.points, frame.grid.cells
    if frame.in_cells:
        axes.add_collection(
            PolyCollection(
                list(points[cells]), facecolors=colours.to_rgba(frame.values), antialiased=False
            )
        )
    else:
        triangles = (
            cells if cells.shape[1] == 3 else np.r_[cells[:, [0, 1, 2]], cells[:, [0, 2, 3]]]
        )
        axes.tripcolor(*points.T, triangles, frame.values, shading="gouraud", norm=colours.norm)
    axes.set(xlim=bounds[0], ylim=bounds[1], aspect="equal")


def _draw_surface(axes: Any, frame: Frame, colours: ScalarMappable, bounds: Array) -> None:
    grid, values = frame.grid, frame.values
    if frame.in_cells:
        corners = grid.cells.ravel()
        values = np.bincount(corners, np.repeat(values, grid.cells.shape[1])) / np.bincount(corners)
    faces = colours.to_rgba(values[grid.exterior].mean(axis=1))
    axes.add_collection3d(
        Poly3DCollection(
            grid.points[grid.exterior], facecolors=faces, edgecolors=(0, 0, 0, 0.15), linewidths=0.2
        )
    )
    axes.set(xlim=bounds[0], ylim=bounds[1], zlim=bounds[2], aspect="equal")
