"""Linear elements in NumPy: a small matrix for each cell, and sums over the cells at a node."""

from functools import cached_property

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from modelgen.runtime.adapter.reference_cells import cell_rule
from modelgen.runtime.adapter.topology import cell_nodes, cell_vertices, node_count
from modelgen.runtime.parallel import Array, Mask
from modelgen.runtime.pointwise.points import Points
from modelgen.runtime.setup.problem import Problem


class Cells:
    """This rank's cells, with the corners of one scalar unknown. Periodic twins are one node.

    Arrays run by cell and then by corner, and a matrix's rows belong to the test functions.
    """

    def __init__(self, problem: Problem, name: str) -> None:
        self._problem, self._name, self._space = problem, name, problem.unknowns.spaces[name]
        self.slopes = self._geometry(1)[1][:, 0]

    @cached_property
    def integrals(self) -> tuple[Array, Array, Array]:
        """Of v u, of grad(v) . grad(u), and by axis of grad(v) u."""
        basis, slopes, weights = self._geometry(3)
        return (
            np.einsum("cp,pi,pj->cij", weights, basis, basis, optimize=True),
            np.einsum("cp,cpia,cpja->cij", weights, slopes, slopes, optimize=True),
            np.einsum("cp,cpia,pj->cija", weights, slopes, basis, optimize=True),
        )

    def at_corners(self, nodal: Array | Mask) -> Array:
        scatter, nodes, corners = self._scatter
        nodes.array[:] = nodal
        scatter.scatter(nodes, corners)
        return np.array(corners.array).reshape(self._indices.shape)

    def summed(self, at_corners: Array) -> Array:
        """By node. A periodic twin's share goes to the node that it follows."""
        return self._reduced(at_corners, PETSc.InsertMode.ADD_VALUES, 0.0)

    def highest_around(self, at_corners: Array) -> Array:
        """At each corner, the highest value in the cells that meet there."""
        by_cell = np.broadcast_to(at_corners.max(axis=1, keepdims=True), at_corners.shape)
        return self.at_corners(self._reduced(by_cell, PETSc.InsertMode.MAX_VALUES, -np.inf))

    def solve(self, matrices: Array, diagonal: Array, sides: Array, held: Mask) -> Array:
        """By node, with zero where it is `held`. `diagonal` is by node, and `sides` by corner."""
        indices, free = self._indices, self.at_corners(~held)
        kept = matrices * free[:, :, None] * free[:, None, :]
        matrix = PETSc.Mat().createAIJ([(len(held), None)] * 2, comm=self._space.comm)
        side, solution = (self._scatter[1].duplicate() for _ in range(2))
        own = np.arange(*side.getOwnershipRange(), dtype=PETSc.IntType)
        rows, columns = np.broadcast_arrays(indices[:, :, None], indices[:, None, :])
        matrix.setPreallocationCOO(np.r_[rows.ravel(), own], np.r_[columns.ravel(), own])
        matrix.setValuesCOO(np.r_[kept.ravel(), np.where(held, 1.0, diagonal)])
        side.array[:] = self.summed(sides * free)
        solver = PETSc.KSP().create(self._space.comm)
        solver.setOperators(matrix)
        solver.setType("bcgs")
        solver.setTolerances(rtol=1e-10, atol=0)
        solver.solve(side, solution)
        if not solver.is_converged:
            solver.setType("preonly")
            solver.getPC().setType("lu")
            solver.getPC().setFactorSolverType("mumps")
            solver.solve(side, solution)
        found = np.array(solution.array)
        for made in (solver, matrix, side, solution):
            made.destroy()
        return found

    def _geometry(self, degree: int) -> tuple[Array, Array, Array]:
        """At a rule's points: the basis, and by cell its gradients and the weights."""
        mesh, space = self._problem.domain.mesh, self._problem.data.space
        places, weights = cell_rule(mesh, degree)
        points = Points(mesh, places)
        basis, reference = points.basis(self._space)
        corners, shape = cell_vertices(mesh), points.basis(mesh.coordinates.function_space())[1]
        jacobian = np.einsum("cnk,pna->cpka", corners, shape, optimize=True)
        weights = np.abs(np.linalg.det(jacobian)) * weights
        weights *= points.values([space.weight]).reshape(weights.shape)
        return basis, reference @ np.linalg.inv(jacobian), weights

    def _reduced(self, at_corners: Array, mode: int, start: float) -> Array:
        scatter, nodes, corners = self._scatter
        corners.array[:], nodes.array[:] = at_corners.ravel(), start
        scatter.scatter(corners, nodes, mode, PETSc.ScatterMode.REVERSE)
        return np.array(nodes.array)

    @cached_property
    def _indices(self) -> Array:
        unknowns, count = self._problem.unknowns, node_count(self._space)
        span, numbers = unknowns.slices[self._name], np.zeros(unknowns.size)
        numbers[span] = np.arange(count) + (unknowns.comm.exscan(count) or 0)
        function = fd.Function(self._space.collapse())
        function.dat.data_wo[:] = self._problem.constraints.tied(numbers)[span]
        nodes = cell_nodes(self._space)
        return function.dat.data_ro_with_halos[nodes].round().astype(PETSc.IntType)

    @cached_property
    def _scatter(self) -> tuple[PETSc.Scatter, PETSc.Vec, PETSc.Vec]:
        nodes = PETSc.Vec().createMPI((node_count(self._space), None), comm=self._space.comm)
        corners = PETSc.Vec().createSeq(self._indices.size, comm=PETSc.COMM_SELF)
        wanted = PETSc.IS().createGeneral(self._indices.ravel(), comm=PETSc.COMM_SELF)
        return PETSc.Scatter().create(nodes, wanted, corners, None), nodes, corners
