"""The nodes of second-order cells: for snapshots, and as the vertices of a refined mesh."""

import numpy as np

from modelgen.case.cells import Indices, Points, digits

# VTK's second-order cells. Each node is the centre of some corners, of which the first and the
# last are opposite, as are the second and the last but one, and so on.
NODES = {
    "vertex": digits("0"),
    "line": digits("0 1 01"),
    "triangle": digits("0 1 2 01 12 20"),
    "quad": digits("0 1 2 3 01 12 23 30 0132"),
    "tetra": digits("0 1 2 3 01 12 20 03 13 23"),
    "hexahedron": digits(
        "0 1 2 3 4 5 6 7 01 12 23 30 45 56 67 74 04 15 26 37 0347 1256 0145 3276 0132 4576 01324576"
    ),
}


def node_keys(kind: str, cells: Indices, vertices: int) -> Indices:
    """A key for each node of each cell, on which all cells agree. A vertex has its own number."""
    keys, rows = [], np.arange(len(cells))
    for corners in NODES[kind]:
        around = cells[:, corners]
        lowest = around.argmin(axis=1)
        first, opposite = around[rows, lowest], around[rows, -1 - lowest]
        keys.append(first if len(corners) == 1 else (first + 1) * vertices + opposite)
    return np.array(keys, dtype=np.int64).T


def node_points(keys: Indices, kind: str, corners: Points) -> tuple[Indices, Points, Indices]:
    """The distinct keys in order, their points, and each cell's nodes among them."""
    distinct, nodes = np.unique(keys, return_inverse=True)
    nodes, points = nodes.reshape(keys.shape), np.empty((len(distinct), corners.shape[2]))
    for column, around in zip(nodes.T, NODES[kind], strict=False):
        # Sorted, so that round-off does not depend on which cell comes last.
        points[column] = np.sort(corners[:, around], axis=1).mean(axis=1)
    return distinct, points, nodes
