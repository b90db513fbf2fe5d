"""Whole processes of `modelgen run` beside OpenGeoSys."""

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
        # To compile the kernels. A tiny mesh would need none.
        _run(name, min(counts), folder, "--set", "time.end=8640")
        for cells in counts:
            row(name, cells, *_compared(name, cells, full, folder))
    if not full:
        print(f"\n* Extrapolated from OpenGeoSys's first {FIRST_STEPS} steps.")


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


def _run(name: str, cells: int, folder: Path, *options: str) -> float:
    size = f"mesh.cells={[cells] * DIMENSIONS[name]}"
    arguments = "biot", FOOTINGS / f"{name}.toml", "--set", size, "-o", folder / "run"
    command = [sys.executable, "-m", "modelgen", "run", *arguments, *options, "--overwrite"]
    began = clock.now()
    subprocess.run(command, check=True, capture_output=True)
    return clock.now() - began
