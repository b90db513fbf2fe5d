"""A multifrontal factorization L D L' with D = +-1, whose L is stored in single precision.

A solve takes as long as reading L does. L is computed in double precision and then rounded, so the
error's energy norm grows with the root of the condition number, and not with all of it.
There is no pivoting. None is needed if the matrix is positive definite on some unknowns, and
negative definite on the others once those are eliminated.
"""

import ctypes
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from mpi4py import MPI
from numpy.typing import NDArray
from scipy.linalg import cython_blas, cython_lapack

from modelgen.runtime.adapter.compiler import library
from modelgen.runtime.parallel import Array, Mask

Indices = NDArray[np.int64]


class Fronts:
    """For matrices of one pattern, whose pivots are `negative` for the same unknowns.

    Unknowns with the same number in `groups` are eliminated together, the lowest numbers first.
    Raises `Unsupported` if the kernels cannot be compiled.
    """

    def __init__(self, pattern: scipy.sparse.csr_array, groups: Indices, negative: Mask) -> None:
        source = Path(__file__).with_suffix(".c").read_text(encoding="utf-8")
        self._library = library(source, MPI.COMM_SELF)
        self._starts, self._columns, self._negative = pattern.indptr, pattern.indices, negative
        self._order = np.lexsort((negative, groups))
        self._position = np.argsort(self._order).astype(np.intc)
        firsts = np.flatnonzero(np.diff(groups[self._order], prepend=-1))
        ends = np.r_[firsts[1:], len(groups)]
        borders, parents = _borders(*self._reordered(pattern)[:2], firsts, ends)
        counts = np.array([len(border) for border in borders])
        fours, heights = (ends - firsts + 3) // 4, (ends - firsts + counts + 3) // 4 * 4
        stored = 4 * fours * (heights - 2 * (fours - 1))
        negatives = ends - np.add.reduceat(negative[self._order], firsts, dtype=np.int64)
        # As `Front` in multifrontal.c.
        table = firsts, negatives, ends, _offsets(counts), counts, parents, _offsets(stored)
        self._fronts = np.column_stack(table).astype(np.int64)
        self._borders = np.concatenate(borders)
        self._factors, self._work = np.empty(stored.sum(), np.float32), np.empty(heights.max())

    def suit(self, matrix: scipy.sparse.csr_array, negative: Mask) -> bool:
        """Whether this is the pattern, and these the signs, that they were made for."""
        own = self._starts, self._columns, self._negative
        return all(map(np.array_equal, own, (matrix.indptr, matrix.indices, negative)))

    def factor(self, matrix: scipy.sparse.csr_array) -> bool:
        """Reads one of each two mirrored entries. False if a pivot has not the sign foreseen."""
        dense = np.empty(len(self._work) ** 2)
        return not self._call("factor", _blas(), *self._reordered(matrix), self._factors, dense)

    def solve(self, right: Array) -> Array:
        vector = right.take(self._order)
        self._call("solve", self._factors, vector, self._work)
        return vector.take(self._position)

    def _reordered(self, matrix: scipy.sparse.csr_array) -> tuple[Indices, NDArray[np.intc], Array]:
        rows = matrix[self._order]
        return rows.indptr.astype(np.int64), self._position.take(rows.indices), rows.data

    def _call(self, name: str, *arrays: NDArray[Any]) -> int:
        arrays = self._fronts, self._borders, *arrays
        pointers = (ctypes.c_void_p(array.ctypes.data) for array in arrays)
        return int(getattr(self._library, name)(ctypes.c_int64(len(self._fronts)), *pointers))


def _borders(
    starts: Indices, columns: NDArray[np.intc], firsts: Indices, ends: Indices
) -> tuple[list[NDArray[np.intc]], list[int]]:
    """The later unknowns that each front couples, and the front of the first of those."""
    owners = np.repeat(np.arange(len(firsts)), ends - firsts)
    reached = [[columns[a:b]] for a, b in zip(starts[firsts], starts[ends], strict=True)]
    borders, parents = [], []
    for parts, end in zip(reached, ends.tolist(), strict=True):
        rows = np.concatenate(parts)
        rows = np.sort(rows[rows >= end])
        borders.append(np.concatenate([rows[:1], rows[1:][rows[1:] != rows[:-1]]]))
        parents.append(owners[rows[0]] if len(rows) else -1)
        if len(rows):
            reached[parents[-1]].append(borders[-1])
    return borders, parents


def _offsets(lengths: Indices) -> Indices:
    return np.cumsum(lengths) - lengths


@cache
def _blas() -> NDArray[np.uintp]:
    """The addresses of SciPy's routines, as `Blas` in multifrontal.c."""
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    name = name_of(("PyCapsule_GetName", ctypes.pythonapi))
    address = address_of(("PyCapsule_GetPointer", ctypes.pythonapi))
    exported = cython_lapack.__pyx_capi__ | cython_blas.__pyx_capi__
    capsules = [exported[routine] for routine in ("dpotrf", "dtrsm", "dsyrk")]
    return np.array([address(capsule, name(capsule)) for capsule in capsules], dtype=np.uintp)
