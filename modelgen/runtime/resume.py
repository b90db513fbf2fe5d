"""A run's state in a checkpoint, and whether a checkpoint belongs to a case."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import firedrake as fd

from modelgen.errors import CaseError
from modelgen.runtime.ledger import Ledger
from modelgen.runtime.march import State
from modelgen.runtime.output import Folder
from modelgen.runtime.pacing import Pace
from modelgen.runtime.problem import Problem
from modelgen.runtime.stepper import Level

# What may differ between a run and its continuation. The mesh is compared by its contents.
MAY_CHANGE = ("format", "time.end", "time.step", "time.tolerance", "output", "solver", "mesh.file")


def save_state(folder: Folder, problem: Problem, state: State, snapshots: int) -> None:
    """Write a checkpoint."""
    arrays = [state.origin, *(level.values for level in state.levels)]
    functions = _functions(problem, len(state.levels))
    for function, array in zip(functions.values(), arrays, strict=True):
        problem.unknowns.write(function, array)
    plain = dataclasses.asdict(dataclasses.replace(state, levels=[], origin=None))
    plain["levels"] = [[level.time, level.centre] for level in state.levels]
    del plain["origin"]
    folder.save_checkpoint(functions, {"run": plain, "snapshots": snapshots, **_identity(problem)})


def load_state(folder: Folder, problem: Problem) -> tuple[State | None, int]:
    """The stored state and the number of snapshots written before it, if there is a checkpoint."""
    stored = folder.checkpoint_state()
    if stored is None:
        return None, 0
    _check_identity(stored, _identity(problem))
    run = stored["run"]
    if run["levels"][-1][0] > problem.case.time.end:
        raise CaseError(f"time.end: the run has already reached t = {run['levels'][-1][0]:g}")
    functions = _functions(problem, len(run["levels"]))
    folder.load_checkpoint(functions)
    origin, *arrays = map(problem.unknowns.read, functions.values())
    levels = [Level(t, array, centre) for (t, centre), array in zip(run["levels"], arrays, strict=True)]
    parts = {"levels": levels, "ledger": Ledger(**run["ledger"]), "pace": Pace(**run["pace"])}
    return State(**(run | parts), origin=origin), stored["snapshots"]


def _functions(problem: Problem, levels: int) -> dict[str, fd.Function]:
    names = ["origin", *(f"level_{index}" for index in range(levels))]
    return {name: fd.Function(problem.unknowns.space) for name in names}


def _identity(problem: Problem) -> dict[str, Any]:
    return {
        "model": problem.module.FINGERPRINT,
        "mesh": problem.domain.fingerprint,
        "case": dict(_flattened(problem.case.resolved)),
    }


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if prefix + name in MAY_CHANGE:
            continue
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _check_identity(stored: Mapping[str, Any], current: Mapping[str, Any]) -> None:
    advice = "Undo the change, or start afresh in another folder or with --overwrite"
    if stored["model"] != current["model"]:
        raise CaseError(f"--resume: the checkpoint is of a model with other physics. {advice}")
    if stored["mesh"] != current["mesh"]:
        raise CaseError(f"--resume: the checkpoint is of another mesh. {advice}")
    for key in sorted({*stored["case"], *current["case"]}):
        then, now = (side["case"].get(key, "not given") for side in (stored, current))
        if then != now:
            raise CaseError(f"{key}: it was {then} in the run to resume, and is now {now}. {advice}")
