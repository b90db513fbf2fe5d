"""The three runs."""

from __future__ import annotations

import json
import math
import warnings
from collections.abc import Mapping
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from modelgen.api import CaseLike, ModelLike, build
from modelgen.case.document import Overrides
from modelgen.convergence.movement import Convergence
from modelgen.convergence.noise import Noise, Scales
from modelgen.errors import InputError, Interrupted, ModelWarning, SolveError

if TYPE_CHECKING:
    from modelgen.runtime.simulation import Result


def converge(
    model: ModelLike | ModuleType,
    case: CaseLike,
    changes: Overrides | None = None,
    *,
    tolerance: float = 0.01,
) -> Convergence:
    """Solve a case as it is, with half the step, and on a refined mesh. Nothing is written.

    `changes` replaces values of the case by dotted key, as `--set` does.
    """
    if not 0 < tolerance < math.inf:
        raise InputError(f"the tolerance must be above zero, but is {tolerance}")
    module, given = build(model), changes or {}
    from modelgen.runtime.setup.sharing import shared_case
    from modelgen.runtime.simulation import simulate

    def history(what: str, more: dict[str, Any]) -> dict[str, Any]:
        try:
            return simulate(module, case, None, _with(given, more)).history
        except Interrupted:
            raise
        except SolveError as error:
            raise SolveError(f"the run {what} failed: {error}") from None

    resolved = shared_case(case, module.SPEC, given).resolved
    finer = {"mesh.refine": resolved["mesh"].get("refine", 0) + 1}
    shared_case(case, module.SPEC, _with(given, finer))  # It may not fit in memory.
    first = simulate(module, case, None, given)
    same, halved = _steps(resolved["time"]["step"], first.history["time"])
    runs = {
        "step": history("with half the step", halved),
        "mesh": history("on the refined mesh", same | finer),
    }
    noise = Noise([first.history, *runs.values()], _scales(first), tolerance)
    found = Convergence.of(first.history, runs, noise, tolerance)
    moved = found.movements.get("dissipated")
    if moved and moved["mesh"].share > tolerance and _has_thin_well(resolved):
        warnings.warn(
            "a well has no radius, so dissipated and exchanged keep growing as the mesh is "
            "refined. Judge the mesh by the other columns, or make the well a wall with an inflow",
            ModelWarning,
            stacklevel=2,
        )
    return found


def _has_thin_well(case: Mapping[str, Any]) -> bool:
    """Whether the flow closes in on a well from two directions or more, and so is singular."""
    for tables in (case, *case.get("stages", ())):
        for well in tables.get("wells", {}).values():
            points = well.get("path") or [well.get("at", [])]
            around = len(points[0]) - (len(points) > 1)
            on_axis = case["mesh"].get("symmetry") and any(p and p[0] == 0 for p in points)
            if around > 1 or on_axis:
                return True
    return False


def _steps(step: float | str, times: np.ndarray) -> tuple[dict[str, Any], dict[str, Any]]:
    """The changes for the same steps, and for half steps. Automatic ones are told where to end."""
    if not isinstance(step, str):
        return {}, {"time.step": min(step, float(times[-1])) / 2}
    halves = np.union1d(times, (times[1:] + times[:-1]) / 2)
    return {"output.times": times.tolist()}, {"output.times": halves.tolist()}


def _with(changes: Overrides, more: dict[str, Any]) -> Overrides:
    if isinstance(changes, Mapping):
        return {key: value for key, value in changes.items() if key not in more} | more
    return [*changes, *(f"{key}={json.dumps(value)}" for key, value in more.items())]


def _scales(result: Result) -> Scales:
    from modelgen.runtime.parallel import largest

    roles = result.summary["fields"]
    mesh = result.field(next(iter(roles))).function_space().mesh()
    points = np.concatenate(mesh.comm.allgather(_corners(mesh)))

    @cache
    def magnitude(name: str) -> float:
        try:
            return float(largest(mesh.comm, [result.field(name).dat.data_ro])[0])
        except KeyError:
            return 0.0

    return Scales(roles, np.ptp(points, axis=0), magnitude)


def _corners(mesh: Any) -> np.ndarray:
    values = mesh.coordinates.dat.data_ro_with_halos
    points = values.reshape(len(values), -1)
    return np.array([points.min(axis=0), points.max(axis=0)])
