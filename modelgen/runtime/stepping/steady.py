"""A steady state: that which the initial values lead to, under the data of t = 0."""

from contextlib import AbstractContextManager, suppress
from typing import Protocol

import numpy as np

from modelgen.case.explicit import ANY_NUMBER
from modelgen.case.expression import Expression
from modelgen.runtime.nonlinear.snes import StepFailure
from modelgen.runtime.parallel import Array, Mask
from modelgen.runtime.setup.conditions.condition import Condition
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.stepping.sealed import Sealed

# A solve that takes more iterations has gone far from its guess.
EASY = 10
# Each easy step lets the next grow faster, between these factors. A failure begins that anew.
GROWTH = (1.5, 10.0)
# They end when they change this share of the whole.
SETTLED = 1e-8
MOST_STEPS, MOST_FAILURES = 1000, 100
# As a multiple of the first, the longest step and the shortest.
LONGEST, SHORTEST = 1e40, 1e-20
# Values of an unknown, in any units, over which a leak is seen to be linear.
LEVELS = np.array([1.0, 1e3, 1e6, 1e9, 1e12])
NEVER_STEADY = "Does more enter than can leave, or does the body creep for ever?"


class Solves(Protocol):
    """Backward steps with the data of t = 0. A weight is one over a step's length."""

    @property
    def iterations(self) -> int:
        """Newton's, in all solves so far."""

    def solve(self, values: Array, weight: float, held: Mask | None) -> tuple[Array, Array]:
        """From some values, with some entries held. Gives the solution and its residual."""

    def is_steady(self, values: Array, weight: float, first: Array) -> bool:
        """Whether a step from these values, reached from the `first`, would change nothing."""

    def supplied(self, values: Array) -> Array:
        """What the supplies add to each row's residual."""

    def adding(self, rows: Array) -> AbstractContextManager[None]:
        """Meanwhile, the residuals have these added."""


def is_open(problem: Problem, surely: bool = True) -> bool:
    """Whether the surroundings settle the level of every field, and its past does not.

    Unless `surely`, a wall counts that does so only while it is open.
    """
    fed = {
        c.balance
        for c in problem.conditions
        if (_settles(problem, c) if surely else c.uses_unknowns)
    }
    if any(
        field.remembers
        for field in problem.unknowns.every.values()
        if field.role == "internal" or not field.flows
    ):
        return False
    return fed.issuperset(problem.undrained)


def _settles(problem: Problem, condition: Condition) -> bool:
    """Whether it is a leak that is linear in the field's own level.

    One that can shut, as a seepage face can, leaves the level to the past while it is shut.
    """
    value, field = condition.values[0], problem.unknowns.every[condition.balance]
    own = value.names & {field.name, field.potential, "p" if field.traits.conserved else None}
    if condition.is_force or not own or not isinstance(value, Expression):
        return False
    levels = np.r_[-LEVELS[::-1], LEVELS]
    known = {name: np.float64(ANY_NUMBER.plain) for name in value.names}
    rates = value.evaluate(known | dict.fromkeys(own, levels))
    line = rates[0] + (rates[-1] - rates[0]) * (levels - levels[0]) / np.ptp(levels)
    return bool(np.abs(rates - line).max() < 1e-9 * np.ptp(rates))


def find_steady(problem: Problem, solves: Solves, values: Array) -> tuple[Array, Array]:
    """Directly, if that is easy. A hard solve may end at a root that no flow leads to."""
    if is_open(problem):
        with suppress(StepFailure):
            before = solves.iterations
            found, residual = solves.solve(values, 0, None)
            if solves.iterations - before <= EASY and solves.is_steady(found, 0, values):
                return found, residual
    values = _with_contents(problem, solves, values)
    sealed = Sealed(problem, solves.supplied(values))
    with solves.adding(-sealed.mismatch):
        return _by_steps(problem, solves, values, sealed)


def _with_contents(problem: Problem, solves: Solves, values: Array) -> Array:
    """The initial state, with what the body holds at the initial pressures, and under its loads.

    The walls' values are not in it, since to put them in would change what it holds.
    """
    unknowns = problem.unknowns
    states = problem.module.SPEC.names("density", "temperature", "field", "internal")
    if problem.displacement and problem.case.initial.keys() - {*states}:
        forced = unknowns.mask(unknowns.having("takes_force"), len(values))
        loaded = np.where(forced, values, problem.initial)
        with suppress(StepFailure):
            return solves.solve(loaded, 0, unknowns.mask(problem.start.held))[0]
    implied = [condition.unknown for condition in problem.start.implied]
    implied = unknowns.with_walls([*implied, *filter(unknowns.is_led, unknowns.fields)])
    if not implied and all(field.remembers for field in unknowns.local.fields.values()):
        return problem.initial
    return solves.solve(problem.initial, 0, ~unknowns.mask(implied))[0]


def _by_steps(
    problem: Problem, solves: Solves, values: Array, sealed: Sealed
) -> tuple[Array, Array]:
    """Ever longer steps keep what is sealed in, and follow the way that the fields would take."""
    unknowns, first, names = problem.unknowns, values, problem.unknowns.evolving
    dt = end = min(problem.case.time.end, sealed.ample_step())
    cause, failures, growth = "the fields never settle", 0, GROWTH[1]
    for _ in range(MOST_STEPS):
        if failures == MOST_FAILURES or not SHORTEST < dt / end < LONGEST:
            break
        before = solves.iterations
        try:
            later, residual = solves.solve(values, 1 / dt, None)
            sealed.check(residual, dt)
        except StepFailure as failure:
            cause, failures = str(failure), failures + 1
            dt, growth = dt / max(growth, 4), GROWTH[0]
            continue
        change, whole = (unknowns.largest(later - since, names) for since in (values, first))
        has_settled = change <= SETTLED * whole + 1e-14 * unknowns.natural_sizes(later, names)
        # A step also changes little if it is short beside a slow process. A far longer one tells.
        if has_settled.all() and solves.is_steady(later, SETTLED**2 / dt, first):
            return later, residual
        is_easy = solves.iterations - before <= EASY / 2
        growth = min(growth * GROWTH[0], GROWTH[1]) if is_easy else GROWTH[0]
        values, dt = later, dt * growth
    raise StepFailure(f"{cause}.{sealed.unmatched} {NEVER_STEADY}")
