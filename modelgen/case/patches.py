"""A mesh's facets in patches: one for each combination of the groups that they are in."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from modelgen.case.cells import Indices, Points, find_rows, row_labels
from modelgen.case.grid import Grid, Mask
from modelgen.case.table import unknown_name
from modelgen.errors import CaseError


class Patches(NamedTuple):
    """Every boundary is a set of patches, so overlaps between boundaries are set operations.

    Those in `interior` are inside the mesh, as a drain's are. A period is a shift, and the patches
    that it moves from and to.
    """

    named: dict[str, frozenset[int]]
    unusable: dict[str, str]
    exterior: frozenset[int]
    interior: frozenset[int]
    axis: frozenset[int]
    periods: list[tuple[Points, frozenset[int], frozenset[int]]]

    @property
    def periodic(self) -> frozenset[int]:
        return frozenset(patch for _, *sides in self.periods for side in sides for patch in side)

    @property
    def boundary(self) -> frozenset[int]:
        """All but those on periodic sides and on an axis, which are no walls."""
        return self.exterior - self.periodic - self.axis

    def of(self, name: str, key: str) -> frozenset[int]:
        """Those of a named boundary, or of a group inside the mesh. An error blames `key`."""
        if self.named.get(name, frozenset()) & self.periodic:
            raise CaseError(
                f"{key}: the mesh is periodic there, so it is no boundary; to make it one, give "
                "mesh.periodic = false, or only the other axes"
            )
        if name in self.named:
            return self.named[name] - self.axis
        if name in self.unusable:
            raise CaseError(f"{key}: {self.unusable[name]}")
        if name == "all":
            return self.boundary
        raise unknown_name(key, "boundary", name, dict.fromkeys([*self.named, "all", "rest"]))

    def is_axis(self, name: str) -> bool:
        """Whether a group lies wholly on the axis, or at the centre."""
        return frozenset() < self.named.get(name, frozenset()) <= self.axis

    def rest(self, names: Collection[str]) -> frozenset[int]:
        """What "rest" means beside these tables: the mesh's own group, or what they leave."""
        if "rest" in self.named or "rest" in self.unusable:
            return self.of("rest", "boundary.rest")
        return self.boundary.difference(*(self.named.get(name, ()) for name in names))


def marked_facets(grid: Grid) -> tuple[Indices, Indices, Patches]:
    """The corners of each exterior or named facet, its patch, and what the patches stand for."""
    listed = np.concatenate([grid.exterior, *grid.interior_groups.values()])
    facets = listed[np.sort(np.unique(row_labels(np.sort(listed, axis=1)), return_index=True)[1])]
    rows = np.arange(len(facets))

    def padded(outer: Mask) -> Mask:
        return np.pad(outer, (0, len(facets) - len(outer)))

    groups = {name: padded(members) for name, members in grid.boundaries.items()}
    groups |= {n: np.isin(rows, find_rows(own, facets)) for n, own in grid.interior_groups.items()}
    sides = [(padded(period.source), padded(period.image)) for period in grid.periods]
    inside = rows >= len(grid.exterior)
    axis = (grid.points[facets, 0] == 0).all(axis=1) & bool(grid.symmetry)
    columns = [*groups.values(), *(side for pair in sides for side in pair), inside, axis]
    markers = row_labels(np.array(columns).T) + 1

    def of(members: Mask) -> frozenset[int]:
        return frozenset(np.unique(markers[members]).tolist())

    return (
        facets,
        markers,
        Patches(
            {name: of(members) for name, members in groups.items()},
            grid.unusable,
            of(~inside),
            of(inside),
            of(axis),
            [(p.shift, of(a), of(b)) for p, (a, b) in zip(grid.periods, sides, strict=True)],
        ),
    )
