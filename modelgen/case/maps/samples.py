"""The places and the values that a file has for one value of a case. Faults raise ValueError."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from modelgen.case.cells import Indices, Points
from modelgen.case.gauges.gaps import ABSURD, with_gaps
from modelgen.case.gauges.levels import calibrated, said_unit
from modelgen.case.maps.coordinates import check_unused, find_column, find_coordinates, hint
from modelgen.case.maps.formats import Column, Columns, array_column, read_columns
from modelgen.case.meshfiles import read_contents
from modelgen.case.meshfiles.conversion import solid
from modelgen.case.table import Table, whole_number
from modelgen.case.text import read_bytes
from modelgen.case.values import AXES, Reader
from modelgen.units import to_si


class Samples(NamedTuple):
    """Values at `places`, or, if it is `in_cells`, in the `simplices` between these.

    `taken` says which arrays they are, and in which units.
    """

    axes: list[str]
    places: Points
    values: Points
    taken: list[str]
    simplices: Indices | None = None
    in_cells: bool = False


def mesh_samples(table: Table, path: Path, reader: Reader, unit: str | None) -> Samples:
    if extra := [key for key in ("coordinates", "surface") if key in table]:
        raise table.error(extra[0], "a mesh has its own coordinates")
    contents, dimension = read_contents(path, table.path("file")), reader.dimension
    points, simplices, elements, own_axes = solid(contents, simplices=True)
    if points.shape[1] > dimension:
        raise ValueError(f"its mesh is {points.shape[1]}D, and the case's is {dimension}D")
    arrays = {**contents.point_data, **contents.cell_data}
    name = _chosen(table, {name: array_column(name, a) for name, a in arrays.items()})
    if in_cells := name in contents.cell_data:
        rows = contents.cell_data[name][elements]
    else:
        used, corners = np.unique(simplices, return_inverse=True)
        rows, points, simplices = arrays[name][used], points[used], corners.reshape(simplices.shape)
    count = rows.shape[1]
    component = whole_number(table.raw("component", 1), table.path("component"), least=1)
    if not count:
        raise ValueError(f"{name} has no values, since it was never written")
    if component > count or (count > 1 and "component" not in table):
        raise ValueError(f"{name} has {count} component(s) or times; give one as component")
    places = to_si(points, str(table.raw("length_unit", "m")), "m")
    values, taken = _values(table, array_column(name, rows[:, component - 1]), unit)
    if (gaps := np.isnan(values)).any():
        kept = ~(gaps if in_cells else gaps[simplices].any(axis=1))
        if not kept.any():
            raise ValueError(f"no cell has values of {name} at all its corners")
        simplices = simplices[kept]
        values = values[kept] if in_cells else np.where(gaps, values[simplices[0, 0]], values)
    # A section keeps its own axes in a larger mesh, where z is the last.
    last = dimension - 1
    axes = range(dimension) if len(own_axes) == dimension else [min(a, last) for a in own_axes]
    taken += f", component {component}" * (count > 1) + (", in cells" if in_cells else ", at nodes")
    return Samples([AXES[axis] for axis in axes], places, values, [taken], simplices, in_cells)


def point_samples(table: Table, path: Path, reader: Reader, unit: str | None) -> Samples:
    if "component" in table:
        raise table.error("component", "only the arrays of a mesh have components")
    columns = read_columns(table, path, read_bytes(path, table.path("file")))
    roles, dimension = find_coordinates(table, columns, reader.dimension), reader.dimension
    others = {name: column for name, column in columns.items() if name not in roles.values()}
    if timed := {"t", "time", "date"} & {name.lower() for name in others if name != "T"}:
        raise ValueError(
            f"it has a column {min(timed)}, but may vary in space or in time, not both"
        )
    chosen = _chosen(
        table, {n: c for n, c in others.items() if c.dimensions != (c.header.name(0),)}
    )
    check_unused(table, columns, roles, [chosen, *reader.names, *reader.scalars], dimension)
    values, taken = _values(table, columns[chosen], unit)
    lengths = {role: _lengths(table, columns[name]) for role, name in roles.items()}
    arrays = _spread({role: columns[roles[role]] for role in roles}, lengths, columns[chosen])
    given = ~np.isnan(values)
    places = {role: array[given] for role, array in arrays.items()}
    if not all((np.abs(array) < ABSURD).all() for array in places.values()):
        raise ValueError("some of its coordinates are missing, or are not finite")
    if "depth" in places:
        if places["depth"].max() <= 0 > places["depth"].min():
            raise ValueError("its depths are negative, but a depth grows downward")
        places[AXES[dimension - 1]] = places.pop("surface", 0.0) - places.pop("depth")
    kept = {axis: places[axis] for axis in AXES if axis in places and np.ptp(places[axis])}
    if not kept:
        raise ValueError("it needs values at two places or more")
    if extra := [axis for axis in kept if axis not in AXES[:dimension]]:
        raise ValueError(
            f"it varies in {extra[0]}, which a {dimension}D mesh does not have; "
            + hint(extra[0], dimension)
        )
    said = [f"{role} from {_title(columns[roles[role]], lengths[role][1], 'm')}" for role in roles]
    return Samples(
        list(kept), np.array(list(kept.values())).T, values[given], ["; ".join(said), taken]
    )


def _title(column: Column, unit: str | None, expected: str | None) -> str:
    return f"{column.header.title(column.index)}, {said_unit(unit, expected)}"


def _values(table: Table, column: Column, expected: str | None) -> tuple[Points, str]:
    """In SI, with NaN in the gaps; and what was taken."""

    def place(row: int) -> str:
        sheet = column.sheet
        return sheet.places[row] if sheet else f"entry {row + 1} of {column.header.name(0)}"

    default = "bridge" if column.has_holes else "refuse"
    values = with_gaps(table, column.numbers(), place, column.sheet is not None, default)
    unit = column.unit(table, expected)
    gaps = f", {np.isnan(values).sum()} gap(s)" * bool(np.isnan(values).any())
    taken = f"values from {_title(column, unit, expected)}{gaps}"
    return calibrated(table, values, unit, expected), taken


def _lengths(table: Table, column: Column) -> tuple[Points, str | None]:
    unit = column.unit(table, "m", "length_unit")
    return np.asarray(to_si(column.numbers(), unit or "m", "m")), unit


def _spread(
    axes: Columns, lengths: dict[str, tuple[Points, str | None]], values: Column
) -> dict[str, Points]:
    """Each coordinate in the shape of the values."""
    shape, arrays = values.numbers().shape, {role: pair[0] for role, pair in lengths.items()}
    if (names := values.dimensions) is not None:
        own = {role: column.dimensions or () for role, column in axes.items()}
        own = {role: found for role, found in own.items() if {*found} <= {*names}}
        if unplaced := [name for name in names if not any(name in found for found in own.values())]:
            raise ValueError(f"its values vary along {unplaced[0]!r}, which is no coordinate")
        index: dict[str, Indices] = dict(zip(names, np.indices(shape, sparse=True), strict=True))
        picked = {role: arrays[role][tuple(index[n] for n in found)] for role, found in own.items()}
        return {role: np.broadcast_to(array, shape) for role, array in picked.items()}
    if len(shape) > 1 and len(arrays) == len(shape) and all(a.ndim == 1 for a in arrays.values()):
        order = sorted(arrays, key=[*AXES, "depth", "surface"].index)
        if tuple(len(arrays[role]) for role in order) == shape:
            grids = np.meshgrid(*(arrays[role] for role in order), indexing="ij")
            return dict(zip(order, grids, strict=True))
    if any(array.shape != shape for array in arrays.values()):
        raise ValueError(
            f"its values must have the shape of each of {list(arrays)}, or an index for each"
        )
    return arrays


def _chosen(table: Table, columns: Columns) -> str:
    """The array that the case names, or the only one, or the one named as the value is."""
    if "column" in table and "array" in table:
        raise table.error("array", "give either column or array, which mean the same")
    key, own = "column" if "column" in table else "array", table.key.rpartition(".")[2]
    if key in table:
        return find_column(table.path(key), columns, table.raw(key))
    names: Collection[str] = [name for name, column in columns.items() if column.is_numeric]
    if len(names) != 1 and own not in names:
        raise ValueError(f"say with column or array which of these is meant: {list(names)}")
    return own if own in names else next(iter(names))
