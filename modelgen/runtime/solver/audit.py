"""A check on solvers that a user has put together, whose updates may say nothing of the error."""

import numpy as np
from firedrake.petsc import PETSc

from modelgen.runtime.parallel import Array, Mask, largest

# The most that a trusted linear solver may leave of an error.
TRUSTED = 0.1


def solves_well(solver: PETSc.KSP, closed: Mask) -> bool:
    """Whether it finds a known, smooth solution: the kind that a weak solver is slowest on."""
    matrix = solver.getOperators()[0]
    known, right = matrix.createVecs()
    known.array[:] = ~closed
    matrix.mult(known, right)
    found = known.duplicate()
    solver.solve(right, found)
    return bool(largest(matrix.comm.tompi4py(), [found.array_r - known.array_r])[0] <= TRUSTED)


class Auditor:
    """Finds the error that a residual stands for, by a factorization of its own."""

    def __init__(self, matrix: PETSc.Mat) -> None:
        self._solver = PETSc.KSP().create(matrix.comm)
        self._solver.setOptionsPrefix("modelgen_audit_")
        self._solver.setType("preonly")
        self._solver.setOperators(matrix)
        factors = self._solver.getPC()
        factors.setType("lu")
        factors.setFactorSolverType("mumps")
        factors.setFactorSetUpSolverType()
        # Pivoting may need more room than MUMPS foresees.
        factors.getFactorMatrix().setMumpsIcntl(14, 200)
        self._error, self._right = matrix.createVecs()

    def error(self, residual: Array) -> Array:
        """Newton's update for this residual, both scaled as the matrix is."""
        self._right.array[:] = residual
        self._solver.solve(self._right, self._error)
        return np.array(self._error.array_r)

    def close(self) -> None:
        self._solver.destroy()
