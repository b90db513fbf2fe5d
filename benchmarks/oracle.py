"""Check `run` against a module's plain `Solver`, on seeded random cases.

It fails if they differ with the stabilizations off, or if the defaults are too much further from a
refined solution. To repeat one case: oracle.py seepage --seed 7 --count 1
"""

import os

os.environ["OMP_NUM_THREADS"] = "1"
os.environ["LOOPY_NO_CACHE"] = "1"

import argparse
import gc
import sys
import warnings
from collections import defaultdict
from functools import cache
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np
import tables
from plain_solver import differences, solver_for
from random_cases import KINDS, random_case

import modelgen
from modelgen.errors import ModelgenError
from modelgen.script import RARELY
from modelgen.shipped import models_directory

UNSTABILIZED = {"time.lumping": False, "time.limiter": False}
# As a share of a field's range. Each step may leave 1e-8 of its change, in each of the two solvers.
AGREEMENT = 1e-6
# The defaults may have this many times the plain scheme's error, and this share of the range more.
# A pressure that does not overshoot has drained more of the first cell, which the settlement shows.
FACTOR, DISPLACEMENT_FACTOR, MARGIN = 1.3, 3.0, 0.05
FINER_STEPS, FINER_CELLS = 4, {1: 8, 2: 4}


class Comparison(NamedTuple):
    """The largest difference from the `Solver`, and each field's errors, default and plain."""

    kind: str
    seed: int
    difference: float
    errors: dict[str, tuple[float, float]]
    failure: str = ""

    @property
    def faults(self):
        found = [self.failure] if self.failure else []
        if not self.difference <= AGREEMENT:
            found.append(f"run and Solver differ by {self.difference:.1e}")
        for name, (default, plain) in self.errors.items():
            factor = DISPLACEMENT_FACTOR if name.startswith("u_") else FACTOR
            if not default <= factor * plain + MARGIN:
                found.append(f"{name} is {default:.1%} off by default, and {plain:.1%} plain")
        return found


@cache
def module_of(model):
    return modelgen.build(models_directory() / f"{model}.py")


def compare(kind, seed, **choices):
    model, case = random_case(kind, seed, **choices)
    module, time = module_of(model), case["time"]
    times = np.arange(1, round(time["end"] / time["step"]) + 1) * time["step"]
    with warnings.catch_warnings(action="ignore"):
        try:
            default, plain = modelgen.run(module, case), None
            # With one scalar and no lumping, there is nothing to switch off.
            if default.summary["lumping"] or len(module.SPEC.having("takes_inflow")) > 1:
                plain = modelgen.run(module, case, UNSTABILIZED)
            errors = _errors(module, case, times, default, plain) if plain else {}
            solver = solver_for(module, case, solver_parameters=_direct(module))
            difference = max(differences(solver, len(times), plain or default).values())
        except ModelgenError as error:
            return Comparison(kind, seed, 0.0, {}, str(error))
    unclosed = (text for text in default.summary["warnings"] if "is not accounted for" in text)
    return Comparison(kind, seed, difference, errors, next(unclosed, ""))


def _compared(task):
    return compare(*task)


def _direct(module):
    """Factors take a small problem in half the time."""
    return {} if module.SOLVER_PARAMETERS.get("pc_type") == "fieldsplit" else None


def _errors(module, case, times, *runs):
    """By field, each run's root mean square error over all probes and steps, over its range."""
    cells, fields = case["mesh"]["cells"], defaultdict(list)
    finer = {
        "time.step": case["time"]["step"] / FINER_STEPS,
        "mesh.cells": [count * FINER_CELLS[len(cells)] for count in cells],
    }
    refined = modelgen.run(module, case, UNSTABILIZED | finer).history
    for column in (column for column in refined if column.startswith("at")):
        fields[column.partition(".")[2]].append(column)

    def error(history, columns):
        ours, right = (
            np.array([np.interp(times, run["time"], run[column]) for column in columns])
            for run in (history, refined)
        )
        size = max(np.ptp(right), 1e-9 * np.abs(right).max(), 1e-300)
        return float(np.sqrt(np.mean((ours - right) ** 2)) / size)

    return {name: tuple(error(run.history, own) for run in runs) for name, own in fields.items()}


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
    with get_context("spawn").Pool(given.jobs, gc.set_threshold, (RARELY,), 100) as pool:
        for one in pool.imap(_compared, tasks):
            found.append(one)
            for fault in one.faults:
                print(f"{one.kind} {one.seed}: {fault}", flush=True)
        pool.close()
        pool.join()
    tables.head(
        "Kind", "Cases", "Faults", "Largest difference", "Error over plain", "In displacement"
    )
    for kind in kinds:
        own, ratios = [one for one in found if one.kind == kind], ([], [])
        for name, (default, plain) in (pair for one in own for pair in one.errors.items()):
            ratios[name.startswith("u_")].extend([default / plain] if plain > AGREEMENT else [])
        faults, difference = sum(bool(one.faults) for one in own), max(o.difference for o in own)
        medians = (f"{np.median(each):.2f}" if each else "" for each in ratios)
        tables.row(f"`{kind}`", len(own), faults, f"{difference:.0e}", *medians)
    return any(one.faults for one in found)


if __name__ == "__main__":
    sys.exit(main())
