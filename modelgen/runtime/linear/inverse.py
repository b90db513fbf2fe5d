"""A matrix's inverse, for nonlinear methods that have no linear solver of their own."""

import numpy as np
from firedrake.petsc import PETSc

from modelgen.runtime.parallel import Array


class Inverse:
    """It follows the matrix as that is refilled."""

    def __init__(self, matrix: PETSc.Mat) -> None:
        self._solver = PETSc.KSP().create(matrix.comm)
        self._solver.setOptionsPrefix("modelgen_inverse_")
        self._solver.setType("preonly")
        self._solver.setOperators(matrix)
        factors = self._solver.getPC()
        factors.setType("lu")
        factors.setFactorSolverType("mumps")
        factors.setFactorSetUpSolverType()
        # Pivoting may need more room than MUMPS foresees.
        factors.getFactorMatrix().setMumpsIcntl(14, 200)
        self._result, self._right = matrix.createVecs()

    def times(self, vector: Array) -> Array:
        self._right.array[:] = vector
        self._solver.solve(self._right, self._result)
        return np.array(self._result.array_r)

    def close(self) -> None:
        self._solver.destroy()
