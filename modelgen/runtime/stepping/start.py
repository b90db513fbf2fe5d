"""The state at t = 0: in equilibrium with bare or with loaded walls, or steady."""

from contextlib import suppress

import numpy as np

from modelgen.errors import SolveError
from modelgen.runtime.nonlinear.snes import StepFailure
from modelgen.runtime.parallel import Array, anywhere
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.stepping.start_warnings import warn_if_unresolved, warn_of_state
from modelgen.runtime.stepping.steady import Solves, find_steady, is_open


def starting_values(problem: Problem) -> Array:
    """The initial values, with those prescribed ones that hold from before the start."""
    start, unknowns = problem.case.start, problem.unknowns
    if start == "unloaded":
        return problem.initial
    problem.prescribed.set_time(0.0, 0.0)
    imposed = problem.prescribed.impose(problem.initial)
    forced = unknowns.mask(unknowns.having("takes_force"), len(imposed))
    return imposed if start == "steady" else np.where(forced, imposed, problem.initial)


def find_start(problem: Problem, solves: Solves) -> tuple[Array, Array | None, bool]:
    """The state, its residual if it was solved for, and whether it is at rest."""
    unknowns, start, values = problem.unknowns, problem.case.start, starting_values(problem)
    given = unknowns.mask(problem.start.held)
    held = None if start == "steady" else given
    if problem.solution or not (
        held is None or unknowns.local.fields or anywhere(problem.comm, ~held)
    ):
        return values, None, False
    try:
        values, residual = (
            find_steady(problem, solves, values) if held is None else solves.solve(values, 0, held)
        )
    except StepFailure as failure:
        sought = "steady state" if held is None else "initial equilibrium"
        raise SolveError(f"no {sought} was found: {failure}") from None
    if start != "unloaded" and (held is not None or is_open(problem)):
        # A solve is accurate to a share of what it changes, and ground at rest must stay so.
        with suppress(StepFailure):
            found, (values, residual) = values, solves.solve(values, 0, held)
            warn_if_unresolved(problem, found, values)
    evolving = unknowns.mask(unknowns.having("takes_initial"))
    still = not anywhere(problem.comm, residual[evolving] != 0) and len(unknowns.evolving) <= len(
        unknowns.state_names
    )
    at_rest = held is None or still
    warn_of_state(problem, values, residual, at_rest)
    return values, residual, at_rest
