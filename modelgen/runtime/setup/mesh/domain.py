"""A grid as a distributed Firedrake mesh, with its boundaries and regions by name."""

import firedrake as fd
import numpy as np
from firedrake.mesh import plex_from_cell_list
from firedrake.petsc import PETSc
from mpi4py import MPI

from modelgen.case.grid import Grid
from modelgen.case.patches import Patches, marked_facets
from modelgen.errors import CaseError
from modelgen.runtime.setup.mesh.distribution import from_first_rank, part_of

# PETSc's order of the corners, where it differs from Gmsh's.
CORNER_ORDER = {"hexahedron": [0, 3, 2, 1, 4, 5, 6, 7], "tetra": [1, 0, 2, 3]}


class Domain:
    """Facets that are in the same groups share a marker, which is one of the `patches`.

    `Unknowns.boundary_nodes` gives the nodes of those in `interior` as for any wall, so values can
    be prescribed there. But they have no outward normal, `ds` finds nothing on them, and they are
    not part of Firedrake's "on_boundary".

    Only the first rank's grid is read. `part` has this rank's cells, and the regions among them.
    """

    def __init__(self, grid: Grid, comm: MPI.Comm) -> None:
        self.dimension, self.symmetry = grid.dimension, grid.symmetry
        plex, self.patches = _plex(grid, comm)
        self.mesh = fd.Mesh(plex, comm=comm)
        self.part = part_of(grid, self.mesh)
        # The lowest and the highest corner of the box around the mesh.
        self.bounds = from_first_rank(
            comm, lambda: np.array([grid.points.min(0), grid.points.max(0)])
        )
        self.length = float(np.ptp(self.bounds, axis=0).max())
        self.periods, self.interior = self.patches.periods, self.patches.interior
        self.periodic, self.boundary = self.patches.periodic, self.patches.boundary

    def subdomain(self, patches: frozenset[int]) -> str | tuple[int, ...]:
        """What a measure `ds` calls these patches."""
        return "everywhere" if patches == self.patches.exterior else tuple(sorted(patches))


def _plex(grid: Grid, comm: MPI.Comm) -> tuple[PETSc.DMPlex, Patches]:
    """The whole mesh on the first rank, with a marker on each facet that may have a condition."""
    if (count := from_first_rank(comm, lambda: len(grid.cells))) < comm.size:
        raise CaseError(f"mesh: {count} cell(s) cannot be shared among {comm.size} ranks")
    cells = grid.cells[:, CORNER_ORDER.get(grid.shape.name, slice(None))]
    plex = plex_from_cell_list(grid.dimension, cells, grid.points, comm)
    plex.createLabel("Face Sets")
    return plex, from_first_rank(comm, lambda: _label_facets(plex, grid))


def _label_facets(plex: PETSc.DMPlex, grid: Grid) -> Patches:
    """Mark the exterior facets, and those of interior groups, in a plex that is not distributed."""
    facets, markers, patches = marked_facets(grid)
    corners = (facets + plex.getDepthStratum(0)[0]).tolist()
    entities = np.array([plex.getFullJoin(row)[0] if row[1:] else row[0] for row in corners])
    for marker in np.unique(markers):
        members = np.sort(entities[markers == marker]).astype(PETSc.IntType)
        stratum = PETSc.IS().createGeneral(members, PETSc.COMM_SELF)
        plex.getLabel("Face Sets").setStratumIS(marker, stratum)
    return patches
