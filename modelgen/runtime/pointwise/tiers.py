"""When a kernel is worth compiling.

The choice rests on the size of the whole mesh and on the number of calls, and never on a clock
or a cache. So all ranks make the same one, and so does every run of a case.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Generic, TypeVar

import firedrake as fd

from modelgen.runtime.adapter import Unsupported

Way = TypeVar("Way")

# What a cell or a facet of each dimension counts for in a size, and what a call does in itself.
WEIGHTS, CALL = (1, 1, 3, 15), 500
# Up to this size NumPy begins what is done at every step, and what is done seldom.
SMALL, MODERATE = 3000, 100_000
# The sizes of all calls add up to this when NumPy has lost about the time that compiling takes.
PATIENCE = 1_000_000


class Tiers(Generic[Way]):
    """Two ways to the same numbers. Raises `Unsupported` if neither is open."""

    def __init__(
        self, size: int, seldom: bool, interpreted: Callable[[], Way], compiled: Callable[[], Way]
    ) -> None:
        self._size, self._compiled = size + CALL, compiled
        self._left: float = PATIENCE
        self._way = interpreted() if size <= (MODERATE if seldom else SMALL) else None
        if self._way is None:
            self._compile()
        self._way = self._way or interpreted()

    def next(self) -> Way:
        """The way for one more call."""
        self._left -= self._size
        if self._left < 0:
            self._compile()
        assert self._way
        return self._way

    def _compile(self) -> None:
        self._left = float("inf")
        with suppress(Unsupported):
            self._way = self._compiled()


def size_of(mesh: fd.MeshGeometry, count: int, are_facets: bool = False) -> int:
    """The size of the cells or facets of all ranks, of which this one has `count`."""
    return int(mesh.comm.allreduce(count) * WEIGHTS[mesh.topological_dimension - are_facets])
