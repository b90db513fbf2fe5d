"""Whole processes of `modelgen run`, beside OpenGeoSys and beside Firedrake's import."""

import os
import subprocess
import sys
from pathlib import Path

import clock
import opengeosys
from tables import agreement, head, row

import modelgen
from modelgen.case import load_case
from modelgen.results import read_history, read_summary

FOOTINGS = Path(__file__).parent / "footings"
DIMENSIONS = {"strip": 2, "square": 3}
# Above this many unknowns, OpenGeoSys takes only the first steps.
WHOLE_UP_TO, FIRST_STEPS = 60_000, 2
# OpenGeoSys steps by backward Euler, and we by the midpoint rule. They differ most at first.
ALLOWED = {"at the end": 0.02, "at first": 0.1}


def footings(sizes: dict[str, list[int]], full: bool, folder: Path) -> None:
    """Print the time of each footing under both programs."""
    if not opengeosys.program():
        print("OpenGeoSys is not installed: pip install 'modelgen[benchmark]'")
        return
    titles = "Footing", "Cells", "Unknowns", "Preset", "Seconds", "OpenGeoSys", "Ratio"
    head(*titles, "Answer differs by")
    for name, counts in sizes.items():
        _run(name, 2, folder)
        for cells in counts:
            row(name, cells, *_compared(name, cells, full, folder))
    if not full:
        print(f"\n* Extrapolated from OpenGeoSys's first {FIRST_STEPS} steps.")


def start(folder: Path) -> None:
    """Print the time of a small run with nothing cached, and of the same again."""
    caches = {"FIREDRAKE_CACHE_DIR": str(folder), "MODELGEN_CACHE_DIR": str(folder)}
    unit = min(_seconds("-c", "import firedrake") for _ in range(3))
    head("Process", "Seconds", "Over importing Firedrake")
    for title, seconds in (
        ("Importing Firedrake", unit),
        ("A first small run in 2D", _run("strip", 8, folder, **caches)),
        ("The same again", min(_run("strip", 8, folder, **caches) for _ in range(3))),
    ):
        row(title, f"{seconds:.1f}", f"{seconds / unit:.1f}")


def _compared(name: str, cells: int, full: bool, folder: Path) -> list[str]:
    ours = _run(name, cells, folder)
    summary, history = read_summary(folder / "run"), read_history(folder / "run")
    case, dimension = FOOTINGS / f"{name}.toml", DIMENSIONS[name]
    grid = load_case(case, modelgen.build("biot").SPEC, {"mesh.cells": [cells] * dimension}).mesh
    whole = full or summary["dofs"] <= WHOLE_UP_TO
    steps, mark = (summary["steps"], "") if whole else (FIRST_STEPS, "*")
    answer = opengeosys.solve(case, grid, steps, folder)
    theirs = answer.seconds + answer.stepping * (summary["steps"] / steps - 1)
    settlement = -history[f"footing.u_{'xyz'[dimension - 1]}"][steps]
    ratios = answer.settlement / settlement, answer.pressure / history["centre.p"][steps]
    allowed = ALLOWED["at the end" if whole else "at first"]
    return [
        f"{summary['dofs']:,}",
        summary["preset"],
        f"{ours:.1f}",
        f"{theirs:.0f}{mark}",
        f"{theirs / ours:.1f}{mark}",
        agreement("OpenGeoSys", max(abs(ratio - 1) for ratio in ratios), allowed),
    ]


def _run(name: str, cells: int, folder: Path, **environment: str) -> float:
    size = f"mesh.cells={[cells] * DIMENSIONS[name]}"
    arguments = "biot", FOOTINGS / f"{name}.toml", "--set", size, "-o", folder / "run"
    return _seconds("-m", "modelgen", "run", *arguments, "--overwrite", **environment)


def _seconds(*arguments: str | Path, **environment: str) -> float:
    # Firedrake has put its caches' folders into this process's environment.
    own = {key: value for key, value in os.environ.items() if not key.endswith("_CACHE_DIR")}
    settings = own | environment if environment else None
    began = clock.now()
    subprocess.run([sys.executable, *arguments], env=settings, check=True, capture_output=True)
    return clock.now() - began
