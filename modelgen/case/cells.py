"""The kinds of cells, by their names in meshio, with their corners in Gmsh's and VTK's order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]
Indices = NDArray[np.int64]
Corners = tuple[tuple[int, ...], ...]


class Shape(NamedTuple):
    """`spans` are a corner and its neighbours, in right-handed order; `mirror` inverts a cell."""

    name: str
    dimension: int
    corners: int
    facets: Corners = ()
    spans: Corners = ()
    mirror: tuple[int, ...] = ()


def digits(text: str) -> Corners:
    """Lists of corners, written as "01 12 20"."""
    return tuple(tuple(map(int, word)) for word in text.split())


KINDS = {
    shape.name: shape
    for shape in (
        Shape("vertex", 0, 1),
        Shape("line", 1, 2, digits("0 1"), digits("01"), (1, 0)),
        Shape("triangle", 2, 3, digits("01 12 20"), digits("012"), (0, 2, 1)),
        Shape("quad", 2, 4, digits("01 12 23 30"), digits("013 120 231 302"), (0, 3, 2, 1)),
        Shape("tetra", 3, 4, digits("021 013 123 032"), digits("0123"), (0, 2, 1, 3)),
        Shape("pyramid", 3, 5, digits("0321 014 124 234 304"), digits("0134 1204 2314 3024")),
        Shape(
            "wedge",
            3,
            6,
            digits("021 345 0143 1254 2035"),
            digits("0123 1204 2015 3540 4351 5432"),
        ),
        Shape(
            "hexahedron",
            3,
            8,
            digits("0321 4567 0154 1265 2376 3047"),
            digits("0134 1205 2316 3027 4750 5461 6572 7643"),
            (0, 3, 2, 1, 4, 7, 6, 5),
        ),
    )
}
# By dimension and number of corners.
SHAPES = {(shape.dimension, shape.corners): shape for shape in KINDS.values()}


def corner_sines(points: Points, cells: Indices) -> Points:
    """For each cell, the volume that unit edges span at its corners; negative if it is inverted."""
    sines = []
    for corner, *ends in SHAPES[points.shape[1], cells.shape[1]].spans:
        edges = points[cells[:, ends]] - points[cells[:, [corner]]]
        with np.errstate(all="ignore"):
            sines.append(np.linalg.det(edges) / np.linalg.norm(edges, axis=-1).prod(axis=-1))
    return np.array(sines).T


def oriented(points: Points, cells: Indices) -> Indices:
    """The cells with their corners in right-handed order, so that VTK finds a positive volume."""
    mirror = SHAPES[points.shape[1], cells.shape[1]].mirror
    return np.where(corner_sines(points, cells)[:, :1] < 0, cells[:, mirror], cells)


def repeats(rows: Indices) -> NDArray[np.bool_]:
    """Whether each row has some number twice."""
    return np.asarray((np.diff(np.sort(rows, axis=1), axis=1) == 0).any(axis=1))


def row_labels(rows: NDArray[np.generic]) -> Indices:
    """A number for each row, from zero, and the same for equal rows."""
    order = np.lexsort(rows.T)
    labels = np.zeros(len(rows), dtype=np.int64)
    labels[order[1:]] = np.cumsum((rows[order][1:] != rows[order][:-1]).any(axis=1))
    return labels


def find_rows(rows: Indices, among: Indices) -> Indices:
    """Where in `among` each cell or facet is, with its corners in any order; -1 if nowhere."""
    known, sought = np.split(row_labels(np.sort(np.r_[among, rows], axis=1)), [len(among)])
    places = np.full(len(among) + len(rows), -1)
    places[known] = np.arange(len(among))
    return places[sought]
