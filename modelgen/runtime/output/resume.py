"""A run's state in a checkpoint, and whether a checkpoint belongs to a case."""

import dataclasses
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from modelgen.case.schema import Case
from modelgen.errors import CaseError
from modelgen.integration.signals import INSTANT
from modelgen.results import CHECKPOINT, read_history
from modelgen.runtime.output import checkpoint
from modelgen.runtime.output.folder import Folder
from modelgen.runtime.output.migration import Migration
from modelgen.runtime.setup.mesh.distribution import from_first_rank
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.stepping.ledger import Ledger
from modelgen.runtime.stepping.march import State
from modelgen.runtime.stepping.pacing import Pace
from modelgen.runtime.stepping.prediction import ESTIMATE, Level
from modelgen.runtime.stepping.sites import Forces

# What may differ between a run and its continuation. The mesh is compared by its contents.
MAY_CHANGE = ("format", "time.end", "time.step", "time.tolerance", "output", "solver", "mesh")
ADVICE = "Undo the change, or start afresh in another folder or with --overwrite"


def save_state(folder: Folder, problem: Problem, state: State) -> None:
    """Write a checkpoint."""
    run = {field.name: getattr(state, field.name) for field in dataclasses.fields(state)}
    # Earlier levels only improve a first guess.
    levels = state.levels[-ESTIMATE:]
    arrays = [run.pop("origin"), *(level.values for level in levels), *state.anchors.values()]
    run["anchors"] = list(state.anchors)
    run["before_jump"] = state.before_jump is not None
    arrays += [] if state.before_jump is None else [state.before_jump]
    run["forces"] = [[time, *(part.tolist() for part in parts)] for time, *parts in state.forces]
    run["levels"] = [[level.time, level.centre] for level in levels]
    run |= {"ledger": dataclasses.asdict(state.ledger), "pace": dataclasses.asdict(state.pace)}
    time = problem.case.time
    stored: dict[str, Any] = {
        "at_vertices": time.at_vertices,
        "usual_scheme": time.is_usual_scheme and time.scheme,
    }
    stored |= {"run": run, "snapshots": len(folder.snapshots), **_identity(problem)}
    folder.write_checkpoint(checkpoint.pack(problem.unknowns, arrays, stored))


def as_begun(folder: Folder, case: Case) -> Case:
    """A run that is resumed keeps the quadrature and the default scheme that it began with."""
    if folder.mode != "resume" or not (folder.path / CHECKPOINT).exists():
        return case
    stored, _ = checkpoint.read(folder.path / CHECKPOINT)
    at_vertices, scheme = stored.get("at_vertices", False), case.time.scheme
    if (
        case.time.is_usual_scheme
        and stored.get("usual_scheme", "midpoint") == stored["case"]["time.scheme"]
    ):
        scheme = stored["case"]["time.scheme"]
    time = dataclasses.replace(case.time, scheme=scheme, at_vertices=at_vertices)
    resolved = {**case.resolved, "time": {**case.resolved["time"], "scheme": scheme}}
    return dataclasses.replace(case, time=time, resolved=resolved)


def load_state(folder: Folder, problem: Problem) -> tuple[State | None, int | None]:
    """The state to resume from and the number of snapshots before it, if there is one."""
    if folder.mode != "resume" or not (folder.path / CHECKPOINT).exists():
        return None, None
    stored, contents = checkpoint.read(folder.path / CHECKPOINT)
    run = stored["run"]
    migration = Migration(problem, stored)
    if migration.is_corrected:
        stored["model"] = problem.module.FINGERPRINT
    _check_identity(stored, _identity(problem), begun=_stages_begun(problem, run))
    if run["levels"][-1][0] > problem.case.time.end:
        raise CaseError(f"time.end: the run has already reached t = {run['levels'][-1][0]:g}")
    origin, *arrays = migration.unpack(contents)
    levels = [Level(time, arrays.pop(0), centre) for time, centre in run["levels"]]
    run["before_jump"] = arrays.pop() if run.get("before_jump") else None
    run["anchors"] = dict(zip(run.get("anchors", ()), arrays, strict=True))
    run["forces"] = [Forces(time, *np.array(parts)) for time, *parts in run.get("forces", ())]
    if "at_vertices" not in stored and problem.unknowns.saturating:
        run["pace"]["scales"] = []  # They were those of the potentials.
    parts = {"levels": levels, "ledger": Ledger(**run["ledger"]), "pace": Pace(**run["pace"])}
    return migration.adapted(State(**(run | parts), origin=origin)), stored["snapshots"]


def kept_columns(folder: Folder, columns: list[str], state: State) -> list[str]:
    """The columns of the history that is resumed. An older one gains none for its walls."""
    kept = from_first_rank(folder.comm, lambda: list(read_history(folder.path)))
    changed = [name for name in kept if name not in columns]
    changed += [name for name in columns if name not in kept and state.ledger.follows_walls]
    if changed:
        raise CaseError(
            f"--resume: the history's columns cannot change, and {changed[0]} would "
            f"{'go' if changed[0] in kept else 'be new'}. {ADVICE}"
        )
    return kept


def _stages_begun(problem: Problem, run: Mapping[str, Any]) -> int:
    """By the checkpoint, or by the case as it is now. Later ones may still change."""
    reached = run["levels"][-1][0] - INSTANT * problem.case.time.end
    return int(max(run.get("stage", 0) + 1, sum(s.start < reached for s in problem.case.stages)))


def _identity(problem: Problem) -> dict[str, Any]:
    case = dict(problem.case.resolved)
    case |= {f"stages[{index}]": stage for index, stage in enumerate(case.pop("stages", ()))}
    if problem.case.start == "unloaded":
        case.pop("start", None)
    return {
        "model": problem.module.FINGERPRINT,
        "mesh": problem.case.mesh.fingerprint,
        "interior": problem.case.mesh.interior_fingerprint,
        "case": dict(_flattened(case)),
        "probe": list(problem.case.output.probe),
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


def _check_identity(stored: Mapping[str, Any], current: Mapping[str, Any], begun: int) -> None:
    if stored["model"] != current["model"]:
        raise CaseError(f"--resume: the checkpoint is of a model with other physics. {ADVICE}")
    if any(stored.get(key, current[key]) != current[key] for key in ("mesh", "interior")):
        raise CaseError(f"--resume: the checkpoint is of another mesh. {ADVICE}")
    if stored.get("probe", []) != current["probe"]:
        raise CaseError(f"output.probe: the history's columns cannot change. {ADVICE}")
    for key in sorted({*stored["case"], *current["case"]}):
        if (stage := re.match(r"stages\[(\d+)", key)) and int(stage[1]) >= begun:
            continue
        then, now = (side["case"].get(key, "not given") for side in (stored, current))
        if then not in (now, _as_first_stored(now)):
            raise CaseError(
                f"{key}: it was {then} in the run to resume, and is now {now}. {ADVICE}"
            )
