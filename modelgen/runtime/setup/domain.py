"""A grid as a distributed Firedrake mesh, with its boundaries and regions by name."""

import firedrake as fd
import numpy as np
from firedrake.mesh import plex_from_cell_list
from firedrake.petsc import PETSc
from mpi4py import MPI
from numpy.typing import NDArray

from modelgen.case import unknown_name
from modelgen.case.grid import Grid, Indices, Mask, row_labels
from modelgen.errors import CaseError

# PETSc's order of the corners, where it differs from Gmsh's.
CORNER_ORDER = {"hexahedron": [0, 3, 2, 1, 4, 5, 6, 7], "tetra": [1, 0, 2, 3]}


class Domain:
    """Facets that are in the same groups share a marker, their patch.

    Every boundary is then a set of patches, and overlaps between boundaries are set operations.
    """

    def __init__(self, grid: Grid, comm: MPI.Comm) -> None:
        if len(grid.cells) < comm.size:
            raise CaseError(
                f"mesh: {len(grid.cells)} cell(s) cannot be shared among {comm.size} ranks"
            )
        self.grid, self.dimension = grid, grid.dimension
        self.symmetry = grid.symmetry
        # The lowest and the highest corner of the box around the mesh.
        self.bounds = np.array([grid.points.min(axis=0), grid.points.max(axis=0)])
        self.length = float(np.ptp(self.bounds, axis=0).max())
        self._patch = _markers(grid.boundaries, len(grid.exterior))
        self._zone = _markers(grid.regions, len(grid.cells))
        cells = grid.cells[:, CORNER_ORDER.get(grid.shape.name, slice(None))]
        plex = plex_from_cell_list(grid.dimension, cells, grid.points, comm)
        for label in ("Face Sets", "Cell Sets"):
            plex.createLabel(label)
        if comm.rank == 0:
            corners = (grid.exterior + plex.getDepthStratum(0)[0]).tolist()
            facets = [plex.getFullJoin(row)[0] if row[1:] else row[0] for row in corners]
            _label(plex, "Face Sets", np.array(facets), self._patch)
            _label(plex, "Cell Sets", np.arange(len(cells)), self._zone)
        self.mesh = fd.Mesh(plex, comm=comm)

    @property
    def boundary(self) -> frozenset[int]:
        """Every patch."""
        return frozenset(self._patch.tolist())

    def patches(self, name: str, key: str) -> frozenset[int]:
        """The patches of a named boundary. `key` is what an error blames."""
        if name in self.grid.boundaries:
            return frozenset(self._patch[self.grid.boundaries[name]].tolist())
        if name == "all":
            return self.boundary
        if name in self.grid.interior_groups:
            raise CaseError(f"{key}: this group has facets inside the mesh, so it is no boundary")
        raise unknown_name(key, "boundary", name, [*self.grid.boundaries, "all", "rest"])

    def region(self, name: str, key: str) -> fd.Function:
        """One in the cells of a named region, and zero elsewhere."""
        if name not in self.grid.regions:
            raise unknown_name(key, "region", name, self.grid.regions)
        space = fd.FunctionSpace(self.mesh, "DG", 0)
        inside = fd.Function(space)
        zones = tuple(np.unique(self._zone[self.grid.regions[name]]).tolist())
        volumes = fd.assemble(fd.TestFunction(space) * fd.dx(zones))
        inside.dat.data_wo[:] = volumes.dat.data_ro > 0
        return inside


def _markers(groups: dict[str, Mask], count: int) -> Indices:
    """A number from one for each entity, the same for those that are in the same groups."""
    return row_labels(np.array([np.ones(count, dtype=bool), *groups.values()]).T) + 1


def _label(plex: PETSc.DMPlex, name: str, entities: NDArray[np.int_], markers: Indices) -> None:
    for marker in np.unique(markers):
        members = np.sort(entities[markers == marker]).astype(PETSc.IntType)
        plex.getLabel(name).setStratumIS(marker, PETSc.IS().createGeneral(members, PETSc.COMM_SELF))
