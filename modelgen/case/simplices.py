"""Split cells into simplices, and find the simplex that holds a point."""

import numpy as np

from modelgen.case.cells import KINDS, SHAPES, Indices, Points, corner_sines
from modelgen.case.nearest import search_tree

# A point may be outside a simplex by this share of its size.
TOLERANCE = 1e-9


def split(dimension: int, cells: Indices, points: Points | None = None) -> tuple[Indices, Indices]:
    """The simplices, and the cell that each came from.

    A cell's lowest vertex is joined to its other facets, each split in the same way. Neighbours
    therefore agree on the face between them. Given `points`, a quadrilateral of a plane mesh is
    cut through its widest angle instead.
    """
    shape, rows = SHAPES[dimension, cells.shape[1]], np.arange(len(cells))
    if shape.corners == dimension + 1:
        return cells, rows
    apex = cells.argmin(axis=1)
    if points is not None and shape is KINDS["quad"]:
        sines = corner_sines(points, cells)
        apex = _widest_corner(points[cells], sines * np.sign(sines.sum(axis=1, keepdims=True)))
    simplices, parents = [], []
    for facet in shape.facets:
        apart = rows[~np.isin(apex, facet)]
        bases, origins = split(dimension - 1, cells[apart][:, facet])
        parents.append(apart[origins])
        simplices.append(np.c_[cells[parents[-1], apex[parents[-1]]], bases])
    order = np.argsort(np.concatenate(parents), kind="stable")
    return np.concatenate(simplices)[order], np.concatenate(parents)[order]


def _widest_corner(corners: Points, sines: Points) -> Indices:
    ahead, behind = (np.roll(corners, step, axis=1) - corners for step in (-1, 1))
    with np.errstate(all="ignore"):
        lengths = np.linalg.norm(ahead, axis=2) * np.linalg.norm(behind, axis=2)
        angles = np.arctan2(sines, (ahead * behind).sum(axis=2) / lengths) % (2 * np.pi)
    return np.round(angles, 6).argmax(axis=1)


def locate(corners: Points, places: Points, most: int = 512) -> Indices:
    """The simplex that holds each place, or -1, among the `most` with the nearest centres."""
    # Flat cells have many neighbours nearer than their own corners, unless the axes are scaled.
    scale = np.median(np.ptp(corners, axis=1), axis=0)
    tree, found, tried = search_tree(corners.mean(axis=1) / scale), np.full(len(places), -1), 0
    while tried < min(most, len(corners)) and (found < 0).any():
        left = np.flatnonzero(found < 0)
        ranks = range(tried + 1, min(8 * tried or 1, len(corners)) + 1)
        for part in np.array_split(left, 1 + len(left) * len(ranks) // 200_000):
            candidates = tree.query(places[part] / scale, k=list(ranks))[1]
            inside = weights(corners[candidates], places[part, None]).min(axis=-1) > -TOLERANCE
            first = candidates[np.arange(len(part)), inside.argmax(axis=1)]
            found[part] = np.where(inside.any(axis=1), first, -1)
        tried = ranks[-1]
    return found


def weights(corners: Points, places: Points) -> Points:
    """The barycentric coordinates of each place in its simplex."""
    edges = (corners[..., 1:, :] - corners[..., :1, :]).swapaxes(-1, -2)
    along = np.linalg.solve(edges, (places - corners[..., 0, :])[..., None])[..., 0]
    return np.concatenate([1 - along.sum(axis=-1, keepdims=True), along], axis=-1)
