"""Orders of convergence in space and time, against a manufactured solution."""

import math
from collections.abc import Iterator
from itertools import pairwise
from types import ModuleType
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.runtime.simulation import Result, simulate
from modelgen.verify.findings import ORDER_SLACK, Finding, at_most

# By dimension. The numbers of steps are odd: a centred scheme hides a wrong force balance at
# every other step.
CELLS = {1: (16, 32, 64), 2: (8, 16, 32), 3: (3, 6, 12)}
STEPS_WITH_CELLS = (9, 19, 39)
STEPS_ALONE = (16, 32, 64, 128)
# Differences below this share of a field's change are the solver's tolerance, not the scheme's.
NOISE = 1e-7


def in_space(module: ModuleType, case: dict[str, Any], label: str) -> Iterator[Finding]:
    """Refine the mesh, and the step along with it. Any inconsistent term stalls the error."""
    dimension = len(case["mesh"]["size"])
    cells = CELLS[dimension]
    runs = [_run(module, case, *level) for level in zip(cells, STEPS_WITH_CELLS, strict=True)]
    sizes = [case["mesh"]["size"][0] / count for count in cells]
    for field in module.SPEC.fields:
        errors = [run.summary["errors"][field.name] for run in runs]
        # A discontinuous rate follows the gradient of a linear field.
        yield _order(f"order in space, {label}", field.name, sizes, errors, 1 + field.continuous)
    history = runs[-1].history
    turnover = sum(np.ptp(history[name]) for name in ("energy", "dissipated", "work", "exchanged"))
    yield at_most(
        f"energy ledger, {label}", "defect / turnover", abs(history["defect"][-1]) / turnover, 0.02
    )


def in_time(module: ModuleType, case: dict[str, Any], label: str) -> Iterator[Finding]:
    """Halve the step on one mesh. The differences between runs leave out the mesh's error."""
    cells = CELLS[len(case["mesh"]["size"])][0]
    runs = [_run(module, case, cells, steps) for steps in STEPS_ALONE]
    sizes = [case["time"]["end"] / steps for steps in STEPS_ALONE[:-1]]
    for name in module.SPEC.names("displacement", "density", "temperature"):
        values = [_gathered(run.field(name)) for run in runs]
        errors = [float(np.sqrt(np.mean((a - b) ** 2))) for a, b in pairwise(values)]
        if errors[0] <= NOISE * np.ptp(values[-1]):
            yield Finding(f"order in time, {label}", name, "2", "no error", holds=True)
        else:
            yield _order(f"order in time, {label}", name, sizes, errors, 2)


def _run(module: ModuleType, case: dict[str, Any], cells: int, steps: int) -> Result:
    changes = {
        "mesh.cells": [cells] * len(case["mesh"]["size"]),
        "time.step": case["time"]["end"] / steps,
    }
    return simulate(module, case, overrides=changes)


def _gathered(function: fd.Function) -> np.ndarray:
    return np.concatenate(function.comm.allgather(function.dat.data_ro.ravel()))


def _order(
    check: str, name: str, sizes: list[float], errors: list[float], expected: int
) -> Finding:
    if errors[-1] == 0:
        return Finding(check, name, str(expected), "no error", holds=True)
    order = math.log(errors[-2] / errors[-1]) / math.log(sizes[-2] / sizes[-1])
    holds = order >= expected - ORDER_SLACK
    return Finding(check, name, str(expected), f"{order:.2f}", holds, tuple(sizes), tuple(errors))
