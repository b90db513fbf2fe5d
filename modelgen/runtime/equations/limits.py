"""Walls that switch: each node keeps its balance until its value reaches a limit, and then that.

This is a complementarity problem, and Newton's method on it is the primal-dual active set method.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.runtime.equations.replaced_rows import clear_rows, gap_of
from modelgen.runtime.equations.wall_values import raised, stiffness
from modelgen.runtime.evaluator import Assembler
from modelgen.runtime.parallel import Array, Mask, anywhere
from modelgen.runtime.setup.essential.prescribed import Limit
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.space import VERTEX_RULE

# A gap is weighed anew against its balance when that has changed its stiffness by this factor.
DRIFT = 30
Derivative = Callable[[fd.Form], fd.Form]


class Side:
    """All limits of one side. Its `scale` turns a gap into the imbalance that would close it."""

    def __init__(
        self, problem: Problem, limits: list[Limit], free: Mask, derive: Derivative
    ) -> None:
        self.unknowns = unknowns = problem.unknowns
        self.is_upper, self.mask = limits[0].is_upper, free & False
        self.weights = fd.Function(unknowns.space)
        tests, weights = (
            unknowns.parts(f) for f in (fd.TestFunction(unknowns.space), self.weights)
        )
        self._names = dict.fromkeys(unknowns.on_wall(one.condition.unknown) for one in limits)
        self._rise = fd.Function(unknowns.space)
        gaps, self.throttles = [], self.mask.copy()
        for limit in limits:
            name, patches = (
                unknowns.on_wall(limit.condition.unknown),
                limit.condition.patches or frozenset(),
            )
            rows = unknowns.indices(name, unknowns.boundary_nodes(name, patches))
            self.mask[rows], self.throttles[rows] = free[rows], limit.has_inflow
            rule = {"degree": 1} if unknowns.is_mixed else VERTEX_RULE
            nodes = fd.ds(problem.domain.subdomain(patches), domain=unknowns.mesh, **rule)
            gap = problem.data.space.on_wall(gap_of(limit.condition, unknowns))
            gaps.append((gap * tests[name], weights[name], nodes))
        self.form, self._derive = sum(gap * nodes for gap, _, nodes in gaps), derive
        self.weighted = sum(weight * gap * nodes for gap, weight, nodes in gaps)
        self._gaps, self._vector = Assembler(self.form), fd.Cofunction(unknowns.space.dual())
        self.scale, self.active = np.zeros(unknowns.size), self.mask & False

    def gaps(self) -> Array:
        return self.scale * self.unknowns.read(self._gaps.assemble(tensor=self._vector))

    def fitting_scale(self, matrix: Any) -> Array:
        unknowns, diagonal = self.unknowns, stiffness(self.unknowns, matrix)
        slopes = np.zeros(unknowns.size)
        for name in self._names:
            if unknowns.is_mixed:
                unknowns.write(self._rise, raised(unknowns, matrix, name))
            rows = unknowns.slices[name]
            slopes[rows] = unknowns.read(self._slopes.assemble(tensor=self._vector))[rows]
        with np.errstate(all="ignore"):
            scale = np.where(diagonal != 0, np.abs(diagonal), 1.0) / slopes
        return np.where(self.mask & np.isfinite(scale), scale, 0.0)

    @cached_property
    def _slopes(self) -> Assembler:
        if self.unknowns.is_mixed:
            return Assembler(fd.derivative(self.form, self.unknowns.new, self._rise))
        return Assembler(self._derive(self.form), diagonal=True)


class Limits:
    """`mask` marks the rows that may switch, and `active` those that hold a limit now."""

    def __init__(
        self, problem: Problem, taken: Mask, derive: Derivative, adding: Callable[[Any], Any]
    ) -> None:
        self.unknowns, self._adding, given = problem.unknowns, adding, problem.prescribed.limits
        sides = ([one for one in given if one.is_upper == up] for up in (True, False))
        self._sides = [Side(problem, limits, ~taken, derive) for limits in sides if limits]
        self.mask: Mask = np.any([taken & False, *(side.mask for side in self._sides)], axis=0)
        self.active = self._linearized = self.mask & False
        self._fitting: list[Array] = []
        self._is_rescaled = False

    def __bool__(self) -> bool:
        return bool(self._sides)

    @property
    def have_changed(self) -> bool:
        """Whether the last Jacobian has other rows."""
        if not self:
            return False
        return self._is_rescaled or anywhere(self.unknowns.comm, self.active != self._linearized)

    def begin(self) -> None:
        """Before a solve. Within one, the residual must stay the same function."""
        for side, scale in zip(self._sides, self._fitting, strict=False):
            sizes = np.abs([side.scale, scale])
            if anywhere(self.unknowns.comm, sizes.max(axis=0) > DRIFT * sizes.min(axis=0)):
                side.scale, self._is_rescaled = scale, True

    def residual(self, balances: Array, supplied: Array) -> Array:
        """The larger of a balance and the gap above a limit; the smaller, below one.

        A wall that takes something out is only throttled by a limit, and never puts any in.
        """
        rows, unfed = balances, balances - np.maximum(supplied, 0)
        for side in self._sides:
            gaps, caps = side.gaps(), (side.scale > 0) == side.is_upper
            side.active = (side.scale != 0) & np.where(caps, gaps > rows, gaps < rows)
            is_shut = side.active & ~caps & side.throttles & (gaps < unfed)
            rows = np.where(side.active, np.where(is_shut, unfed, gaps), rows)
            side.active &= ~is_shut
        self.active = np.any([self.mask & False, *(side.active for side in self._sides)], axis=0)
        return rows

    def jacobian(self, matrix: Any) -> None:
        if not self:
            return
        self._fitting = [side.fitting_scale(matrix.petscmat) for side in self._sides]
        self._linearized, self._is_rescaled = self.active, False
        clear_rows(matrix.petscmat, self.unknowns, self.active)
        later = self.mask & False
        for side, assembler in reversed(list(zip(self._sides, self._jacobians, strict=True))):
            self.unknowns.write(side.weights, (side.active & ~later) * side.scale)
            assembler.assemble(tensor=matrix)
            later = later | side.active

    @cached_property
    def _jacobians(self) -> list[Any]:
        return list(self._adding([side.weighted for side in self._sides]))
