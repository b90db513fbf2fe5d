"""Check `run` against a module's plain `Solver`, on seeded random cases.

python benchmarks/oracle.py                  # a thousand cases
python benchmarks/oracle.py seepage --seed 7 # one of them
"""

import argparse
import sys
import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np
from plain_solver import differences, solver_for
from random_cases import KINDS, random_case

import modelgen
from modelgen.errors import ModelgenError
from modelgen.shipped import models_directory

UNSTABILIZED = {"time.lumping": False, "time.limiter": False}
# As shares of a field's range. Each step may leave 1e-8 of its change, in each of the two solvers.
AGREEMENT = 1e-6
# The defaults may be this many times further from the refined solution, and this share more.
FACTOR, MARGIN = 1.25, 0.02
FINER_STEPS, FINER_CELLS = 4, {1: 8, 2: 4}


class Comparison(NamedTuple):
    """The worst field's difference from the `Solver`, and its errors with and without defaults."""

    kind: str
    seed: int
    difference: float = 0.0
    default_error: float = 0.0
    plain_error: float = 0.0
    failure: str = ""

    @property
    def faults(self):
        found = [self.failure] if self.failure else []
        if not self.difference <= AGREEMENT:
            found.append(f"run and Solver differ by {self.difference:.1e}")
        if not self.default_error <= FACTOR * self.plain_error + MARGIN:
            found.append(f"errors of {self.default_error:.3f}, and {self.plain_error:.3f} plain")
        return found


@cache
def module_of(model):
    return modelgen.build(models_directory() / f"{model}.py")


def compare(kind, seed, **choices):
    model, case = random_case(kind, seed, **choices)
    module, time, cells = module_of(model), case["time"], case["mesh"]["cells"]
    finer = {
        "time.step": time["step"] / FINER_STEPS,
        "mesh.cells": [count * FINER_CELLS[len(cells)] for count in cells],
    }
    with warnings.catch_warnings(action="ignore"):
        try:
            default, plain, refined = (
                modelgen.run(module, case, changes)
                for changes in ({}, UNSTABILIZED, UNSTABILIZED | finer)
            )
            solver = solver_for(module, case)
            for _ in range(round(time["end"] / time["step"])):
                solver.step()
        except ModelgenError as error:
            return Comparison(kind, seed, failure=str(error))
    times = np.arange(1, round(time["end"] / time["step"]) + 1) * time["step"]
    errors = [_errors(run.history, refined.history, times) for run in (default, plain)]
    worst = max(errors[0], key=lambda name: errors[0][name] - FACTOR * errors[1][name])
    difference = max(differences(solver, plain).values())
    return Comparison(kind, seed, difference, errors[0][worst], errors[1][worst])


def _errors(history, refined, times):
    """By field, the largest error at any probe and step, as a share of the field's range."""
    fields = defaultdict(list)
    for column in (column for column in refined if column.startswith("at")):
        fields[column.partition(".")[2]].append(column)

    def table(run, columns):
        return np.array([np.interp(times, run["time"], run[column]) for column in columns])

    found = {}
    for name, columns in fields.items():
        whole = np.array([refined[column] for column in columns])
        size = max(np.ptp(whole), 1e-9 * np.abs(whole).max(), 1e-300)
        found[name] = np.abs(table(history, columns) - table(refined, columns)).max() / size
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kinds", nargs="*", help=f"some of {', '.join(KINDS)}")
    parser.add_argument("--count", type=int, default=1000, help="how many cases in all")
    parser.add_argument("--seed", type=int, default=0, help="the first seed of each kind")
    parser.add_argument("--jobs", type=int, default=2)
    given = parser.parse_args()
    kinds = given.kinds or list(KINDS)
    tasks = [(kinds[n % len(kinds)], given.seed + n // len(kinds)) for n in range(given.count)]
    found = []
    # Firedrake keeps much of each solver that it has made, so the workers are renewed.
    with ProcessPoolExecutor(given.jobs, get_context("spawn"), max_tasks_per_child=100) as pool:
        for one in pool.map(compare, *zip(*tasks, strict=True)):
            found.append(one)
            for fault in one.faults:
                print(f"{one.kind} {one.seed}: {fault}", flush=True)
    print(
        "| Kind | Cases | Faults | Largest difference | Largest added error |\n"
        + "| --- " * 5
        + "|"
    )
    for kind in kinds:
        own = [one for one in found if one.kind == kind]
        print(
            f"| `{kind}` | {len(own)} | {sum(bool(one.faults) for one in own)} "
            f"| {max(one.difference for one in own):.0e} "
            f"| {max(one.default_error - one.plain_error for one in own):.1%} |"
        )
    return any(one.faults for one in found)


if __name__ == "__main__":
    sys.exit(main())
