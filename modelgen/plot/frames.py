"""One field of a run's snapshots, ready to draw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import meshio
import numpy as np

from modelgen.case import unknown_name
from modelgen.case.grid import Indices, row_labels
from modelgen.errors import InputError
from modelgen.plot.cells import Array, Cell
from modelgen.plot.labels import TimeScale, labelled, read_units
from modelgen.results import read_snapshot, read_snapshots, read_summary

MOST_TIMES = 5


@dataclass(frozen=True)
class Frame:
    """A snapshot: the deformed cells, and one value for each point or for each cell."""

    time: float
    points: Array
    cells: Indices
    cell: Cell
    values: Array
    in_cells: bool

    def polygons(self) -> tuple[Indices, Indices]:
        """What can be seen of a plane or a solid, and the cell that each polygon is part of."""
        faces = self.cell.faces
        labels = row_labels(np.sort(self.cells[:, faces].reshape(-1, len(faces[0])), axis=1))
        owners, sides = np.divmod(np.flatnonzero(np.bincount(labels)[labels] == 1), len(faces))
        pieces = np.array([self.cell.pieces(face) for face in faces])[sides]
        polygons = self.cells[owners[:, None, None], pieces]
        return polygons.reshape(-1, len(faces[0])), np.repeat(owners, pieces.shape[1])


@dataclass(frozen=True)
class Film:
    """The frames of each run, with the words for their axes."""

    rows: dict[str, list[Frame]]
    label: str
    length: str | None
    clock: TimeScale

    @property
    def frames(self) -> list[Frame]:
        return [frame for row in self.rows.values() for frame in row]

    @property
    def dimension(self) -> int:
        return self.frames[0].cell.dimension


def read_film(
    runs: Mapping[str, Path], field: str | None, times: Sequence[float], scale: float
) -> Film:
    """Each time takes the nearest snapshot. `scale` magnifies the displacement."""
    field = field or _default_field(next(iter(runs.values())))
    rows = {name: _frames(folder, field, times, scale) for name, folder in runs.items()}
    if len({row[0].cell.dimension for row in rows.values()}) > 1:
        raise InputError("these runs have meshes of different dimensions; plot them apart")
    units = read_units(runs.values())
    whole, _, component = field.rpartition("_")
    unit = units.get(field, None if component.strip("xyz") else units.get(whole))
    longest = max(frame.time for row in rows.values() for frame in row)
    return Film(rows, labelled(field, unit), units.get("x"), TimeScale.of(units, longest))


def _default_field(folder: Path) -> str:
    roles = read_summary(folder)["fields"]
    name = next((name for name, role in roles.items() if role != "displacement"), next(iter(roles)))
    # A density that may jump mostly shows the layers, and its pressure what happens in them.
    if roles[name] == "density" and (snapshots := read_snapshots(folder)):
        continuous = read_snapshot(snapshots[0][1]).point_data
        return "p" if name not in continuous and "p" in continuous else name
    return name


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
        mesh = read_snapshot(file)
        (block,) = mesh.cells
        cell = Cell.of(block.type, block.data.shape[1])
        points = mesh.points + scale * sum(mesh.point_data[name] for name in moves)
        frames.append(
            Frame(time, points[:, : cell.dimension], block.data, cell, *_scalar(mesh, field))
        )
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
