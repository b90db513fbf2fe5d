"""A steady state: that which the initial values lead to, under the data of t = 0."""

from contextlib import suppress
from typing import Protocol

from modelgen.runtime.nonlinear.snes import StepFailure
from modelgen.runtime.parallel import Array, Mask
from modelgen.runtime.setup.problem import Problem

# A solve that takes more iterations has gone far from its guess.
EASY = 10
# Each easy step lets the next grow faster, between these factors. A failure begins that anew.
GROWTH = (1.5, 10.0)
# They end when they change this share of the whole.
SETTLED = 1e-8
MOST_STEPS, MOST_FAILURES = 1000, 100
# As a multiple of the run, the longest step and the shortest.
LONGEST, SHORTEST = 1e40, 1e-20
NEVER_STEADY = "Does more enter than can leave, or does the body creep for ever?"


class Solves(Protocol):
    """Backward steps with the data of t = 0. A weight is one over a step's length."""

    @property
    def iterations(self) -> int:
        """Newton's, in all solves so far."""

    def solve(self, values: Array, weight: float, held: Mask | None) -> tuple[Array, Array]:
        """From some values, with some entries held. Gives the solution and its residual."""

    def is_solved(self, values: Array, weight: float, changes: Array) -> bool:
        """Whether a step from these values closes each row of each balance with no change."""


def is_open(problem: Problem) -> bool:
    """Whether the surroundings settle the level of every field, and its past does not."""
    fed = {condition.balance for condition in problem.conditions if condition.uses_unknowns}
    if any(
        field.remembers
        for field in problem.unknowns.every.values()
        if field.role == "internal" or not field.flows
    ):
        return False
    return all(name in fed or problem.drained(name) for name in problem.balances)


def find_steady(problem: Problem, solves: Solves, values: Array) -> tuple[Array, Array]:
    """Directly, if that is easy. A hard solve may end at a root that no flow leads to."""
    if is_open(problem):
        with suppress(StepFailure):
            before = solves.iterations
            found, residual = solves.solve(values, 0, None)
            changes = problem.unknowns.largest(found - values)
            if solves.iterations - before <= EASY and solves.is_solved(found, 0, changes):
                return found, residual
    return _by_steps(problem, solves, _with_contents(problem, solves, values))


def _with_contents(problem: Problem, solves: Solves, values: Array) -> Array:
    """The values, with what the cells hold at the initial pressures."""
    unknowns = problem.unknowns
    if all(field.remembers for field in unknowns.local.fields.values()):
        return values
    implied = unknowns.mask(condition.unknown for condition in problem.start.implied)
    return problem.prescribed.impose(solves.solve(problem.initial, 0, ~implied)[0])


def _by_steps(problem: Problem, solves: Solves, values: Array) -> tuple[Array, Array]:
    """Ever longer steps keep what is sealed in, and follow the way that the fields would take."""
    unknowns, first, names = problem.unknowns, values, problem.unknowns.evolving
    dt = end = problem.case.time.end
    cause, failures, growth = "the fields never settle", 0, GROWTH[1]
    for _ in range(MOST_STEPS):
        if failures == MOST_FAILURES or not SHORTEST < dt / end < LONGEST:
            break
        before = solves.iterations
        try:
            later, residual = solves.solve(values, 1 / dt, None)
        except StepFailure as failure:
            cause, failures = str(failure), failures + 1
            dt, growth = dt / max(growth, 4), GROWTH[0]
            continue
        change, whole = (unknowns.largest(later - since, names) for since in (values, first))
        has_settled = change <= SETTLED * whole + 1e-14 * unknowns.natural_sizes(later, names)
        # A step also changes little if it is short beside a slow process. A far longer one tells.
        changes = unknowns.largest(later - first)
        if has_settled.all() and solves.is_solved(later, SETTLED**2 / dt, changes):
            return later, residual
        is_easy = solves.iterations - before <= EASY / 2
        growth = min(growth * GROWTH[0], GROWTH[1]) if is_easy else GROWTH[0]
        values, dt = later, dt * growth
    raise StepFailure(f"{cause}. {NEVER_STEADY}")
