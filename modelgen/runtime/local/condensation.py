"""Solve for the local unknowns point by point, and tell the Jacobian how they follow the others."""

from collections.abc import Callable, Iterator, Mapping
from copy import copy
from functools import cached_property, partial
from typing import Any

import firedrake as fd
import numpy as np
import ufl
from numpy.typing import NDArray
from ufl.algorithms import expand_derivatives, extract_coefficients

from modelgen.runtime.local.newton import Linearized, solve_each, solve_pointwise
from modelgen.runtime.parallel import Array, Indices, anywhere
from modelgen.runtime.pointwise.tape import Leaf, Tape
from modelgen.runtime.setup.unknowns import Unknowns

# The points are taken in batches whose arrays stay in the processor's cache.
BATCH = 8192
# A body that flows freely has a singular tangent. This share of its stiffness is left in the
# Jacobian, and not in the residual, so that the updates stay finite.
KEPT_STIFFNESS = 1e-8


class Condensation:
    """The local equations of one scheme. While `frozen`, what has a history keeps its old value."""

    def __init__(self, unknowns: Unknowns, equations: Mapping[str, Any]) -> None:
        self.unknowns, self.local, self.frozen = unknowns, unknowns.local, False
        local = self.local
        self._new, self._old = (
            unknowns.local_parts(level) for level in (unknowns.new, unknowns.old)
        )
        residuals = [
            part for name in local.fields for part in local.components(name, equations[name])
        ]
        self._tape = Tape(residuals)
        self._own, self._before = (_components(level) for level in (self._new, self._old))
        self._inputs = [leaf for leaf in self._tape.leaves if leaf.terminal is unknowns.new]
        self._names = [name for name, basis in local.bases.items() for _ in basis]
        self._remembers = np.array([local.fields[name].remembers for name in self._names])
        self._sizes = np.array([abs(unknowns.base_values[name]) or 1.0 for name in self._names])
        width = len(self._own) * len(self._inputs)
        self._slopes = fd.Function(local.vectors(max(width, 1)))
        # Where an internal variable's law has branches, as at a threshold, the Jacobian jumps.
        self._internal = np.array([local.fields[name].role == "internal" for name in self._names])
        self._switches = self._tape.tests if self._internal.any() else None
        self._linearized: Array | None = None
        self._tangents = np.zeros((self.local.points.count, len(self._own), len(self._inputs)))
        self._leaves: dict[Leaf, Any] = {}
        self._values = self._previous = np.zeros((0, len(self._own)))

    def solve(self) -> Array:
        """Solve at the new level. Returns the places of the points at which that failed."""
        points = self.local.points
        self._leaves = points.leaves({*self._tape.leaves, *self._own, *self._before})
        start, self._previous = (
            points.rows([self._leaves[leaf] for leaf in level]).T
            for level in (self._own, self._before)
        )
        self._values = start.copy()
        for batch in self._batches():
            if self._is_linear:
                self._values[batch] = self._previous[batch] + self._linear_change(batch)
                continue
            for guess in (start, self._previous):
                self._values[batch] = solve_pointwise(
                    self._system, batch, guess[batch], self._sizes
                )
                if not len(batch := batch[~np.isfinite(self._values[batch]).all(axis=1)]):
                    break
        failed = ~np.isfinite(self._values).all(axis=1)
        self._values[failed] = self._previous[failed]
        # As a change, so that what has not moved keeps every digit.
        changes = self.local.nodal((self._values - self._previous).T)
        for name, function in self._new.items():
            change = changes[:, [own == name for own in self._names]]
            function.dat.data_wo[:] = self._old[name].dat.data_ro + change.reshape(
                function.dat.data_ro.shape
            )
        return points.places[failed]

    def linearize(self) -> None:
        """Tabulate the derivative of each local unknown in each value that its equations read."""
        if not self._inputs:
            return
        count, slopes = (
            len(self._own),
            np.empty((self.local.points.count, len(self._own), len(self._inputs))),
        )
        for batch in self._batches():
            both = self._system(batch, self._values[batch], self._inputs).jacobian
            slopes[batch] = -solve_each(both[..., :count], both[..., count:])
        slopes[~np.isfinite(slopes)] = 0
        if self._switches:
            slopes[:, self._internal] *= 1 - KEPT_STIFFNESS
        self._linearized, self._tangents = self._branches(), slopes
        table = self.local.nodal(slopes.reshape(len(slopes), -1).T)
        self._slopes.dat.data_wo[:] = table.reshape(self._slopes.dat.data_ro.shape)

    def along(
        self, laws: Tape, update: fd.Function
    ) -> tuple[Array, Array, Callable[[Indices, Array], Array]]:
        """By law and point: its value, and the change with an update that the Jacobian foresees.

        The function gives the values at some points, after a share of the update at each.
        """
        points = self.local.points
        moving = [leaf._replace(terminal=update) for leaf in self._inputs]
        changes = points.rows(list(map(points.leaves(moving).get, moving)))
        leaves = points.leaves(laws.leaves) | self._leaves
        found = laws.evaluate(leaves | dict(zip(self._own, self._values.T, strict=True)), self._own)
        induced = np.einsum("pij,jp->ip", self._tangents, changes)
        foreseen = [
            sum(row.get(leaf, 0.0) * part for leaf, part in zip(self._own, induced, strict=True))
            for row in found.slopes
        ]

        def after(chosen: Indices, shares: Array) -> Array:
            other = copy(self)
            other._leaves = {leaf: v[chosen] if np.ndim(v) else v for leaf, v in leaves.items()}
            for leaf, change in zip(self._inputs, changes, strict=True):
                other._leaves[leaf] = other._leaves[leaf] + shares * change[chosen]
            guess = self._values[chosen] + (shares * induced[:, chosen]).T
            values = solve_pointwise(other._system, np.arange(len(chosen)), guess, self._sizes)
            solved = laws.values(other._leaves | dict(zip(self._own, values.T, strict=True)))
            return _stacked(len(chosen), solved).T

        return points.rows(found.values), points.rows(foreseen), after

    def derivative(self, form: ufl.Form) -> ufl.Form:
        """A form's derivative in the global unknowns, through the local ones too."""
        new, trial = self.unknowns.new, fd.TrialFunction(self.unknowns.space)
        total = fd.derivative(form, new, trial)
        inputs = [_of(trial, leaf) for leaf in self._inputs]
        # A force on edges holds gradients within the cell. The inputs' values give most of those.
        flat = ufl.zero(self.local.space.dimension)
        slopes = [
            fd.grad(v) if leaf.axis is None else flat
            for v, leaf in zip(inputs, self._inputs, strict=True)
        ]
        held = extract_coefficients(form) if inputs else ()
        for name, function in self._new.items():
            if function in held:
                change = self._old[name].copy()
                linear = expand_derivatives(ufl.derivative(form, function, change))
                parts = {change: inputs, fd.grad(change): slopes}
                total += ufl.replace(linear, {k: self._induced(name, v) for k, v in parts.items()})
        return total

    def _induced(self, name: str, changes: list[Any]) -> Any:
        """The change of a local unknown, from those of the values that its equations read."""
        rows = [
            sum(self._slopes[row * len(changes) + column] * c for column, c in enumerate(changes))
            for row, owner in enumerate(self._names)
            if owner == name
        ]
        return fd.as_tensor(rows) if self._new[name].ufl_shape else rows[0]

    @property
    def has_switched(self) -> bool:
        """Whether a law is on another branch anywhere than in the last table of derivatives."""
        if not self._switches or self._linearized is None:
            return False
        return anywhere(self.unknowns.comm, self._branches() != self._linearized)

    @cached_property
    def _is_linear(self) -> bool:
        """Whether all are internal variables whose laws are linear in them, as a dashpot's is."""
        if self._switches or not self._internal.all():
            return False
        # A slope that depends on an unknown comes out as an array.
        leaves: dict[Leaf, Any] = dict.fromkeys(self._tape.leaves, np.float64(1))
        found = self._tape.evaluate(leaves | dict.fromkeys(self._own, np.ones(1)), self._own)
        return not any(np.ndim(slope) for row in found.slopes for slope in row.values())

    def _linear_change(self, points: NDArray[np.int_]) -> Array:
        """One of Newton's steps from the old values, which is all that a linear law needs."""
        residual, jacobian, _ = self._system(points, self._previous[points], [])
        if len(jacobian) == 1:
            return -solve_each(jacobian, residual.T[None])[0].T
        return -solve_each(jacobian, residual[..., None])[..., 0]

    def _branches(self) -> Array:
        if not self._switches:
            return np.zeros(0)
        leaves = self._leaves | dict(zip(self._own, self._values.T, strict=True))
        return self.local.points.rows(self._switches.evaluate(leaves).values)

    def _batches(self) -> Iterator[NDArray[np.int_]]:
        count = self.local.points.count
        return (np.arange(first, min(first + BATCH, count)) for first in range(0, count, BATCH))

    def _system(
        self, points: NDArray[np.int_], values: Array, more: list[Leaf] | None = None
    ) -> Linearized:
        """Given `more` leaves to vary, it has no noise, and a uniform Jacobian has one point."""
        leaves = {leaf: v[points] if np.ndim(v) else v for leaf, v in self._leaves.items()}
        leaves |= dict(zip(self._own, np.ascontiguousarray(values.T), strict=True))
        varied = [*self._own, *(more or ())]
        found = self._tape.evaluate(leaves, varied, noise=more is None)
        stack = partial(_stacked, len(points))
        residual, noise = stack(found.values), stack(found.noise)
        rows = [[row.get(leaf, 0.0) for leaf in varied] for row in found.slopes]
        uniform = more is not None and not any(np.ndim(slope) for row in rows for slope in row)
        jacobian = np.array([rows]) if uniform else np.stack(list(map(stack, rows)), 1)
        if self.frozen:
            held = self._remembers
            residual[:, held], noise[:, held] = (values - self._previous[points])[:, held], 0
            jacobian[:, held] = np.eye(len(held), len(varied))[held]
        return Linearized(residual, jacobian, noise)


def _components(functions: Mapping[str, fd.Function]) -> list[Leaf]:
    return [Leaf(f, index) for f in functions.values() for index in np.ndindex(f.ufl_shape)]


def _stacked(count: int, columns: list[Any]) -> Array:
    table = np.empty((count, len(columns)))
    for index, column in enumerate(columns):
        table[:, index] = column
    return table


def _of(function: Any, leaf: Leaf) -> Any:
    """The same component or derivative of another function."""
    if leaf.axis is None:
        return function[leaf.component] if leaf.component else function
    return fd.grad(function)[(*leaf.component, leaf.axis)]
