"""The scaled, constrained matrices of Newton's method, and PETSc's solver for them."""

from typing import Any

import firedrake as fd
import numpy as np
from firedrake.assemble import get_assembler
from firedrake.petsc import PETSc

from modelgen.runtime import rigid
from modelgen.runtime.equations import Equations
from modelgen.runtime.parallel import Array, Mask, total
from modelgen.runtime.problem import Problem
from modelgen.runtime.storage import fixed_stress_form


class LinearSystem:
    """diag(rows) J diag(columns), with the identity in place of the closed entries.

    Columns are scaled by each field's natural size and rows by their mean diagonal, so that the
    matrix, and with it every iteration, is the same in any system of units.
    """

    def __init__(self, problem: Problem, options: dict[str, Any]) -> None:
        self.problem = problem
        self.unknowns = problem.unknowns
        self.sizes = np.ones(len(self.unknowns.fields))
        self.rows = self.columns = np.ones(self.unknowns.size)
        self.matrix = self.preconditioner = self._assembled = self._followed = None
        split = options.get("pc_type") == "fieldsplit"
        triangular = split and options.get("pc_fieldsplit_type") != "additive"
        form = fixed_stress_form(problem) if triangular else None
        self._fixed_stress = form and get_assembler(form, mat_type="aij")

    def assemble(self, equations: Equations, closed: Mask, natural: Array | None) -> None:
        """Take the Jacobian at the new level; with `natural` sizes, also choose the scales anew."""
        problem = self.problem
        self._assembled = equations.jacobian(self._assembled)
        matrix = self._assembled.petscmat
        if problem.prescribed.follows_temperature:
            matrix = self._followed = matrix.matMult(problem.prescribed.following_matrix())
        matrix = problem.constraints.projected(matrix)
        if natural is not None:
            self._choose_scales(matrix, closed, natural)
        self.matrix = self.preconditioner = matrix
        if self._fixed_stress:
            self.preconditioner = matrix.copy()
            self.preconditioner.axpy(1.0, self._fixed_stress.assemble().petscmat)
            self._constrain(self.preconditioner, closed)
        self._constrain(matrix, closed)

    def attach(self, solver: PETSc.KSP) -> None:
        """Tell a preconditioner what it cannot see in the matrix: the splits and the rigid modes."""
        unknowns, u = self.unknowns, self.problem.displacement
        if u is None or solver.getPC().getType() != "fieldsplit":
            return
        first, solid = unknowns.first_index, unknowns.slices[u].stop
        indices = [
            PETSc.IS().createGeneral(np.arange(start, stop, dtype=PETSc.IntType), unknowns.comm)
            for start, stop in ((first, first + solid), (first + solid, first + unknowns.size))
        ]
        indices[0].setBlockSize(unknowns.spaces[u].block_size)
        indices[0].compose("nearnullspace", self._rigid_modes(u))
        solver.getPC().setFieldSplitIS(*zip(("solid", "flow"), indices, strict=True))

    def _rigid_modes(self, name: str) -> PETSc.NullSpace:
        functions = []
        for mode in rigid.rigid_modes(self.unknowns.points(name) / self.problem.domain.length):
            functions.append(fd.Function(self.unknowns.spaces[name]))
            functions[-1].dat.data_wo.reshape(-1)[:] = mode
        basis = fd.VectorSpaceBasis(functions)
        basis.orthonormalize()
        return basis.nullspace()

    def _choose_scales(self, matrix: PETSc.Mat, closed: Mask, natural: Array) -> None:
        unknowns = self.unknowns
        probe, image = matrix.createVecs()
        diagonal = np.abs(matrix.getDiagonal().array)
        usable = np.isfinite(diagonal) & ~closed
        sums = [(diagonal[s][usable[s]].sum(), usable[s].sum()) for s in unknowns.slices.values()]
        weight, count = total(unknowns.comm, sums).T
        typical = np.where(weight > 0, weight / np.maximum(count, 1), 1.0)
        # A potential or a rate is as large as natural changes of the state make it.
        derived = np.array([name not in unknowns.state_names for name in unknowns.fields])
        self.sizes = np.where(derived, 0.0, natural)
        signs = np.random.default_rng(0).choice([-1.0, 1.0], unknowns.size)
        for _ in range(2 * derived.any()):
            probe.array[:] = signs * unknowns.spread(self.sizes)
            matrix.mult(probe, image)
            self.sizes = np.where(derived, unknowns.largest(image.array) / typical, natural)
        self.sizes = np.where(np.isfinite(self.sizes) & (self.sizes > 0), self.sizes, 1.0)
        self.columns = unknowns.spread(self.sizes)
        self.rows = unknowns.spread(1 / (typical * self.sizes))

    def _constrain(self, matrix: PETSc.Mat, closed: Mask) -> None:
        columns, rows = matrix.createVecs()
        rows.array[:], columns.array[:] = self.rows, self.columns
        matrix.diagonalScale(rows, columns)
        indices = np.flatnonzero(closed) + self.unknowns.first_index
        matrix.zeroRowsColumns(indices.astype(PETSc.IntType), diag=1.0)
