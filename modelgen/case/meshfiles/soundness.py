"""Checks that a file's cells make a mesh. Each raises ValueError."""

import numpy as np

from modelgen.case.cells import Indices, Points, corner_sines, row_labels
from modelgen.case.grid import Grid
from modelgen.case.simplices import locate, split

FLAT = 1e-12
JOIN = "so its parts are not joined; merge their nodes (in Gmsh, by Coherence or BooleanFragments)"


def check_cells(grid: Grid) -> None:
    sines = corner_sines(grid.points, grid.cells)
    sound = (sines > FLAT).all(axis=1) | (sines < -FLAT).all(axis=1)
    if not sound.all():
        raise ValueError(f"the cell at {grid.centres(grid.cells[~sound])[0]} is flat or folded")


def check_split(points: Points, simplices: Indices, parents: Indices) -> None:
    """The simplices of one cell all turn the same way, or some of them overlap."""
    sines = corner_sines(points, simplices)[:, 0]
    signs = np.sign(np.nan_to_num(sines)) * (np.abs(sines) > FLAT)
    faulty = np.abs(np.bincount(parents, signs)) < np.bincount(parents)
    if faulty.any():
        place = points[simplices[parents == faulty.argmax()]].mean(axis=(0, 1))
        raise ValueError(f"the cell at {place} is flat or folded, and cannot be split")


def check_joined(grid: Grid) -> None:
    """Cells that touch share their nodes and their facets, or the mesh has a crack."""
    labels = row_labels(np.round((grid.points - grid.points.min(axis=0)) / np.ptp(grid.points), 11))
    if (repeated := np.bincount(labels)[labels] > 1).any():
        raise ValueError(f"two nodes are at {grid.points[repeated.argmax()]}, {JOIN}")
    owners = grid.outermost // len(grid.shape.facets)
    outer_cells = np.unique(owners)
    simplices, parents = split(grid.dimension, grid.cells[outer_cells])
    sound = np.abs(corner_sines(grid.points, simplices)[:, 0]) > FLAT
    centres = grid.centres(grid.exterior)
    beyond = centres + 1e-6 * (centres - grid.centres(grid.cells[owners]))
    found = locate(grid.points[simplices[sound]], beyond, most=8)
    covered = (found >= 0) & (outer_cells[parents[sound][found]] != owners)
    if covered.any():
        raise ValueError(f"cells meet at {centres[covered][0]} without sharing a facet, {JOIN}")
