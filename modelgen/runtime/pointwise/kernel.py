"""Compile a `Source`, and run it on the cells."""

import ctypes
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from firedrake.petsc import PETSc

from modelgen.runtime.adapter.compiler import library
from modelgen.runtime.adapter.elements import tabulated
from modelgen.runtime.adapter.topology import cell_nodes
from modelgen.runtime.parallel import Array, Indices
from modelgen.runtime.pointwise.c_source import Source
from modelgen.runtime.pointwise.points import flat_index

# These follow PyOP2's own. Sums and products are then rounded as written, and as NumPy does.
FLAGS = ("-fopenmp-simd", "-fno-associative-math", "-fno-reciprocal-math", "-ffp-contract=off")


class Station(NamedTuple):
    """Cells with the same points, and if those are on a facet, the reference cell's normal."""

    cells: Indices
    points: Array
    weights: Array | None = None
    outward: Array | None = None


class Kernel:
    """A compiled function, with the tables and maps that it reads."""

    def __init__(self, source: Source, stations: Sequence[Station]) -> None:
        self._source = source
        self._stations = [s._replace(cells=s.cells.astype(PETSc.IntType)) for s in stations]
        self._tables = [
            [tabulated(space, s.points).transpose(1, 0, 2).copy() for space in source.spaces]
            for s in stations
        ]
        self._maps = [np.ascontiguousarray(cell_nodes(s, halo=True)) for s in source.spaces]
        self._constants = [(leaf.terminal, flat_index(leaf)) for leaf in source.constants]
        self._function = library(source.text(), source.mesh.comm, FLAGS).kernel
        self._function.restype = None
        self._function.argtypes = [ctypes.c_long, ctypes.c_void_p, ctypes.c_int]
        self._function.argtypes += [ctypes.c_void_p] * 7

    def passes(self, results: Sequence[Array], most: int | None = None) -> Iterator[Indices]:
        """Run on at `most` so many cells at a time, and yield each such batch when it is done."""
        values = [field.dat.data_ro_with_halos for field in self._source.fields]
        constants = np.array([constant.values()[flat] for constant, flat in self._constants], float)
        shared = _addresses(self._maps), _addresses(values), constants.ctypes, _addresses(results)
        for (cells, points, *rule), tables in zip(self._stations, self._tables, strict=True):
            own = [None if part is None else part.ctypes for part in rule]
            for first in range(0, len(cells), stride := most or len(cells) + 1):
                batch = cells[first : first + stride]
                self._function(
                    len(batch), batch.ctypes, len(points), *own, _addresses(tables), *shared
                )
                yield batch

    def run(self, results: Sequence[Array]) -> None:
        """Run on all cells."""
        for _ in self.passes(results):
            pass


def _addresses(arrays: Sequence[np.ndarray]) -> ctypes.Array[ctypes.c_void_p]:
    return (ctypes.c_void_p * len(arrays))(*(array.ctypes.data for array in arrays))
