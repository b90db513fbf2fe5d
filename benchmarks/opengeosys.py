"""Solve a footing of `footings/` in OpenGeoSys, on the mesh that modelgen uses."""

import os
import re
import shutil
import subprocess
import sys
import time
import tomllib
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import clock
import jinja2
import meshio
import numpy as np

from modelgen.case.grid import Grid

TEMPLATE = Path(__file__).parent / "footings" / "opengeosys.prj.jinja"
ROLLERS = {"left": 0, "right": 0, "front": 1, "back": 1}
# By the number of corners: the quadratic cell, and how many of VTK's edges it has.
CELLS = {1: ("vertex", 0), 2: ("line3", 1), 3: ("triangle6", 3), 4: ("tetra10", 6)}
EDGES = np.array([(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)])


class Answer(NamedTuple):
    """The whole process's seconds, those of its steps, and the probes after the last."""

    seconds: float
    stepping: float
    settlement: float
    pressure: float


def program() -> str | None:
    """The command `ogs`, from this environment or the path."""
    return shutil.which("ogs", path=f"{Path(sys.executable).parent}{os.pathsep}{os.getenv('PATH')}")


def solve(case: Path, grid: Grid, steps: int, folder: Path) -> Answer:
    """Take the first `steps` of the case."""
    given = tomllib.loads(case.read_text())
    rollers = {side: axis for side, axis in ROLLERS.items() if side in given["boundary"]}
    probes = [np.linalg.norm(grid.points - at, axis=1).argmin() for at in given["probes"].values()]
    parts = {name: grid.exterior[grid.boundaries[name]] for name in given["boundary"]}
    parts = {"bulk": _upright(grid), **parts, "probes": np.array(probes)[:, None]}
    _write_meshes(grid.points, parts, folder)
    project = jinja2.Template(TEMPLATE.read_text()).render(
        given["parameters"] | given["time"],
        dimension=grid.dimension,
        meshes=parts,
        rollers=rollers,
        steps=steps,
    )
    (folder / "footing.prj").write_text(project)

    began, began_at = clock.now(), time.perf_counter()
    done = subprocess.run([program(), "footing.prj"], cwd=folder, capture_output=True, text=True)
    seconds = clock.now() - began
    if done.returncode:
        raise RuntimeError(f"OpenGeoSys failed:\n{done.stdout[-2000:]}{done.stderr}")
    stepping = sum(map(float, re.findall(r"Time step #\d+ took (\S+) s", done.stdout)))
    stepping *= seconds / (time.perf_counter() - began_at)
    # meshio cannot read the field data that OpenGeoSys adds.
    arrays = ElementTree.parse(folder / f"probes_{steps}.vtu").iter("DataArray")
    found = {array.get("Name"): array.text.split() for array in arrays}
    footing, centre = np.argsort(np.argsort(probes))
    displacements = np.array(found["u"], dtype=float).reshape(len(probes), -1)
    return Answer(seconds, stepping, -displacements[footing, -1], float(found["p"][centre]))


def _upright(grid: Grid) -> np.ndarray:
    """The cells, each with a positive volume."""
    cells, corners = grid.cells.copy(), grid.points[grid.cells]
    inverted = np.linalg.det(corners[:, 1:] - corners[:, :1]) < 0
    cells[inverted, :2] = cells[inverted, 1::-1]
    return cells


def _write_meshes(points: np.ndarray, parts: dict[str, np.ndarray], folder: Path) -> None:
    """Each part as a quadratic mesh, whose nodes know their numbers in the bulk."""
    count = len(points)

    def keys(corners: np.ndarray) -> np.ndarray:
        """A number for each node, from the two corners that it lies between."""
        edges = np.sort(corners[:, EDGES[: CELLS[corners.shape[1]][1]]], axis=2).astype(np.int64)
        return np.c_[corners.astype(np.int64) * (count + 1), edges @ [count, 1]]

    everywhere = np.unique(keys(parts["bulk"]))
    for name, corners in parts.items():
        nodes, cells = np.unique(keys(corners), return_inverse=True)
        places = (points[nodes // count] + points[nodes % count]) / 2
        numbers = {"bulk_node_ids": np.searchsorted(everywhere, nodes).astype(np.uint64)}
        meshio.Mesh(
            np.pad(places, [(0, 0), (0, 3 - places.shape[1])]),
            [(CELLS[corners.shape[1]][0], cells.reshape(len(corners), -1))],
            point_data={} if name == "bulk" else numbers,
        ).write(folder / f"{name}.vtu")
