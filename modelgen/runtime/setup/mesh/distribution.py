"""Only the first rank holds the whole mesh and the files' values. The others ask it for theirs."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import firedrake as fd
import numpy as np
import scipy.sparse
from mpi4py import MPI

from modelgen.case.cells import Indices, Points, Shape
from modelgen.case.grid import Grid
from modelgen.case.nearest import search_tree
from modelgen.errors import ModelgenError
from modelgen.runtime.adapter.topology import cell_count, cell_nodes, cell_vertices

T = TypeVar("T")


class Part(NamedTuple):
    """A rank's own cells, in the order of a DG0 function's nodes.

    `numbers` and `cells` are those of the whole grid, which has `vertex_count` vertices.
    """

    shape: Shape
    vertex_count: int
    numbers: Indices
    cells: Indices
    corners: Points
    regions: dict[str, Indices]

    @property
    def centres(self) -> Points:
        return self.corners.mean(axis=1)


def from_first_rank(comm: MPI.Comm, compute: Callable[[], T]) -> T:
    """The result on every rank, or the error."""
    if comm.size == 1:
        return compute()
    result = error = None
    if comm.rank == 0:
        try:
            result = compute()
        except (ModelgenError, Warning) as cause:
            error = cause
    result, error = comm.bcast((result, error))
    if error:
        raise error
    return result


def ask_first_rank(comm: MPI.Comm, question: Any, prepare: Callable[[], Callable[[Any], T]]) -> T:
    """Each rank's answer, from the function that `prepare` returns on the first."""
    if comm.size == 1:
        return prepare()(question)
    questions = comm.gather(question)
    return comm.scatter(questions and list(map(prepare(), questions)))


def part_of(grid: Grid, mesh: fd.MeshGeometry) -> Part:
    """Cells are recognized by their centres, however PETSc has shared and ordered them."""
    centres = np.empty((cell_count(mesh), grid.dimension))
    centres[cell_nodes(fd.FunctionSpace(mesh, "DG", 0))[:, 0]] = cell_vertices(mesh).mean(axis=1)

    def prepare() -> Callable[[Points], Part]:
        tree, members = search_tree(grid.centres(grid.cells)), grid.regions.members
        starts = np.cumsum([0, *map(len, members.values())])
        cells = np.concatenate([np.empty(0, dtype=np.int64), *members.values()])
        shape = (len(members), len(grid.cells))
        membership = scipy.sparse.csr_array((np.ones(len(cells), bool), cells, starts), shape)

        def part(places: Points) -> Part:
            numbers = tree.query(places)[1]
            own, corners = membership[:, numbers], grid.cells[numbers]
            regions = dict(zip(members, np.split(own.indices, own.indptr[1:-1]), strict=False))
            return Part(
                grid.shape, len(grid.points), numbers, corners, grid.points[corners], regions
            )

        return part

    return ask_first_rank(mesh.comm, centres, prepare)
