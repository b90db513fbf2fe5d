"""The state at t = 0: in equilibrium with bare or with loaded walls, or steady."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from modelgen.errors import SolveError
from modelgen.runtime.parallel import Array, Mask, anywhere
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.solver.newton import StepFailure
from modelgen.runtime.stepping.start_warnings import warn_of_data, warn_of_state

# Solves one backward step of this weight from some values, with the data at t = 0, and some entries
# held. It gives the solution and its residual.
Solve = Callable[[Array, float, Mask | None], tuple[Array, Array]]
# The steps towards a steady state grow by this factor, until they change this share of the whole.
GROWTH, SETTLED = 10.0, 1e-8
MOST_STEPS = 40
NEVER_STEADY = "Does more enter than can leave, or does the body creep for ever?"


def starting_values(problem: Problem) -> Array:
    """The initial values, with those prescribed ones that hold from before the start."""
    start, unknowns = problem.case.start, problem.unknowns
    if start == "unloaded":
        return problem.initial
    problem.prescribed.set_time(0.0, 0.0)
    imposed = problem.prescribed.impose(problem.initial)
    forced = unknowns.mask(unknowns.having("takes_force"), len(imposed))
    return imposed if start == "steady" else np.where(forced, imposed, problem.initial)


def find_start(problem: Problem, solve: Solve) -> tuple[Array, Array | None, bool]:
    """The state, its residual if it was solved for, and whether it is at rest."""
    unknowns, start, values = problem.unknowns, problem.case.start, starting_values(problem)
    warn_of_data(problem)
    given = unknowns.mask(problem.start.held)
    held = None if start == "steady" else given
    if problem.solution or not (
        held is None or unknowns.local.fields or anywhere(problem.comm, ~held)
    ):
        return values, None, False
    try:
        values, residual = (
            _steady(problem, solve, values) if held is None else solve(values, 0, held)
        )
    except StepFailure as failure:
        sought = "steady state" if held is None else "initial equilibrium"
        raise SolveError(f"no {sought} was found: {failure}") from None
    if start != "unloaded" and (held is not None or is_open(problem)):
        # A solve is accurate to a share of what it changes, and ground at rest must stay so.
        with suppress(StepFailure):
            values, residual = solve(values, 0, held)
    evolving = unknowns.mask(unknowns.having("takes_initial"))
    still = not anywhere(problem.comm, residual[evolving] != 0) and len(unknowns.evolving) <= len(
        unknowns.state_names
    )
    at_rest = held is None or still
    warn_of_state(problem, values, residual, at_rest)
    return values, residual, at_rest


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


def _steady(problem: Problem, solve: Solve, values: Array) -> tuple[Array, Array]:
    """Directly if that is possible; or else by ever longer steps, which keep what is sealed in."""
    if is_open(problem):
        with suppress(StepFailure):
            return solve(values, 0, None)
    unknowns, first, dt = problem.unknowns, values, problem.case.time.end
    changes: list[Array] = []
    cause = f"the fields never settle. {NEVER_STEADY}"
    for _ in range(MOST_STEPS):
        try:
            later, residual = solve(values, 1 / dt, None)
        except StepFailure as failure:
            dt, changes = dt / GROWTH**2, []
            cause = f"{failure}. {NEVER_STEADY}"
            continue
        changes.append(unknowns.largest(later - values, unknowns.evolving))
        noise = 1e-14 * unknowns.natural_sizes(later, unknowns.evolving)
        values, dt = later, dt * GROWTH
        # While steps are short beside a slow process, each changes more than the last.
        allowed = (
            np.minimum(
                SETTLED * unknowns.largest(values - first, unknowns.evolving), changes[-2:][0]
            )
            + noise
        )
        if len(changes) > 2 and (changes[-1] <= allowed).all():
            return values, residual
    raise StepFailure(cause)
