"""The scaled, constrained matrices of Newton's method, and PETSc's solver for them."""

from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from modelgen.runtime.equations.residual import Equations
from modelgen.runtime.evaluator import Assembler
from modelgen.runtime.linear.fixed_stress import fixed_stress_form
from modelgen.runtime.linear.scaling import scales
from modelgen.runtime.linear.schur import fill_empty_diagonal
from modelgen.runtime.linear.splitting import Splitting
from modelgen.runtime.parallel import Array, Mask
from modelgen.runtime.setup.problem import Problem


class LinearSystem:
    """diag(rows) J diag(columns), with the identity in place of the closed entries.

    Columns are scaled by each field's natural size and rows by their mean diagonal, so that the
    matrix, and with it every iteration, is the same in any system of units.
    """

    def __init__(self, problem: Problem, solver: PETSc.KSP, options: dict[str, Any]) -> None:
        self._splitting = Splitting(problem, solver.getPC(), options)
        self.problem = problem
        self.unknowns = problem.unknowns
        self.sizes = np.ones(len(self.unknowns.fields))
        self.rows = self.columns = np.ones(self.unknowns.size)
        # Each is made once and then refilled, so that PETSc can keep what has not changed.
        self.matrix: Any = None
        self.preconditioner: Any = None
        self._assembled: Any = None
        self._followed: Any = None
        self._following: Any = None
        self._storage: Any = None
        split = options.get("pc_type") == "fieldsplit"
        triangular = split and options.get("pc_fieldsplit_type") != "additive"
        form = fixed_stress_form(problem) if triangular else None
        # With the Jacobian's layout, it shares the pattern, which takes long to find.
        layout: dict[str, Any] = {
            "mat_type": "aij",
            "allocation_integral_types": ("cell", "exterior_facet"),
        }
        self._fixed_stress = form and Assembler(
            form, **({"mat_type": "aij"} if self.unknowns.is_mixed else layout)
        )
        self._constrained = split and bool(
            self.unknowns.multipliers or self.unknowns.named("field")
        )

    def assemble(self, equations: Equations, closed: Mask, natural: Array | None) -> None:
        """Take the Jacobian at the new level; with `natural` sizes, also choose the scales anew."""
        problem = self.problem
        self._assembled = equations.jacobian(self._assembled)
        matrix = self._assembled.petscmat
        if problem.prescribed.follows_temperature:
            following = problem.prescribed.following_matrix(closed)
            self._following = following.copy(self._following) if self._following else following
            matrix = self._followed = matrix.matMult(self._following, self._followed)
        matrix = problem.constraints.projected(matrix)
        if natural is not None:
            self.sizes, typical = scales(self.unknowns, matrix, closed, natural, equations.balances)
            self.columns = self.unknowns.spread(self.sizes)
            self.rows = self.unknowns.spread(1 / (typical * self.sizes))
        if self._fixed_stress or self._constrained:
            self.preconditioner = matrix.copy(self.preconditioner, PETSc.Mat.Structure.SAME)
            if self._fixed_stress:
                self._storage = self._fixed_stress.assemble(tensor=self._storage)
                self.preconditioner.axpy(1.0, self._storage.petscmat, PETSc.Mat.Structure.SUBSET)
            self._constrain(self.preconditioner, closed)
            if self._constrained:
                fill_empty_diagonal(self.preconditioner, self.unknowns)
        else:
            self.preconditioner = matrix
        self._constrain(matrix, closed)
        self.matrix = matrix
        self._splitting.update(matrix)

    def _constrain(self, matrix: PETSc.Mat, closed: Mask) -> None:
        columns, rows = matrix.createVecs()
        rows.array[:], columns.array[:] = self.rows, self.columns
        matrix.diagonalScale(rows, columns)
        indices = np.flatnonzero(closed) + self.unknowns.first_index
        matrix.zeroRowsColumns(indices.astype(PETSc.IntType), diag=1.0)
