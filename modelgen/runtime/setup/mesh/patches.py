"""Markers for a mesh's facets: one for each combination of groups."""

from typing import NamedTuple

import numpy as np
from firedrake.petsc import PETSc

from modelgen.case.cells import Indices, Points, find_rows, row_labels
from modelgen.case.grid import Grid, Mask
from modelgen.runtime.space import ON_AXIS


class Patches(NamedTuple):
    """A period is a shift, and the patches that it moves from and to."""

    named: dict[str, frozenset[int]]
    unusable: dict[str, str]
    exterior: frozenset[int]
    interior: frozenset[int]
    axis: frozenset[int]
    periods: list[tuple[Points, frozenset[int], frozenset[int]]]


def label_facets(plex: PETSc.DMPlex, grid: Grid) -> Patches:
    """Mark the exterior facets, and those of interior groups, in a plex that is not distributed."""
    facets, markers, patches = marked_facets(grid)
    corners = (facets + plex.getDepthStratum(0)[0]).tolist()
    entities = np.array([plex.getFullJoin(row)[0] if row[1:] else row[0] for row in corners])
    for marker in np.unique(markers):
        members = np.sort(entities[markers == marker]).astype(PETSc.IntType)
        stratum = PETSc.IS().createGeneral(members, PETSc.COMM_SELF)
        plex.getLabel("Face Sets").setStratumIS(marker, stratum)
    return patches


def marked_facets(grid: Grid) -> tuple[Indices, Indices, Patches]:
    """The corners of each of those facets, its marker, and what the markers stand for."""
    listed = np.concatenate([grid.exterior, *grid.interior_groups.values()])
    facets = listed[np.sort(np.unique(row_labels(np.sort(listed, axis=1)), return_index=True)[1])]
    rows = np.arange(len(facets))

    def padded(outer: Mask) -> Mask:
        return np.pad(outer, (0, len(facets) - len(outer)))

    groups = {name: padded(members) for name, members in grid.boundaries.items()}
    groups |= {n: np.isin(rows, find_rows(own, facets)) for n, own in grid.interior_groups.items()}
    sides = [(padded(period.source), padded(period.image)) for period in grid.periods]
    inside = rows >= len(grid.exterior)
    radii = grid.points[:, 0]
    axis = (radii[facets] <= ON_AXIS * radii.max()).all(axis=1) & bool(grid.symmetry)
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
