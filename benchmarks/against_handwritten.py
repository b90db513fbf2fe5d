"""The paper's footing, generated and hand-written."""

from pathlib import Path
from typing import Any

import click
import clock
import numpy as np
from paper import SIDES, Comparison, compare_footing, footing_run
from tables import agreement, head, row

import modelgen
from modelgen.case import load_case
from modelgen.shipped import models_directory

CASE = models_directory() / "cases" / "footing_roller.toml"
PAPER_STEPS = 2000
# The paper's settings are timed on this many stretches of the run, of this many steps.
STRETCHES, STRETCH = 4, 3
# Shares of the largest change in energy or mass. Solved tightly, the hand-written scheme is ours.
# At the authors' tolerances it loses a little mass in every step, and that adds up.
SAME_SCHEME, DRIFT = 1e-8, 0.03
CHECKED_CELLS, CHECKED_STEPS = 16, 60


def one_footing(cells: int, steps: int, full: bool, folder: Path) -> None:
    """Print the time of a whole run between rollers, under each solver."""
    import handwritten

    module = modelgen.build("powerlaw")
    changes = {"mesh.cells": [cells, cells], "time.end": steps * 1e-3, "output": {"fields": 0}}
    _check_scheme(module)
    limit = _one_pass(module, changes)
    began = clock.now()
    history = modelgen.run(module, CASE, changes, output=folder).history
    ours = clock.now() - began

    def report(solver: str, seconds: float, mark: str = "", difference: str = "") -> None:
        figures = f"{seconds:,.0f}", f"{seconds / steps:.3f}", f"{seconds / ours:.2f}"
        row(solver, *(figure + mark for figure in figures), difference)

    head("Solver", "Seconds", "A step", "Over generated", "Answer differs by")
    report("The limit: one pass over the factors a step", limit * steps, "*")
    report("Generated", ours)
    for solver in handwritten.SOLVERS:
        handwritten.footing(solver, 2, [1], {})
    states = dict.fromkeys(_starts(steps))
    began = clock.now()
    taken = handwritten.footing("reused LU", cells, range(1, steps + 1), states)
    report("Hand-tuned: one LU, kept", clock.now() - began, "", _compared(taken, history))
    starts, count = ({0: None}, steps) if full else (states, STRETCH)
    taken, seconds = _papers_settings(cells, starts, count, "roller")
    report("The paper's settings", seconds * steps, "*" * (not full), _compared(taken, history))
    sampled = f", and the paper's settings from {STRETCHES} stretches of {STRETCH} steps"
    print(f"\n* The limit is extrapolated from single passes{sampled * (not full)}.")


def nine_footings(cells: int, full: bool, folder: Path) -> None:
    """Print the nine footings with automatic steps, which must meet the paper's table."""
    changes = {"mesh.cells": [cells, cells], "time.step": "auto", "output.fields": 0}
    table, totals = Comparison(folder), dict.fromkeys(SIDES, 0.0)
    for sides in SIDES:
        for gamma in (1, 2, 5):
            began = clock.now()
            history = footing_run(table, gamma, sides, changes).history
            totals[sides] += clock.now() - began
            compare_footing(table, gamma, sides, history)
    print()
    head("Sides", "Seconds, generated", "Seconds, paper's settings", "Ratio")
    count = PAPER_STEPS if full else STRETCH
    for sides, ours in totals.items():
        theirs = 3 * PAPER_STEPS * _papers_settings(cells, {0: None}, count, sides)[1]
        row(sides, f"{ours:.0f}", f"{theirs:,.0f}*", f"{theirs / ours:.0f}*")
    print(f"\n* Extrapolated from the first {count} steps at gamma = 2.")
    if table.misses:
        raise click.ClickException(f"{table.misses} of the paper's figures were missed")


def _starts(steps: int) -> list[int]:
    return [int((index + 0.5) * steps / STRETCHES) - 1 for index in range(STRETCHES)]


def _papers_settings(
    cells: int, states: dict[int, Any], count: int, sides: str
) -> tuple[dict, float]:
    """So many steps on from each state, and their mean time, less the first with its set-up."""
    import handwritten

    numbers = [start + step for start in states for step in range(1, count + 1)]
    taken = handwritten.footing("paper's settings", cells, numbers, states, sides)
    return taken, float(np.mean([step.seconds for step in taken.values()][1:]))


def _check_scheme(module: Any) -> None:
    import handwritten

    changes = {"mesh.cells": [CHECKED_CELLS] * 2, "time.end": CHECKED_STEPS * 1e-3}
    history = modelgen.run(module, CASE, changes | {"output": {"fields": 0}}).history
    taken = handwritten.footing("converged", CHECKED_CELLS, range(1, CHECKED_STEPS + 1), {})
    _compared(taken, history, SAME_SCHEME)


def _compared(taken: dict[int, Any], history: dict[str, np.ndarray], allowed: float = DRIFT) -> str:
    ours = np.array([history[name] - history[name][0] for name in ("energy", "mass_rho")]).T
    theirs = np.array([(step.energy, step.mass) for step in taken.values()])
    differences = np.abs(theirs - ours[list(taken)]) / np.abs(ours).max(axis=0)
    return agreement("A hand-written solver", differences.max(), allowed)


def _one_pass(module: Any, changes: dict[str, Any]) -> float:
    """The seconds that the run's preconditioner takes. This also compiles the run's kernels."""
    from modelgen.runtime.simulation import Simulation

    march = Simulation(module, load_case(CASE, module.SPEC, changes), None, "new").march
    march.advance()
    preconditioner = march.stepper.newton.preconditioner
    right, result = preconditioner.getOperators()[0].createVecs()
    right.setRandom()
    seconds = []
    for _ in range(9):
        began = clock.now()
        preconditioner.apply(right, result)
        seconds.append(clock.now() - began)
    march.close()
    return float(np.median(seconds))
