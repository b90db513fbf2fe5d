"""Orders of convergence in space and time, against a manufactured solution."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from types import ModuleType
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.derive.system import System
from modelgen.runtime.simulation import Result, simulate
from modelgen.verify.findings import ORDER_SLACK, Finding, at_most
from modelgen.verify.orders import BY_CELL, Order, order_in_space, order_in_time, order_on_one_mesh

# By dimension. The numbers of steps are odd: a centred scheme hides a wrong force balance at
# every other step.
CELLS = {1: (16, 32, 64), 2: (8, 16, 32), 3: (3, 6, 12)}
STEPS_WITH_CELLS = (9, 19, 39)
STEPS_ALONE = (8, 16, 32, 64)
# Differences below this share of a field's change are the solver's tolerance, not the scheme's.
NOISE = 1e-7
Case = dict[str, Any]


def in_space(system: System, module: ModuleType, case: Case, label: str) -> Iterator[Finding]:
    """Refine the mesh, and the step along with it. Any inconsistent term stalls the error."""
    runs = refined(partial(_simulate, module), case)
    yield from space_orders(system, runs, f"order in space, {label}", case["time"]["scheme"])
    history = runs[min(runs)].history
    turnover = sum(np.ptp(history[name]) for name in ("energy", "dissipated", "work", "exchanged"))
    yield at_most(
        f"energy ledger, {label}", "defect / turnover", abs(history["defect"][-1]) / turnover, 0.02
    )


def in_time(system: System, module: ModuleType, case: Case, label: str) -> Iterator[Finding]:
    """Halve the step on one mesh. The differences between runs leave out the mesh's error."""
    cells, check = CELLS[len(case["mesh"]["size"])][0], f"order in time, {label}"
    # On so coarse a mesh the limiter may act, and what it cuts is of first order in the step.
    unlimited = {"time.limiter": False}
    runs = [_simulate(module, case, _level(case, cells, n) | unlimited) for n in STEPS_ALONE]
    sizes = [case["time"]["end"] / steps for steps in STEPS_ALONE[:-1]]
    expected = order_on_one_mesh(system, case["time"]["scheme"])
    for name in module.SPEC.names("displacement", "density", "temperature", "internal"):
        values = [_gathered(run.field(name)) for run in runs]
        errors = [float(np.sqrt(np.mean((a - b) ** 2))) for a, b in pairwise(values)]
        silent = errors[0] <= NOISE * np.ptp(values[-1])
        yield _order(check, name, sizes, [0.0] if silent else errors, expected, expected.value < 2)


def refined(run: Callable[[Case, Case], Result], case: Case) -> dict[float, Result]:
    """Runs on ever finer meshes, by the size of a cell."""
    size = case["mesh"]["size"]
    levels = zip(CELLS[len(size)], STEPS_WITH_CELLS, strict=True)
    return {size[0] / cells: run(case, _level(case, cells, steps)) for cells, steps in levels}


def space_orders(
    system: System, runs: dict[float, Result], check: str, scheme: str = "bdf2"
) -> Iterator[Finding]:
    """The order of each field's error."""
    for name in runs[min(runs)].summary["errors"]:
        errors = [run.summary["errors"][name] for run in runs.values()]
        expected = min(
            order_in_space(system, name), order_in_time(system, scheme), key=lambda o: o.value
        )
        if "elements" in runs[min(runs)].summary["case"]:
            expected = BY_CELL
        yield _order(check, name, list(runs), errors, expected)


def _simulate(module: ModuleType, case: Case, changes: Case) -> Result:
    return simulate(module, case, overrides=changes)


def _level(case: Case, cells: int, steps: int) -> Case:
    return {
        "mesh.cells": [cells] * len(case["mesh"]["size"]),
        "time.step": case["time"]["end"] / steps,
    }


def _gathered(function: fd.Function) -> np.ndarray:
    return np.concatenate(function.comm.allgather(function.dat.data_ro.ravel()))


def _order(
    check: str,
    name: str,
    sizes: list[float],
    errors: list[float],
    expected: Order,
    rough: bool = False,
) -> Finding:
    least, note = expected
    if errors[-1] == 0:
        return Finding(check, name, str(least), "no error", holds=True, note=note)
    slopes = [
        math.log(error / errors[-1]) / math.log(size / sizes[-1])
        for size, error in zip(sizes[:-1], errors, strict=False)
    ]
    # Errors of first and of second order may cancel in one run.
    order = max(slopes) if rough else slopes[-1]
    holds = order >= least - ORDER_SLACK
    return Finding(
        check, name, str(least), f"{order:.2f}", holds, tuple(sizes), tuple(errors), note
    )
