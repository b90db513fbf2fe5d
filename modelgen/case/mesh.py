"""The table [mesh]."""

import math
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np

from modelgen.case.box import box, graded_axis
from modelgen.case.gmsh import read_gmsh
from modelgen.case.grid import Grid, Symmetry
from modelgen.case.memory import check_memory
from modelgen.case.quantity import read_expression, read_number
from modelgen.case.table import Table, whole_number
from modelgen.case.values import AXES
from modelgen.spec import ModelSpec

BOX_KEYS = ("size", "cells", "shape", "diagonal", "origin", "grading")


def read_mesh(table: Table, spec: ModelSpec, folder: Path) -> Grid:
    """A box or a file's mesh, with the groups that the case adds to it."""
    table.allow((*BOX_KEYS, "file", "symmetry", "boundaries", "regions"))
    if "file" not in table:
        grid = _read_box(table, spec)
    elif extra := [key for key in BOX_KEYS if key in table]:
        raise table.error(extra[0], "give either a file or a box, not both")
    else:
        path = (folder / str(table.raw("file"))).absolute()
        grid = read_gmsh(path)
        check_memory(spec, grid.dimension, len(grid.points), "mesh.file")
        table.resolved["file"] = str(path)
    if "symmetry" in table:
        grid = _with_symmetry(table, grid)
    axes = AXES[: grid.dimension]
    for kind, groups, entities in (
        ("boundaries", grid.boundaries, grid.exterior),
        ("regions", grid.regions, grid.cells),
    ):
        conditions = table.table(kind)
        for name, raw in conditions.entries.items():
            if name in (*groups, "all", "rest"):
                raise conditions.error(name, "the mesh has this name already")
            condition = read_expression(raw, conditions.path(name), axes)
            holds = condition.evaluate(dict(zip(axes, grid.centres(entities).T, strict=True)))
            groups[name] = np.broadcast_to(holds != 0, len(entities))
            conditions.resolved[name] = condition.plain
            if not np.isin(holds, (0, 1)).all():
                raise conditions.error(name, 'expected a condition, such as "x < 0.5"')
            if not groups[name].any():
                raise conditions.error(name, f"{condition.text} holds nowhere on this mesh")
    return grid


def _read_box(table: Table, spec: ModelSpec) -> Grid:
    size = [read_number(raw, table.path("size"), "m") for raw in table.items("size")]
    cells = [whole_number(raw, table.path("cells"), least=1) for raw in table.items("cells")]
    if not 1 <= len(size) <= 3 or min(size) <= 0:
        raise table.error("size", f"expected one to three lengths above zero, but found {size}")
    if len(cells) != len(size):
        raise table.error("cells", f"expected {len(size)} entries, as in mesh.size")
    table.resolved.update(size=size, cells=cells)
    simplices = table.choice("shape", ("simplex", "tensor"), "simplex") == "simplex"
    diagonal = "right"
    if simplices and len(size) == 2:
        diagonal = table.choice("diagonal", ("right", "left"), "right")
    elif "diagonal" in table:
        raise table.error("diagonal", "only a 2D mesh of triangles has diagonals")
    check_memory(spec, len(size), math.prod(count + 1.0 for count in cells), "mesh.cells")
    origin = _by_axis(table, "origin", "m", [0.0] * len(size))
    grading = _by_axis(table, "grading", "1", [1.0] * len(size))
    if min(grading) <= 0:
        raise table.error("grading", "each is the last cell's size over the first's, so above zero")
    if any(count == 1 and ratio != 1 for count, ratio in zip(cells, grading, strict=True)):
        raise table.error("grading", "an axis with one cell cannot be graded")
    axes = [graded_axis(*axis) for axis in zip(origin, size, cells, grading, strict=True)]
    if not all(np.diff(axis).min() > 1e-12 * np.abs(axis).max() for axis in axes):
        key = next(key for key in ("grading", "origin", "cells") if key in table)
        raise table.error(key, "the smallest cell is lost in the round-off of its coordinates")
    return box(axes, simplices, diagonal)


def _by_axis(table: Table, name: str, unit: str, default: list[float]) -> list[float]:
    if name not in table:
        return default
    values = table.resolved[name] = [
        read_number(raw, table.path(name), unit) for raw in table.items(name)
    ]
    if len(values) != len(default):
        raise table.error(name, f"expected {len(default)} entries, as in mesh.size")
    return values


def _with_symmetry(table: Table, grid: Grid) -> Grid:
    symmetry = table.choice("symmetry", get_args(Symmetry))
    if grid.dimension > (2 if symmetry == "axial" else 1):
        raise table.error(
            "symmetry",
            f'this mesh is {grid.dimension}D; "axial" needs a 1D or 2D mesh, "spherical" a 1D one',
        )
    points = grid.points.copy()
    radius = points[:, 0]
    radius[np.abs(radius) <= 1e-13 * np.ptp(radius)] = 0  # a mesher's round-off
    if radius.min() < 0:
        raise table.error("symmetry", f"x is the radius, but the mesh reaches x = {radius.min():g}")
    return replace(grid, points=points, symmetry=symmetry)
