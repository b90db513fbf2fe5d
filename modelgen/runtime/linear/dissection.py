"""An order of elimination that keeps factors small: George's nested dissection, on the cells."""

from collections.abc import Callable

import numpy as np

from modelgen.runtime.adapter.topology import cell_nodes, cell_vertices
from modelgen.runtime.linear.multifrontal import Indices
from modelgen.runtime.parallel import Array
from modelgen.runtime.setup.problem import Problem

# The mesh is halved until its parts have about this many unknowns.
SMALLEST_PART = 32
# From a number for each cell, the least and the greatest among the cells of each node.
Extremes = Callable[[Indices], tuple[Indices, Indices]]


def elimination_groups(problem: Problem) -> Indices:
    """A number for each unknown. Those on a cut share one, above those of the parts it divides."""
    unknowns, corners = problem.unknowns, cell_vertices(problem.domain.mesh).min(axis=1)
    spaces = list(unknowns.spaces.values())
    extremes = [_extremes(cell_nodes(space)) for space in spaces]
    depth = max(round(np.log2(unknowns.size / SMALLEST_PART)), 0)
    parts = _halved(corners, extremes[0], depth)
    ranges = [np.repeat(of(parts), s.block_size, 1) for of, s in zip(extremes, spaces, strict=True)]
    low, high = np.concatenate(ranges, axis=1)
    if problem.constraints.tie is not None:
        starts, followed, _ = problem.constraints.tie.getValuesCSR()
        np.minimum.at(low, followed, np.repeat(low, np.diff(starts)))
        np.maximum.at(high, followed, np.repeat(high, np.diff(starts)))
    # A part's number has a bit for each cut. The first in which two differ is the cut between them.
    height = np.frexp(low ^ high)[1].astype(np.int64)
    return (low | ((1 << height) - 1)) * (depth + 1) + height


def _extremes(cell_nodes: Indices) -> Extremes:
    nodes = cell_nodes.ravel()
    order = np.argsort(nodes, kind="stable")
    cells, firsts = order // cell_nodes.shape[1], np.flatnonzero(np.diff(nodes[order], prepend=-1))

    def extremes(numbers: Indices) -> tuple[Indices, Indices]:
        around = numbers.take(cells)
        return np.minimum.reduceat(around, firsts), np.maximum.reduceat(around, firsts)

    return extremes


def _halved(corners: Array, extremes: Extremes, depth: int) -> Indices:
    """The part of each cell. Each cut is across the axis on which it meets the fewest nodes.

    Cells go by their lowest corner, so that a cut through a regular mesh is flat.
    """
    parts = np.zeros(len(corners), dtype=np.int64)
    levels = [np.unique(along, return_inverse=True)[1] for along in corners.T]
    for count in 2 ** np.arange(depth):
        sizes, cuts, costs = np.bincount(parts, minlength=count), [], []
        middles = (np.cumsum(sizes) - (sizes + 1) // 2)[parts]
        for level in levels:
            keys = parts * len(parts) + level
            cuts.append(2 * parts + (keys >= np.sort(keys)[middles]))
            low, high = extremes(cuts[-1])
            met = np.bincount(low[low ^ high == 1] // 2, minlength=count)
            halves = np.bincount(cuts[-1], minlength=2 * count).reshape(-1, 2)
            costs.append((met + 1) / (halves.prod(axis=1) + 1e-9))
        parts = np.choose(np.argmin(costs, axis=0)[parts], cuts)
    return parts
