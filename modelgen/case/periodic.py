"""Pair the facets of a boundary with their periodic images."""

import numpy as np

from modelgen.case.cells import Indices, Points, find_rows
from modelgen.case.grid import Grid, Period
from modelgen.case.nearest import search_tree


def periods(grid: Grid, pairs: Indices) -> list[Period]:
    """From pairs of vertices, a source and its image. Raises ValueError."""
    shifts = grid.points[pairs[:, 1]] - grid.points[pairs[:, 0]]
    found, left, joined = [], np.ones(len(pairs), dtype=bool), np.zeros(len(grid.points), bool)
    tolerance = 1e-7 * np.ptp(grid.points, axis=0).max()
    while left.any():
        shift = shifts[left.argmax()]
        forth, back = (np.abs(shifts - sign * shift).max(axis=1) < tolerance for sign in (1, -1))
        left &= ~(forth | back)
        period = _period(grid, np.r_[pairs[forth], pairs[back, ::-1]], shift)
        if period.image.any():
            found.append(period)
            joined[grid.exterior[period.image | period.source]] = True
    if not joined[pairs].all():
        lost = grid.points[pairs[~joined[pairs]][0]]
        raise ValueError(f"the periodic node at {lost} is not on a pair of boundaries")
    return found


def _period(grid: Grid, pairs: Indices, shift: Points) -> Period:
    source_of = np.full(len(grid.points), -1)
    source_of[pairs[:, 1]] = pairs[:, 0]
    sources = source_of[grid.exterior]
    image = sources.min(axis=1) >= 0
    partners = find_rows(sources[image], grid.exterior)
    if (partners < 0).any():
        place = grid.centres(grid.exterior[image][partners < 0])[0]
        raise ValueError(f"the periodic facet at {place} matches none on the other side")
    return Period(shift, np.isin(np.arange(len(image)), partners), image)


def opposite_pairs(grid: Grid, axis: int) -> Indices:
    """The vertices at the two ends of an axis that face each other. Raises ValueError."""
    along, extent = grid.points[:, axis], np.ptp(grid.points, axis=0)
    low = np.flatnonzero(along < along.min() + 1e-9 * extent[axis])
    high = np.flatnonzero(along > along.max() - 1e-9 * extent[axis])
    shift = np.eye(grid.dimension)[axis] * extent[axis]
    distances, nearest = search_tree(grid.points[low] + shift).query(grid.points[high])
    if len(low) != len(high) or distances.max() > 1e-8 * extent.max():
        raise ValueError(f"the nodes at the two ends of the {'xyz'[axis]} axis do not match")
    return np.c_[low[nearest], high]
