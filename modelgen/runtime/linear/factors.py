"""Symmetric factors in place of PETSc's, for as long as the matrices allow them."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse
from firedrake.petsc import PETSc

from modelgen.runtime.adapter import Unsupported, accelerates
from modelgen.runtime.linear.dissection import elimination_groups
from modelgen.runtime.linear.multifrontal import Fronts, Indices
from modelgen.runtime.parallel import Array
from modelgen.runtime.setup.problem import Problem

# With fewer unknowns, PETSc's factors cost little, and they save an iteration by being exact.
SYMMETRIC_FROM = 10_000
# The most that a block may differ from its mirror image, and that a solve may leave of an error.
ASYMMETRY = INACCURACY = 1e-3


class Factors:
    """A preconditioner. From the first matrix that it cannot solve with, it applies the `general`.

    `fields` are the rows of each field, and `groups` the order of elimination. `inaccuracy` is
    the share of an error that a solve may leave.
    """

    def __init__(self, general: PETSc.PC, fields: Sequence[slice], groups: Indices) -> None:
        self._general, self._fields, self._groups = general, fields, groups
        self._fronts: Fronts | None = None
        # The matrix, where rounding is so coarse that each solve is followed by a correction.
        self._refined_on: scipy.sparse.csr_array | None = None
        self._weights = np.ones(len(groups))
        self.symmetric, self.inaccuracy = True, 0.0

    def setUp(self, preconditioner: PETSc.PC) -> None:
        matrix = preconditioner.getOperators()[1]
        self.symmetric = self.symmetric and self._factor(matrix)
        if not self.symmetric:
            self._fronts, self._refined_on, self.inaccuracy = None, None, 0.0
            self._general.setOperators(matrix)

    def apply(self, _: PETSc.PC, right: PETSc.Vec, result: PETSc.Vec) -> None:
        if self._fronts:
            result.array_w[:] = self._solve(self._weights * right.array_r)
        else:
            self._general.apply(right, result)

    def destroy(self, _: PETSc.PC) -> None:
        self._fronts = self._refined_on = None
        self._general.destroy()

    def _factor(self, given: PETSc.Mat) -> bool:
        matrix = scipy.sparse.csr_array(given.getValuesCSR()[::-1], shape=given.getSize())
        weights = symmetrizing_weights(matrix, self._fields)
        if weights is None:
            return False
        matrix.data *= np.repeat(weights, np.diff(matrix.indptr))
        self._weights, negative = weights, weights * given.getDiagonal().array_r <= 0
        if not (self._fronts and self._fronts.suit(matrix, negative)):
            try:
                self._fronts = Fronts(matrix, self._groups, negative)
            except Unsupported:
                return False
        if not self._fronts.factor(matrix):
            return False
        for refined_on in (None, matrix):
            self._refined_on = refined_on
            self.inaccuracy = self._most_left(matrix)
            if self.inaccuracy <= INACCURACY:
                return True
        return False

    def _solve(self, right: Array) -> Array:
        assert self._fronts
        solution = self._fronts.solve(right)
        if self._refined_on is not None:
            solution += self._fronts.solve(right - self._refined_on @ solution)
        return solution

    def _most_left(self, matrix: scipy.sparse.csr_array) -> float:
        """The share that a solve leaves of a rough error, or of what it has left of that.

        A rough error strains stiff ground, and the rounding of those forces moves soft ground.
        """
        error, shares = np.random.default_rng(0).uniform(0, 1, matrix.shape[0]), []
        for _ in range(2):
            error /= np.abs(error).max() or 1.0
            error -= self._solve(matrix @ error)
            shares.append(np.abs(error).max())
        return float(np.max(shares))


def symmetrizing_weights(matrix: scipy.sparse.csr_array, fields: Sequence[slice]) -> Array | None:
    """A factor for each row, the same within a field, that makes the matrix nearly symmetric.

    Equations that derive from one potential have such factors, unless flow carries much along.
    """
    rough = np.random.default_rng(0).uniform(-1, 1, matrix.shape[0])
    probes = np.zeros((len(rough), len(fields)))
    for index, rows in enumerate(fields):
        probes[rows, index] = rough[rows]
    images, mirrored = matrix @ probes, matrix.T @ probes
    weights = np.zeros(len(fields))
    pending = list(range(len(fields)))
    while pending:
        # A field that is coupled to one with a weight comes before one that is not.
        own = pending.pop(int(np.argmax(weights[pending] != 0)))
        weights[own] = weights[own] or 1.0
        for other, rows in enumerate(fields):
            block, mirror = images[rows, own], weights[own] * mirrored[rows, own]
            if not weights[other] and block.any():
                weights[other] = (block @ mirror) / (block @ block)
            mismatch = np.linalg.norm(weights[other] * block - mirror)
            if not mismatch <= ASYMMETRY * np.linalg.norm(mirror):
                return None
    return np.repeat(weights, [rows.stop - rows.start for rows in fields])


def use_symmetric_factors(problem: Problem, solver: PETSc.KSP, preset: str) -> Factors | None:
    """Put them in the place of this preset's largest factorization, where that pays."""
    unknowns, u = problem.unknowns, problem.displacement
    if problem.comm.size > 1 or unknowns.size < SYMMETRIC_FROM or problem.domain.dimension == 1:
        return None
    if not accelerates() or unknowns.is_mixed:
        return None
    fields, rows = list(unknowns.slices.values()), slice(None)
    if preset == "factored" and u and solver.getPC().getType() == "fieldsplit":
        solver, rows = solver.getPC().getFieldSplitSubKSP()[0], unknowns.slices[u]
        fields = [slice(0, rows.stop - rows.start)]
        solver.setFromOptions()
    general = solver.getPC()
    if general.getType() not in ("lu", "cholesky"):
        return None
    factors = Factors(general, fields, elimination_groups(problem)[rows])
    preconditioner = PETSc.PC().createPython(factors, problem.comm)
    preconditioner.setOptionsPrefix(f"{general.getOptionsPrefix()}symmetric_")
    solver.setPC(preconditioner)
    return factors
