"""The values of functions at the vertices."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.runtime.adapter.elements import node_places
from modelgen.runtime.adapter.topology import cell_nodes, summed_at_nodes
from modelgen.runtime.parallel import Array
from modelgen.runtime.pointwise.points import Points
from modelgen.runtime.pointwise.tape import Leaf


class Nodes:
    """This rank's nodes of a linear, continuous space. What jumps has its mean around each."""

    def __init__(self, space: fd.FunctionSpace) -> None:
        self.space = space

    def leaves(self, leaves: Iterable[Leaf]) -> dict[Leaf, Any]:
        """The value of each leaf now: an array, or a number."""
        found = self._corners.leaves(leaves)
        return {
            leaf: self.mean(value) if np.ndim(value) else value for leaf, value in found.items()
        }

    def values(self, scalar: Any) -> Array:
        """An expression at the nodes."""
        return self.mean(self._corners.values([scalar])[0])

    def jumps(self, leaf: Leaf) -> bool:
        """Whether a leaf is data that may differ from cell to cell."""
        return isinstance(leaf.terminal, fd.Function)

    def mean(self, values: Array) -> Array:
        """From a value at each corner of each cell."""
        return self._summed(values) / self._counts

    @cached_property
    def _corners(self) -> Points:
        return Points(self.space.mesh(), node_places(self.space))

    @cached_property
    def _counts(self) -> Array:
        return self._summed(np.ones(self._corners.count))

    def _summed(self, values: Array) -> Array:
        return summed_at_nodes(self.space, cell_nodes(self.space), values[:, None])[:, 0]
