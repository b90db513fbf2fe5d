"""A mesh as arrays, with its groups of cells and of facets."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from modelgen.case.cells import SHAPES, Indices, Points, Shape, row_labels

Mask = NDArray[np.bool_]
Symmetry = Literal["axial", "spherical"]


@dataclass(frozen=True, eq=False)
class Regions(Mapping[str, Mask]):
    """Groups among `count` cells. Each keeps only its `members`, since there may be thousands."""

    count: int = 0
    members: dict[str, Indices] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Mask:
        mask = np.zeros(self.count, dtype=bool)
        mask[self.members[name]] = True
        return mask

    def __iter__(self) -> Iterator[str]:
        return iter(self.members)

    def __len__(self) -> int:
        return len(self.members)


class Period(NamedTuple):
    """The exterior facets in `image` are those in `source`, moved by `shift`."""

    shift: Points
    source: Mask
    image: Mask


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells of one kind. `boundaries` select from `exterior`, and `regions` from `cells`.

    `interior_groups` holds the corners of the facets of groups that are not all on the boundary.
    `unusable` says of a file's other groups why they take no condition. With a `symmetry`, x is
    the radius; points on the axis have x = 0 exactly. `file_axes` are the coordinates of a file
    that the points have, and `node_sets` the boundaries that it gave only by their nodes.

    A run keeps only the `outline`, and asks its `Domain` for geometry.
    """

    points: Points
    cells: Indices
    boundaries: dict[str, Mask] = field(default_factory=dict)
    regions: Regions = field(default_factory=Regions)
    interior_groups: dict[str, Indices] = field(default_factory=dict)
    unusable: dict[str, str] = field(default_factory=dict)
    periods: list[Period] = field(default_factory=list)
    symmetry: Symmetry | None = None
    file_axes: list[int] = field(default_factory=list)
    node_sets: set[str] = field(default_factory=set)

    @property
    def dimension(self) -> int:
        return int(self.points.shape[1])

    @property
    def shape(self) -> Shape:
        return SHAPES[self.dimension, self.cells.shape[1]]

    @property
    def facets(self) -> Indices:
        """The corners of the facets of one cell after another, so that inner ones come twice."""
        return self.cells[:, self.shape.facets].reshape(-1, len(self.shape.facets[0]))

    @cached_property
    def outermost(self) -> Indices:
        """Which of `facets` belong to one cell only."""
        labels = row_labels(np.sort(self.facets, axis=1))
        return np.flatnonzero(np.bincount(labels)[labels] == 1)

    @cached_property
    def exterior(self) -> Indices:
        """The corners of each facet that belongs to one cell only."""
        return self.facets[self.outermost]

    def outline(self) -> "Grid":
        """The grid without its points, cells and groups, but with its fingerprints."""
        hollow = Grid(self.points[:0].copy(), self.cells[:0].copy(), symmetry=self.symmetry)
        for name in ("fingerprint", "interior_fingerprint"):
            vars(hollow)[name] = getattr(self, name)
        return hollow

    def centres(self, entities: Indices) -> Points:
        """The centre of each cell or facet."""
        return self.points[entities].mean(axis=1)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the points, the cells, the boundaries, the regions and the symmetries."""
        digest = hashlib.sha256(
            self.points.astype("<f8").tobytes() + self.cells.astype("<i8").tobytes()
        )
        for name in sorted({*self.boundaries, *self.regions}):
            for groups in (self.boundaries, self.regions):
                if name in groups:
                    digest.update(name.encode() + groups[name].tobytes())
        digest.update((self.symmetry or "").encode())
        for period in self.periods:
            digest.update(period.source.tobytes() + period.image.tobytes())
        return digest.hexdigest()[:16]

    @cached_property
    def interior_fingerprint(self) -> str:
        """A digest of the interior groups, which not every checkpoint has."""
        digest = hashlib.sha256()
        for name, facets in sorted(self.interior_groups.items()):
            digest.update(
                name.encode() + np.unique(np.sort(facets), axis=0).astype("<i8").tobytes()
            )
        return digest.hexdigest()[:16]
