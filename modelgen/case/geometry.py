"""Sizes and normals on a grid, and whether points lie in it."""

import numpy as np

from modelgen.case.cells import Indices, Points
from modelgen.case.grid import Grid, Mask
from modelgen.case.simplices import split, weights

# A point may be this share of a cell outside it: round-off, and no more.
TOLERANCE = 1e-7


def sizes(grid: Grid, entities: Indices, dimension: int) -> Points:
    """The volumes of cells or the areas of facets; with a symmetry, of the whole revolution."""
    simplices, parents = split(dimension, entities)
    corners = grid.points[simplices]
    edges = corners[:, 1:] - corners[:, :1]
    flat = np.sqrt(np.abs(np.linalg.det(edges @ edges.swapaxes(1, 2)))) / (1, 1, 2, 6)[dimension]
    first, last = corners[:, 0, 0], corners[:, -1, 0]
    turns = {
        None: 1.0,
        "axial": 2 * np.pi * corners[..., 0].mean(axis=1),
        "spherical": 4 * np.pi * (first**2 + first * last + last**2) / 3,
    }
    return np.bincount(parents, flat * turns[grid.symmetry], len(entities)).astype(float)


def normals(grid: Grid) -> Points:
    """The outward unit normal of each exterior facet."""
    corners = grid.points[grid.exterior]
    outward = corners.mean(axis=1) - grid.centres(
        grid.cells[grid.outermost // len(grid.shape.facets)]
    )
    if grid.dimension == 3:
        found = np.cross(corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1])
    else:
        found = (
            (corners[:, 1] - corners[:, 0])[:, ::-1] * [1, -1] if grid.dimension == 2 else outward
        )
    found = found * np.sign(np.vecdot(found, outward))[:, None]
    return np.asarray(found / np.linalg.norm(found, axis=1, keepdims=True))


def holds(grid: Grid, places: Points) -> Mask:
    """Whether each place is in the mesh."""
    corners = grid.points[split(grid.dimension, grid.cells)[0]]
    low, high = corners.min(axis=1), corners.max(axis=1)
    low, high = low - TOLERANCE * (high - low), high + TOLERANCE * (high - low)
    found = np.zeros(len(places), dtype=bool)
    for index, place in enumerate(places):
        near = corners[((low <= place) & (place <= high)).all(axis=1)]
        found[index] = len(near) and (weights(near, place).min(axis=1) > -TOLERANCE).any()
    return found
