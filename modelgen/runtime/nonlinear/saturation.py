"""Shorten an update node by node, where a density saturates or dries out.

A dry soil stores almost nothing more as its suction falls, and then everything at once. Near
saturation its conductance does the same. So each node's potential moves only until its density or
its conductance has changed as much as the Jacobian foresaw. That is a change of variable which is
chosen anew at each node (Forsyth, Wu and Pruess, 1995; Brenner and Cances, 2017).
"""

from collections.abc import Callable

import firedrake as fd
import numpy as np

from modelgen.runtime.adapter.topology import summed_at_nodes
from modelgen.runtime.evaluator import assemble
from modelgen.runtime.local.condensation import Condensation
from modelgen.runtime.parallel import Array, Indices
from modelgen.runtime.pointwise.tape import Tape
from modelgen.runtime.setup.problem import Problem

# A change may be this many times what was foreseen.
OVERSHOOT = 1.3
# Where none was foreseen, as in saturated soil, a conductance may change by this share of
# the highest in its cell.
UNFORESEEN = 0.005
# A share is looked for among this many, and that so often.
CANDIDATES, ROUNDS = 12, 5


class Saturation:
    """For one density that saturates."""

    def __init__(self, problem: Problem, density: str) -> None:
        self.unknowns = unknowns = problem.unknowns
        self._name, self._weight = unknowns.tested_by[density], problem.step.weight
        conductance = problem.module.storage(problem.step.new, problem.parameters).conductance
        self._laws = Tape([problem.step.new[density], conductance.get(self._name, 0)])
        self._space = space = unknowns.spaces[self._name]
        self._update, self._diagonal = fd.Function(unknowns.space), fd.Function(space.collapse())
        self._volumes = assemble(fd.TestFunction(space.collapse()) * problem.measure()).dat.data_ro
        own = unknowns.parts(self._update)[self._name]
        self._at_points = unknowns.local.points.bound(Tape([own, self._diagonal]))

    def shares(self, local: Condensation, update: Array, diagonal: Array) -> Array:
        """How much of its update each node takes, given the Jacobian's diagonal."""
        unknowns, points = self.unknowns, self.unknowns.local.points
        unknowns.write(self._update, update)
        self._diagonal.dat.data_wo[:] = (
            np.abs(diagonal[unknowns.slices[self._name]]) / self._volumes
        )
        moved, stiffness = points.rows(self._at_points())
        now, foreseen, after = local.along(self._laws, self._update)
        # What flows away answers the potential too, and in proportion.
        flowing = np.maximum(np.abs(moved) * stiffness / float(self._weight) - abs(foreseen[0]), 0)
        wettest = now[1].reshape(points.cells, points.each).max(axis=1).repeat(points.each)
        allowed = np.abs(foreseen) + np.array([flowing + 1e-12 * abs(now[0]), UNFORESEEN * wettest])

        def excess(chosen: Indices, shares: Array) -> Array:
            changes = np.abs(after(chosen, shares) - now[:, chosen])
            changes[0] += shares * flowing[chosen]
            with np.errstate(all="ignore"):
                ratios = np.where(changes == 0, 0, changes / allowed[:, chosen])
            return np.asarray(np.nan_to_num(ratios, nan=np.inf).max(axis=0))

        every, shares = np.arange(points.count), np.ones(points.count)
        (far,) = np.nonzero(excess(every, shares) > OVERSHOOT)
        shares[far] = _first_beyond(excess, far)
        return self._by_node(shares)

    def _by_node(self, shares: Array) -> Array:
        """The harmonic mean over the points that a node moves, of those that were shortened."""
        points = self.unknowns.local.points
        moves = points.basis(self._space)[0] > 1e-9
        is_short = (shares < 1).reshape(points.cells, points.each)
        parts = [is_short * 1.0 @ moves, is_short / shares.reshape(is_short.shape) @ moves]
        count, inverses = summed_at_nodes(
            self._space, points.nodes(self._space), np.stack(parts, -1)
        ).T
        return np.where(count > 0, count / np.maximum(inverses, 1), 1.0)


def _first_beyond(excess: Callable[[Indices, Array], Array], points: Indices) -> Array:
    """By point, a share at which the excess has just passed one. Many are tried at a time."""
    low, high, open_ = np.zeros(len(points)), np.ones(len(points)), np.arange(len(points))
    for _ in range(ROUNDS):
        if not len(open_):
            break
        tried = np.linspace(low[open_], high[open_], CANDIDATES + 1).T
        found = excess(points[open_].repeat(CANDIDATES), tried[:, 1:].ravel()).reshape(
            -1, CANDIDATES
        )
        first, rows = (found > 1).argmax(axis=1), np.arange(len(open_))
        low[open_], high[open_] = tried[rows, first], tried[rows, first + 1]
        open_ = open_[found[rows, first] > OVERSHOOT]
    return high
