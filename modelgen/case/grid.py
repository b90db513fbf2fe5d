"""A mesh as arrays, with its groups of cells and of boundary facets."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Symmetry = Literal["axial", "spherical"]


class Shape(NamedTuple):
    """A kind of cell: its name in VTK's terms, and its facets, by Gmsh's order of the corners."""

    name: str
    facets: tuple[tuple[int, ...], ...]


# By dimension and number of corners.
SHAPES = {
    (1, 2): Shape("line", ((0,), (1,))),
    (2, 3): Shape("triangle", ((0, 1), (1, 2), (2, 0))),
    (2, 4): Shape("quad", ((0, 1), (1, 2), (2, 3), (3, 0))),
    (3, 4): Shape("tetra", ((0, 2, 1), (0, 1, 3), (1, 2, 3), (0, 3, 2))),
    (3, 8): Shape(
        "hexahedron",
        ((0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)),
    ),
}


@dataclass(frozen=True, eq=False)
class Grid:
    """`boundaries` select from `exterior`, and `regions` from `cells`.

    `interior_groups` names the groups of facets that do not lie on the boundary. With a
    `symmetry`, x is the radius; points on the axis have x = 0 exactly.

    Under MPI only the first rank has the arrays, so the runtime asks its `Domain` for geometry.
    """

    points: NDArray[np.float64]
    cells: Indices
    boundaries: dict[str, Mask] = field(default_factory=dict)
    regions: dict[str, Mask] = field(default_factory=dict)
    interior_groups: set[str] = field(default_factory=set)
    symmetry: Symmetry | None = None

    @property
    def dimension(self) -> int:
        return int(self.points.shape[1])

    @property
    def shape(self) -> Shape:
        return SHAPES[self.dimension, self.cells.shape[1]]

    @cached_property
    def exterior(self) -> Indices:
        """The corners of each facet that belongs to one cell only."""
        facets = self.cells[:, self.shape.facets].reshape(-1, len(self.shape.facets[0]))
        labels = row_labels(np.sort(facets, axis=1))
        return facets[np.bincount(labels)[labels] == 1]

    def centres(self, entities: Indices) -> NDArray[np.float64]:
        """The centre of each cell or facet."""
        return self.points[entities].mean(axis=1)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the points, the cells, the groups and the symmetry."""
        digest = hashlib.sha256(
            self.points.astype("<f8").tobytes() + self.cells.astype("<i8").tobytes()
        )
        for name, members in sorted(
            [*self.boundaries.items(), *self.regions.items()], key=lambda g: g[0]
        ):
            digest.update(name.encode() + members.tobytes())
        digest.update((self.symmetry or "").encode())
        return digest.hexdigest()[:16]


def row_labels(rows: NDArray[np.generic]) -> Indices:
    """A number for each row, from zero, and the same for equal rows."""
    order = np.lexsort(rows.T)
    labels = np.empty(len(rows), dtype=np.int64)
    labels[order] = np.r_[0, np.cumsum((rows[order][1:] != rows[order][:-1]).any(axis=1))]
    return labels
