"""Measure what internal variables cost, and print the tables of docs/memory.md.

Times are this process's CPU time. It fails if a bound in the manual is broken.
"""

import os

os.environ["OMP_NUM_THREADS"] = "1"

import tempfile
import time
from pathlib import Path
from typing import Any

import click
import meshio
import numpy as np
from tables import head, row

import modelgen

STRENGTH = 250e6
TUBE_LIMIT = 2 / np.sqrt(3) * STRENGTH * np.log(2)
PRANDTL_LIMIT = (2 + np.pi) * STRENGTH / np.sqrt(3)
FRESH = {"solver.petsc": {"snes_lag_jacobian": 1}}
MOST_COST, MOST_ITERATIONS, MOST_LOCKING = 2, 9, 0.02


def step_time(model: str, cells: int, changes: dict[str, Any]) -> float:
    """Under a swaying strip load. A short run is taken from a long one, to leave out the start."""
    case = {
        "mesh": {"size": [1, 1], "cells": [cells, cells]},
        "time": {"step": 0.1, "scheme": "bdf2"},
        "boundary": {"bottom": {"u": "fixed"}, "top": {"load": "0.01 * sin(t) * (x < 0.25)"}},
    }
    module, spent = modelgen.build(model), []
    for steps in (3, 3, 23):
        began = time.process_time()
        modelgen.run(module, case, changes | {"time.end": steps / 10})
        spent.append(time.process_time() - began)
    return (spent[2] - spent[1]) / 20


def costs(cells: int) -> list[str]:
    head("Model", "Jacobian", "Seconds a step", "Over the first row")
    elastic, faults = step_time("solid", cells, FRESH), []
    row("`solid`", "fresh", f"{elastic:.3f}", 1)
    for name, changes in (("fresh", FRESH), ("kept, as by default", {})):
        spent = step_time("viscoelastic", cells, changes)
        row("`viscoelastic`", name, f"{spent:.3f}", f"{spent / elastic:.2f}")
        faults += [f"a viscoelastic step ({name}) is too slow"] * (spent > MOST_COST * elastic)
    return faults


def tube(shape: str, folder: Path, across: int = 8) -> dict[str, Any]:
    """A quarter of a tube with radii of 1 and 2, in plane strain."""
    radii, angles = np.meshgrid(
        np.linspace(1, 2, across + 1), np.linspace(0, np.pi / 2, 2 * across + 1)
    )
    points = np.c_[(radii * np.cos(angles)).ravel(), (radii * np.sin(angles)).ravel()]
    index = np.arange(radii.size).reshape(radii.shape)
    corners = (index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1])
    quads = np.stack(corners, axis=-1).reshape(-1, 4)
    triangles = np.r_[quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]]
    cells = [("quad", quads) if shape == "tensor" else ("triangle", triangles)]
    meshio.write_points_cells(
        path := folder / f"{shape}.vtu", np.c_[points, 0 * radii.ravel()], cells
    )
    walls = {"bore": "x^2 + y^2 < 1", "cuts": "min(x, y) < 1e-9"}
    return {
        "parameters": {"H": 0},
        "mesh": {"file": str(path), "boundaries": walls},
        "time": {"end": 1, "step": 0.05, "scheme": "bdf2"},
        "boundary": {"cuts": {"u": "roller"}},
    }


def punch(shape: str, cells: int) -> dict[str, Any]:
    """Half of Prandtl's smooth, rigid punch, of half-width 1, pressed in until the force levels."""
    mesh = {"size": [4, 2], "cells": [cells, cells // 2], "shape": shape}
    return {
        "parameters": {"H": 0},
        "mesh": mesh | {"boundaries": {"punch": "x < 1 and y > 1.9999"}},
        "time": {"end": 1, "step": 0.025, "scheme": "bdf2"},
        "boundary": {
            "punch": {"u_y": "-0.04 * t"},
            "left": {"u": "roller"},
            "right": {"u": "fixed"},
            "bottom": {"u": "fixed"},
        },
    }


def limits(folder: Path) -> list[str]:
    head("Problem", "Cells", "Limit load, over the exact one")
    faults = []
    for shape in ("simplex", "tensor"):
        widening = {"boundary.bore": {"u": ["0.05 * t * x", "0.05 * t * y"]}}
        history = modelgen.run("von_mises", tube(shape, folder), widening).history
        swept = 0.05 * history["dt"][-1] * np.pi / 2
        found = np.diff(history["work"])[-1] / swept / TUBE_LIMIT
        row("Thick tube", f"8 x 16, {shape}", f"{found:.4f}")
        faults += [f"the tube locks on {shape} cells"] * bool(abs(found - 1) > MOST_LOCKING)
        for cells in (16, 32):
            force = modelgen.run("von_mises", punch(shape, cells)).history["punch.force_y"][-1]
            row(
                "Prandtl's punch",
                f"{cells} x {cells // 2}, {shape}",
                f"{-force / PRANDTL_LIMIT:.4f}",
            )
    return faults


def iterations(folder: Path) -> list[str]:
    head("Problem", "Steps", "Newton iterations a step", "Most")
    cycle = {"boundary.bore.load": f"{0.98 * TUBE_LIMIT} * sin(2 * pi * t)", "time.step": 0.025}
    runs = {
        "Tube, cycled to 98% of its limit": (tube("simplex", folder), cycle),
        "The same with hardening, to 130%": (
            tube("simplex", folder),
            cycle
            | {"parameters.H": 2e9, "boundary.bore.load": f"{1.3 * TUBE_LIMIT} * sin(2 * pi * t)"},
        ),
        "Prandtl's punch, 32 x 16": (punch("simplex", 32), {}),
    }
    faults = []
    for name, (case, changes) in runs.items():
        # The first step is four sub-steps.
        counts = modelgen.run("von_mises", case, changes).history["newton_iterations"][2:]
        row(name, len(counts) + 1, f"{counts.mean():.1f}", int(counts.max()))
        faults += [f"{name}: too many iterations"] * bool(counts.max() > MOST_ITERATIONS)
    return faults


@click.command(help=__doc__, context_settings={"show_default": True})
@click.argument("tables", nargs=-1, type=click.Choice(["costs", "iterations", "limits"]))
@click.option("--cells", default=64, help="Across the square on which steps are timed.")
def main(tables: tuple[str, ...], cells: int) -> None:
    faults = []
    with tempfile.TemporaryDirectory() as name:
        printers = {
            "costs": lambda: costs(cells),
            "iterations": lambda: iterations(Path(name)),
            "limits": lambda: limits(Path(name)),
        }
        for table in tables or printers:
            faults += printers[table]()
            print(flush=True)
    if faults:
        raise click.ClickException("; ".join(faults))


if __name__ == "__main__":
    main()
