"""A grid as a distributed Firedrake mesh, with its boundaries and regions by name."""

from collections.abc import Collection

import firedrake as fd
import numpy as np
from firedrake.mesh import plex_from_cell_list
from firedrake.petsc import PETSc
from mpi4py import MPI

from modelgen.case import unknown_name
from modelgen.case.cells import Indices
from modelgen.case.grid import Grid
from modelgen.errors import CaseError
from modelgen.runtime.setup.mesh.distribution import from_first_rank, part_of
from modelgen.runtime.setup.mesh.patches import Patches, label_facets

# PETSc's order of the corners, where it differs from Gmsh's.
CORNER_ORDER = {"hexahedron": [0, 3, 2, 1, 4, 5, 6, 7], "tetra": [1, 0, 2, 3]}


class Domain:
    """Facets that are in the same groups share a marker, their patch.

    Every boundary is then a set of patches, and overlaps between boundaries are set operations.
    `boundary` has all of them but those on periodic sides and on an axis, which are no walls.

    A group in `interior_groups` has facets inside the mesh, as a drain does. Its patches come from
    `facet_patches`, and `Unknowns.boundary_nodes` gives their nodes as for any wall. Values can be
    prescribed there. But those in `interior` have no outward normal, `ds` finds nothing on them,
    and they are not part of Firedrake's "on_boundary".

    Only the first rank's grid is read. `part` has this rank's cells, and the regions among them.
    """

    def __init__(self, grid: Grid, comm: MPI.Comm) -> None:
        self.dimension, self.symmetry = grid.dimension, grid.symmetry
        plex, self._patches = _plex(grid, comm)
        self.mesh = fd.Mesh(plex, comm=comm)
        self.part = part_of(grid, self.mesh)
        # The lowest and the highest corner of the box around the mesh.
        self.bounds = from_first_rank(
            comm, lambda: np.array([grid.points.min(0), grid.points.max(0)])
        )
        self.length = float(np.ptp(self.bounds, axis=0).max())
        self.periods, self.interior = self._patches.periods, self._patches.interior
        self.periodic = frozenset(p for _, *sides in self.periods for side in sides for p in side)
        self.boundary = self._patches.exterior - self.periodic - self._patches.axis
        self.interior_groups = {n for n, own in self._patches.named.items() if own & self.interior}

    def patches(self, name: str, key: str) -> frozenset[int]:
        """The patches of a named boundary. `key` is what an error blames."""
        if name in self.interior_groups:
            raise CaseError(f"{key}: this group has facets inside the mesh, so it is no boundary")
        return self.facet_patches(name, key)

    def facet_patches(self, name: str, key: str) -> frozenset[int]:
        """The patches of a named boundary, or of a group inside the mesh."""
        named, unusable = self._patches.named, self._patches.unusable
        if name in named and named[name] & self.periodic:
            raise CaseError(
                f"{key}: the mesh is periodic there, so it is no boundary; to make it one, give "
                "mesh.periodic = false, or only the other axes"
            )
        if name in named:
            return named[name] - self._patches.axis
        if name in unusable:
            raise CaseError(f"{key}: {unusable[name]}")
        if name == "all":
            return self.boundary
        raise unknown_name(key, "boundary", name, dict.fromkeys([*named, "all", "rest"]))

    def is_axis(self, name: str) -> bool:
        """Whether a group lies wholly on the axis, or at the centre."""
        return frozenset() < self._patches.named.get(name, frozenset()) <= self._patches.axis

    def is_group(self, name: str) -> bool:
        """Whether the mesh has a group of facets by this name, which wins over "all" and "rest"."""
        return name in self._patches.named or name in self._patches.unusable

    def rest(self, names: Collection[str]) -> frozenset[int]:
        """What "rest" means beside these tables: the mesh's own group, or what they leave."""
        if self.is_group("rest"):
            return self.facet_patches("rest", "boundary.rest")
        return self.boundary.difference(*(self._patches.named.get(name, ()) for name in names))

    def subdomain(self, patches: frozenset[int]) -> str | tuple[int, ...]:
        """What a measure `ds` calls these patches."""
        return "everywhere" if patches == self._patches.exterior else tuple(sorted(patches))

    def region(self, name: str, key: str) -> Indices:
        """This rank's cells of a named region, as the nodes of a DG0 function."""
        if name not in self.part.regions:
            raise unknown_name(key, "region", name, self.part.regions)
        return self.part.regions[name]


def _plex(grid: Grid, comm: MPI.Comm) -> tuple[PETSc.DMPlex, Patches]:
    """The whole mesh on the first rank, with a marker on each facet that may have a condition."""
    if (count := from_first_rank(comm, lambda: len(grid.cells))) < comm.size:
        raise CaseError(f"mesh: {count} cell(s) cannot be shared among {comm.size} ranks")
    cells = grid.cells[:, CORNER_ORDER.get(grid.shape.name, slice(None))]
    plex = plex_from_cell_list(grid.dimension, cells, grid.points, comm)
    plex.createLabel("Face Sets")
    return plex, from_first_rank(comm, lambda: label_facets(plex, grid))
