"""A block preconditioner's stand-in for the block that an incompressible solid leaves empty."""

import numpy as np
from firedrake.petsc import PETSc

from modelgen.runtime.parallel import anywhere
from modelgen.runtime.setup.unknowns import Unknowns


def fill_empty_diagonal(matrix: PETSc.Mat, unknowns: Unknowns) -> None:
    """Give each constraint with no diagonal entry that of -B inv(diag(A)) C.

    A is the solid's block, and B and C couple the constraint to it.
    """
    diagonal = matrix.getDiagonal()
    solid, empty = unknowns.mask(unknowns.named("displacement")), diagonal.array_r == 0
    if not anywhere(unknowns.comm, empty):
        return
    moving, constrained = (
        PETSc.IS().createGeneral(
            (np.flatnonzero(rows) + unknowns.first_index).astype(PETSc.IntType), unknowns.comm
        )
        for rows in (solid, empty)
    )
    pushes = matrix.createSubMatrix(moving, constrained)
    compliance = pushes.createVecLeft()
    compliance.array[:] = 1 / diagonal.array_r[solid]
    pushes.diagonalScale(L=compliance)
    answers = matrix.createSubMatrix(constrained, moving).matMult(pushes).getDiagonal()
    diagonal.array[empty] = -answers.array_r
    matrix.setDiagonal(diagonal)
