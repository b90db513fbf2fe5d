"""Time the generated solver against hand-written ones on the paper's footing, on one core.

The slow baselines run for a few steps only, and their whole runs are extrapolated from those.
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import click
import numpy as np
from paper import SIDES, Comparison, compare_footing, footing_run

import modelgen
from modelgen.resources import models_directory

PAPER_STEPS = 2000
SLOW_STEPS = 4


def generated(cells: int, steps: int, folder: Path) -> tuple[float, dict[str, np.ndarray]]:
    """The seconds per step with the history written, the first factorization included."""
    changes = {"mesh.cells": [cells, cells], "time.end": steps * 1e-3, "output": {"fields": 0}}
    case = models_directory() / "cases" / "footing_roller.toml"
    result = modelgen.run("powerlaw", case, changes, output=folder, overwrite=True)
    timings = result.summary["timings"]
    return (timings["steps"] + timings["output"]) / steps, result.history


def per_step(cells: int, steps: int, folder: Path) -> None:
    """Print the time of a step between rollers, under each solver."""
    generated(cells, 2, folder)
    ours, history = generated(cells, steps, folder)
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print("| Solver | Steps timed | Seconds a step | Over generated |\n| --- | --- | --- | --- |")
    print(f"| generated, in {gigabytes:.2f} GB | {steps} | {ours:.3f} | 1 |", flush=True)

    import handwritten

    for solver in handwritten.SOLVERS:
        # The reused LU is renewed in a cycle, and its first step also compiles.
        count = min(steps, handwritten.REUSED_FOR + 1) if solver == "reused LU" else SLOW_STEPS
        seconds, energies, masses = handwritten.footing(solver, cells, count)
        for column, values in (("energy", energies), ("mass_rho", masses)):
            change = history[column][1 : count + 1] - history[column][0]
            if not np.allclose(np.array(values) - 1, change, rtol=1e-6, atol=1e-11):
                raise click.ClickException(
                    f"{solver} and the generated solver disagree in {column}"
                )
        theirs = np.mean(seconds[1:])
        print(f"| {solver} | {count - 1} | {theirs:.3f} | {theirs / ours:.1f} |", flush=True)


def all_footings(cells: int, folder: Path) -> int:
    """Print the nine footings with automatic steps, and return how many figures they missed."""
    import handwritten

    changes = {"mesh.cells": [cells, cells], "time.step": "auto", "output.fields": 0}
    table, totals = Comparison(folder), {}
    for sides in SIDES:
        ours = 0.0
        for gamma in (1, 2, 5):
            # This compiles the kernels, as the first step of the baseline does.
            footing_run(table, gamma, sides, changes | {"mesh.cells": [2, 2]})
            began = time.perf_counter()
            history = footing_run(table, gamma, sides, changes).history
            ours += time.perf_counter() - began
            compare_footing(table, gamma, sides, history)
        seconds, _, _ = handwritten.footing("paper's settings", cells, SLOW_STEPS, sides)
        totals[sides] = np.array([ours, 3 * PAPER_STEPS * np.mean(seconds[1:])])
    print("\n| Sides | Seconds, generated | Seconds, paper's settings | Ratio |")
    print("| --- | --- | --- | --- |")
    for sides, (ours, theirs) in (totals | {"all nine": sum(totals.values())}).items():
        print(f"| {sides} | {ours:.0f} | {theirs:,.0f} | {theirs / ours:.0f} |")
    return table.misses


@click.command(help=__doc__)
@click.option("--cells", default=128, show_default=True)
@click.option("--steps", default=PAPER_STEPS, show_default=True, help="Of the generated solver.")
@click.option(
    "--footings/--no-footings", default=True, help="Also run all nine with automatic steps."
)
def main(cells: int, steps: int, footings: bool) -> None:
    with tempfile.TemporaryDirectory() as folder:
        per_step(cells, steps, Path(folder))
        print()
        sys.exit(footings and all_footings(cells, Path(folder)) > 0)


if __name__ == "__main__":
    main()
