"""A run's state in a checkpoint, and whether a checkpoint belongs to a case."""

import dataclasses
import re
from collections.abc import Iterator, Mapping
from typing import Any

from modelgen.errors import CaseError
from modelgen.results import CHECKPOINT
from modelgen.runtime.output import checkpoint
from modelgen.runtime.output.folder import Folder
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.stepping.ledger import Ledger
from modelgen.runtime.stepping.march import State
from modelgen.runtime.stepping.pacing import Pace
from modelgen.runtime.stepping.prediction import ESTIMATE, Level

# What may differ between a run and its continuation. The mesh is compared by its contents.
MAY_CHANGE = ("format", "time.end", "time.step", "time.tolerance", "output", "solver", "mesh")


def save_state(folder: Folder, problem: Problem, state: State) -> None:
    """Write a checkpoint."""
    run = {field.name: getattr(state, field.name) for field in dataclasses.fields(state)}
    # Earlier levels only improve a first guess.
    levels = state.levels[-ESTIMATE:]
    arrays = [run.pop("origin"), *(level.values for level in levels)]
    run["levels"] = [[level.time, level.centre] for level in levels]
    run |= {"ledger": dataclasses.asdict(state.ledger), "pace": dataclasses.asdict(state.pace)}
    stored = {"run": run, "snapshots": len(folder.snapshots), **_identity(problem)}
    folder.write_checkpoint(checkpoint.pack(problem.unknowns, arrays, stored))


def load_state(folder: Folder, problem: Problem) -> tuple[State | None, int | None]:
    """The state to resume from and the number of snapshots before it, if there is one."""
    if folder.mode != "resume" or not (folder.path / CHECKPOINT).exists():
        return None, None
    stored, contents = checkpoint.read(folder.path / CHECKPOINT)
    _check_identity(stored, _identity(problem))
    run = stored["run"]
    if run["levels"][-1][0] > problem.case.time.end:
        raise CaseError(f"time.end: the run has already reached t = {run['levels'][-1][0]:g}")
    origin, *arrays = checkpoint.unpack(problem.unknowns, contents)
    levels = [
        Level(t, array, centre) for (t, centre), array in zip(run["levels"], arrays, strict=True)
    ]
    parts = {"levels": levels, "ledger": Ledger(**run["ledger"]), "pace": Pace(**run["pace"])}
    return State(**(run | parts), origin=origin), stored["snapshots"]


def _identity(problem: Problem) -> dict[str, Any]:
    return {
        "model": problem.module.FINGERPRINT,
        "mesh": problem.case.mesh.fingerprint,
        "interior": problem.case.mesh.interior_fingerprint,
        "case": dict(_flattened(problem.case.resolved)),
    }


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        # A file may move, since its values are compared by their digest.
        if prefix + name in MAY_CHANGE or (name == "file" and "digest" in table):
            continue
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _as_first_stored(value: Any) -> Any:
    """Older checkpoints have no brackets around a negative parameter under a power."""
    return re.sub(r"\((-[\d.e+-]+)\) \*\*", r"\1 **", value) if isinstance(value, str) else value


def _check_identity(stored: Mapping[str, Any], current: Mapping[str, Any]) -> None:
    advice = "Undo the change, or start afresh in another folder or with --overwrite"
    if stored["model"] != current["model"]:
        raise CaseError(f"--resume: the checkpoint is of a model with other physics. {advice}")
    if any(stored.get(key, current[key]) != current[key] for key in ("mesh", "interior")):
        raise CaseError(f"--resume: the checkpoint is of another mesh. {advice}")
    for key in sorted({*stored["case"], *current["case"]}):
        then, now = (side["case"].get(key, "not given") for side in (stored, current))
        if then not in (now, _as_first_stored(now)):
            raise CaseError(
                f"{key}: it was {then} in the run to resume, and is now {now}. {advice}"
            )
