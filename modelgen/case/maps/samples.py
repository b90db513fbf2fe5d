"""The places and the values that a file has for one value of a case. Faults raise ValueError."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from modelgen.case.cells import Indices, Points
from modelgen.case.maps import formats
from modelgen.case.meshfiles import read_contents
from modelgen.case.meshfiles.conversion import solid
from modelgen.case.table import Table, unknown_name, whole_number
from modelgen.case.text import decode, read_bytes
from modelgen.case.values import AXES


class Samples(NamedTuple):
    """Values at `places`, or, if it is `in_cells`, in the `simplices` between these."""

    axes: list[str]
    places: Points
    values: Points
    simplices: Indices | None = None
    in_cells: bool = False


def mesh_samples(table: Table, path: Path, dimension: int, unit: str | None) -> Samples:
    contents = read_contents(path, table.path("file"))
    points, simplices, elements = solid(contents, simplices=True)
    if points.shape[1] > dimension:
        raise ValueError(f"its mesh is {points.shape[1]}D, and the case's is {dimension}D")
    name = _chosen(table, {**contents.point_data, **contents.cell_data})
    if in_cells := name in contents.cell_data:
        rows = contents.cell_data[name][elements]
    else:
        used, corners = np.unique(simplices, return_inverse=True)
        rows, points, simplices = (
            contents.point_data[name][used],
            points[used],
            corners.reshape(simplices.shape),
        )
    count = rows.shape[1]
    component = whole_number(table.raw("component", 1), table.path("component"), least=1)
    if component > count or (count > 1 and "component" not in table):
        raise ValueError(f"{name} has {count} component(s) or times; give one as component")
    places = formats.in_si(points, table, "length_unit", "m")
    values = formats.in_si(rows[:, component - 1], table, "unit", unit)
    return Samples([*AXES[: points.shape[1]]], places, values, simplices, in_cells)


def point_samples(table: Table, path: Path, dimension: int, unit: str | None) -> Samples:
    if "component" in table:
        raise table.error("component", "only the arrays of a mesh have components")
    columns = _columns(path, read_bytes(path, table.path("file")))
    axes = [axis for axis in AXES if axis in columns]
    if not axes:
        raise ValueError("it has no column or array named x, y or z")
    if timed := {"t", "time", "date"} & {name.lower() for name in columns if name != "T"}:
        raise ValueError(
            f"it has a column {min(timed)}, but may vary in space or in time, not both"
        )
    chosen = _chosen(table, [name for name in columns if name not in axes])
    values = columns[chosen](table, "unit", unit)
    coordinates = [columns[axis](table, "length_unit", "m") for axis in axes]
    if values.ndim > 1 and [c.shape for c in coordinates] == [(n,) for n in values.shape]:
        coordinates = list(np.meshgrid(*coordinates, indexing="ij"))
    if any(c.shape != values.shape for c in coordinates):
        raise ValueError(f"its values must have the shape of each of {axes}, or an index for each")
    kept = {
        a: c.ravel() for a, c in zip(axes, coordinates, strict=True) if c.size and np.ptp(c) != 0
    }
    if not kept:
        raise ValueError("it needs values at two places or more")
    if extra := [axis for axis in kept if axis not in AXES[:dimension]]:
        raise ValueError(f"it varies in {extra[0]}, which a {dimension}D mesh does not have")
    return Samples(list(kept), np.array(list(kept.values())).T, values.ravel())


def _columns(path: Path, data: bytes) -> formats.Columns:
    suffix = path.suffix.lower()
    if suffix == ".npy":
        raise ValueError("it has no coordinates; use numpy.savez(file, x=x, y=y, values=values)")
    if suffix == ".npz":
        return formats.archive_columns(data)
    if suffix == ".asc":
        return formats.raster_columns(decode(data))
    return formats.table_columns(decode(data), may_lack_header=suffix == ".xyz")


def _chosen(table: Table, names: Collection[str]) -> str:
    """The array that the case names, or the only one, or the one named as the value is."""
    if "column" in table and "array" in table:
        raise table.error("array", "give either column or array, which mean the same")
    key, own = "column" if "column" in table else "array", table.key.rpartition(".")[2]
    if key in table:
        if (name := str(table.raw(key))) not in names:
            raise unknown_name(table.path(key), key, name, names)
        return name
    if len(names) != 1 and own not in names:
        raise ValueError(f"say with column or array which of these is meant: {list(names)}")
    return own if own in names else next(iter(names))
