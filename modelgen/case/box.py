"""A box, with even or graded cells."""

from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from modelgen.case.grid import Grid, Regions

SIDES = {
    1: [("left", "right")],
    2: [("left", "right"), ("bottom", "top")],
    3: [("left", "right"), ("front", "back"), ("bottom", "top")],
}
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
CORNERS = {1: [(0,), (1,)], 2: SQUARE, 3: [(*corner, k) for k in (0, 1) for corner in SQUARE]}


def graded_axis(start: float, length: float, count: int, grading: float) -> NDArray[np.float64]:
    """The ends of cells that grow by one factor, so that the last is `grading` times the first."""
    if grading == 1:
        return start + np.linspace(0, length, count + 1)
    ends = np.r_[0, np.cumsum(np.geomspace(1, grading, count))]
    return start + length * (ends / ends[-1])


def box(axes: list[NDArray[np.float64]], simplices: bool, diagonal: str) -> Grid:
    """The mesh, with its sides named. A "right" diagonal rises to the right."""
    dimension, cells = len(axes), [len(axis) - 1 for axis in axes]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, dimension)
    origins = np.indices(cells).reshape(dimension, -1).T
    pieces = np.array(_simplices(dimension, diagonal) if simplices else [CORNERS[dimension]])
    strides = np.cumprod([1, *(count + 1 for count in cells[:0:-1])])[::-1]
    corners = (origins @ strides)[:, None, None] + pieces @ strides
    rows = corners.reshape(-1, pieces.shape[1]).astype(np.int64)
    grid = Grid(points, rows, regions=Regions(len(rows)))
    for axis, names in enumerate(SIDES[dimension]):
        for name, position in zip(names, axes[axis][[0, -1]], strict=True):
            grid.boundaries[name] = (points[grid.exterior, axis] == position).all(axis=1)
    return grid


def _simplices(dimension: int, diagonal: str) -> list[np.ndarray]:
    """Kuhn's division of a cube: one simplex for each order of stepping along the axes."""
    steps = np.eye(dimension, dtype=int)
    paths = [
        np.cumsum([0 * steps[0], *steps[list(order)]], axis=0)
        for order in permutations(range(dimension))
    ]
    return [np.c_[1 - path[:, 0], path[:, 1:]] for path in paths] if diagonal == "left" else paths
