"""Halve every edge of a mesh."""

from dataclasses import replace
from functools import cache

import numpy as np

from modelgen.case.box import CORNERS
from modelgen.case.cells import SHAPES, Indices, digits, find_rows
from modelgen.case.grid import Grid, Mask, Period, Regions
from modelgen.case.quadratic import NODES, node_keys, node_points

# By second-order nodes. Tetrahedra follow Bey (Computing 55, 1995), and so never degenerate.
SIMPLICES = {
    "vertex": digits("0"),
    "line": digits("02 21"),
    "triangle": digits("035 314 542 345"),
    "tetra": digits("0467 4158 6529 7893 4678 4658 6789 6589"),
}


def refined(grid: Grid) -> Grid:
    """The finer mesh, with the same groups. Its boundary keeps the coarse one's flat facets."""
    kind, count = grid.shape.name, len(grid.points)
    facet_kind = SHAPES[grid.dimension - 1, grid.exterior.shape[1]].name
    keys, points, nodes = node_points(
        node_keys(kind, grid.cells, count), kind, grid.points[grid.cells]
    )
    fine = Grid(points, _divided(kind, nodes))

    def finer(facets: Indices) -> Indices:
        return _divided(facet_kind, np.searchsorted(keys, node_keys(facet_kind, facets, count)))

    parents = find_rows(fine.exterior, finer(grid.exterior)) // len(_children(facet_kind))
    brood = np.arange(len(fine.cells)).reshape(len(grid.cells), -1)
    members = {name: brood[cells].ravel() for name, cells in grid.regions.members.items()}
    boundaries: dict[str, Mask] = {name: mask[parents] for name, mask in grid.boundaries.items()}
    return replace(
        grid,
        points=fine.points,
        cells=fine.cells,
        boundaries=boundaries,
        regions=Regions(len(fine.cells), members),
        interior_groups={name: finer(facets) for name, facets in grid.interior_groups.items()},
        periods=[Period(p.shift, p.source[parents], p.image[parents]) for p in grid.periods],
    )


def _divided(kind: str, nodes: Indices) -> Indices:
    children = _children(kind)
    return nodes[:, children].reshape(-1, children.shape[1])


@cache
def _children(kind: str) -> Indices:
    if kind in SIMPLICES:
        return np.array(SIMPLICES[kind])
    unit = np.array(CORNERS[2 if kind == "quad" else 3])
    places = {tuple(2 * unit[list(c)].mean(axis=0)): node for node, c in enumerate(NODES[kind])}
    return np.array([[places[tuple(start + corner)] for corner in unit] for start in unit])
