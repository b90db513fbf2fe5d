"""Sets of nodes on a mesh that is one cell thick, where they do not show which facets are meant."""

import warnings

import numpy as np

from modelgen.case.cells import Indices
from modelgen.case.geometry import normals
from modelgen.case.grid import Grid, Mask
from modelgen.errors import ModelWarning

# Facets whose normals have a cosine above this belong to one smooth face.
SMOOTH = 0.85


def narrow_node_set(grid: Grid, name: str, key: str) -> None:
    """The two sides of a column also hold all the corners of its top, which is then left out.

    A face is in doubt if it has no node of its own, and the set fills its cells. It is left out if
    a smaller group has it, or if it is the end of a single cell.
    """
    rows = np.flatnonzero(grid.boundaries[name])
    facets, inside = grid.exterior[rows], np.zeros(len(grid.points), dtype=bool)
    inside[facets] = True
    filled = inside[grid.cells[grid.outermost[rows] // len(grid.shape.facets)]].all(axis=1)
    if not filled.any():
        return
    faces = _faces(grid, rows)
    face, node = np.unique(np.c_[np.repeat(faces, facets.shape[1]), facets.ravel()], axis=0).T
    has_own = np.bincount(face, np.bincount(node)[node] == 1) > 0
    doubtful = (~has_own & (np.bincount(faces, ~filled) == 0))[faces]
    if not doubtful.any():
        return
    dropped = np.zeros(len(rows), dtype=bool)
    smaller = [other[rows] for other in grid.boundaries.values() if other.sum() < len(rows)]
    for claimed in (np.any(smaller, axis=0), np.bincount(face)[faces] <= 2 ** (grid.dimension - 1)):
        if _covers(facets[~(tried := dropped | (doubtful & claimed))], inside):
            dropped = tried
    grid.boundaries[name][rows[dropped]] = False
    place = grid.centres(facets[dropped if dropped.any() else doubtful])[-1].round(12).tolist()
    warnings.warn(
        f"{key}: the mesh is one cell thick, so this set of nodes does not show whether it has the "
        f"facet at {place}, and others like it. They are {'left out' if dropped.any() else 'kept'}"
        "; to choose, name the wall by a condition in mesh.boundaries",
        ModelWarning,
        stacklevel=2,
    )


def _covers(facets: Indices, nodes: Mask) -> bool:
    return bool(len(np.unique(facets)) == nodes.sum())


def _faces(grid: Grid, rows: Indices) -> Indices:
    """For each of these exterior facets, the number of the smooth face that it is on."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    facets, outward = grid.exterior[rows], normals(grid)[rows]
    owners = np.repeat(np.arange(len(rows)), facets.shape[1])
    touching = coo_array((np.ones(facets.size), (owners, facets.ravel())))
    one, other = (touching @ touching.T).nonzero()
    smooth = np.vecdot(outward[one], outward[other]) > SMOOTH
    links = coo_array((np.ones(smooth.sum()), (one[smooth], other[smooth])), (len(rows),) * 2)
    return np.asarray(connected_components(links)[1])
