"""Essential conditions, applied to assembled vectors and matrices."""

from collections.abc import Callable, Mapping

import numpy as np
import scipy.sparse
from firedrake.petsc import PETSc

from modelgen.runtime.parallel import Array, Mask, anywhere
from modelgen.runtime.setup.essential.sliding import Relations
from modelgen.runtime.setup.unknowns import Unknowns


class Constraints:
    """Entries that are `fixed`, and entries that are tied to others: x = T x.

    The system to solve is T' F(T x) = 0, over the entries that are not `closed`.
    """

    def __init__(self, unknowns: Unknowns, fixed: Mask, relations: Relations) -> None:
        self.unknowns = unknowns
        self.fixed = fixed.copy()
        self.fixed[[index for index, entries in relations.items() if not entries]] = True
        self.closed = self.fixed.copy()
        self.closed[list(relations)] = True
        ties = {index: entries for index, entries in relations.items() if entries}
        self.tie = substitution(unknowns, ties) if anywhere(unknowns.comm, bool(ties)) else None
        self._reduced: dict[int, PETSc.Mat] = {}
        # What a tied entry has over its combination: a later stage's roller finds the wall moved.
        self.shift: Array | float = 0.0

    def placed(self, state: Array) -> Array:
        """A state with each tied entry where the others put it."""
        return self.tied(state) + self.shift

    def tied(self, array: Array) -> Array:
        """The array with each tied entry computed from the others."""
        return array if self.tie is None else self._apply(self.tie.mult, array)

    def gathered(self, residual: Array) -> Array:
        """A residual with the rows of tied entries added to those that they follow."""
        return residual if self.tie is None else self._apply(self.tie.multTranspose, residual)

    def projected(self, matrix: PETSc.Mat) -> PETSc.Mat:
        """T' A T, which is the matrix itself where nothing is tied."""
        if self.tie is None:
            return matrix
        self._reduced[matrix.handle] = matrix.ptap(self.tie, self._reduced.get(matrix.handle))
        return self._reduced[matrix.handle]

    def _apply(self, multiply: Callable[[PETSc.Vec, PETSc.Vec], None], array: Array) -> Array:
        assert self.tie is not None
        source, result = self.tie.createVecs()
        source.array[:] = array
        multiply(source, result)
        return result.array.copy()


def substitution(unknowns: Unknowns, rows: Mapping[int, Mapping[int, float]]) -> PETSc.Mat:
    """The identity with these rows replaced. Their diagonal stays in the pattern, as zeros."""
    size, first = unknowns.size, unknowns.first_index
    diagonal = np.ones(size)
    diagonal[list(rows)] = 0
    entries = [(i, j, value) for i, row in rows.items() for j, value in row.items()]
    i, j, values = np.array(entries).reshape(-1, 3).T
    places = (np.r_[np.arange(size), i].astype(int), np.r_[first + np.arange(size), j].astype(int))
    shape = (size, unknowns.space.dim())
    local = scipy.sparse.csr_matrix((np.r_[diagonal, values], places), shape=shape)
    csr = (local.indptr.astype(PETSc.IntType), local.indices.astype(PETSc.IntType), local.data)
    return PETSc.Mat().createAIJ([(size, shape[1])] * 2, csr=csr, comm=unknowns.comm)
