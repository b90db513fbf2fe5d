"""The table [mesh]."""

import math
import warnings
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np

from modelgen.case.box import box, graded_axis
from modelgen.case.grid import Grid, Symmetry
from modelgen.case.groups import add_boundaries, add_boundary_files, add_regions
from modelgen.case.memory import check_memory
from modelgen.case.meshfiles import read_contents
from modelgen.case.meshfiles.conversion import to_grid
from modelgen.case.meshfiles.node_sets import narrow_node_set
from modelgen.case.periodic import opposite_pairs, periods
from modelgen.case.quantity import read_number
from modelgen.case.refinement import refined
from modelgen.case.table import Table, whole_number
from modelgen.case.values import AXES
from modelgen.errors import CaseError, ModelWarning
from modelgen.spec import ModelSpec

BOX_KEYS = ("size", "cells", "shape", "diagonal", "origin", "grading")


def read_mesh(table: Table, spec: ModelSpec, folder: Path, walls: Collection[str]) -> Grid:
    """A box or a file's mesh, with the groups that the case adds. It has tables for the `walls`."""
    table.allow((*BOX_KEYS, "file", "symmetry", "periodic", "refine", "boundaries", "regions"))
    if "file" in table and (extra := [key for key in BOX_KEYS if key in table]):
        raise table.error(extra[0], "give either a file or a box, not both")
    grid = _read_file(table, spec, folder, walls) if "file" in table else _read_box(table, spec)
    if table.raw("periodic", False) is not False:
        _add_periods(table, grid)
    if "symmetry" in table:
        grid = _with_symmetry(table, grid)
    boundaries = table.table("boundaries")
    add_boundary_files(boundaries, grid, folder)
    if levels := table.count("refine", 0) if "refine" in table else 0:
        vertices = len(grid.points) * 2.0 ** (grid.dimension * min(levels, 100))
        check_memory(spec, grid.dimension, vertices, table.path("refine"))
    for _ in range(levels):
        grid = refined(grid)
    add_boundaries(boundaries, grid)
    add_regions(table.table("regions"), grid)
    return grid


def _read_file(table: Table, spec: ModelSpec, folder: Path, walls: Collection[str]) -> Grid:
    path, key = (folder / str(table.raw("file"))).absolute(), table.path("file")
    table.resolved["file"] = str(path)
    contents = read_contents(path, key)
    try:
        if contents.groupless and not (table.raw("boundaries", None) or {"all", "rest"} & {*walls}):
            raise ValueError(contents.groupless)
        if contents.axisymmetric and table.raw("symmetry", None) != "axial":
            raise ValueError(
                f"its elements {contents.axisymmetric} are axisymmetric; "
                'give mesh.symmetry = "axial"'
            )
        with np.errstate(all="ignore"):
            grid, vertices = to_grid(contents)
    except ValueError as error:
        raise CaseError(f"{key}: {path} cannot be used: {error}") from None
    check_memory(spec, grid.dimension, len(grid.points), key)
    if "periodic" in table:
        table.resolved["periodic"] = table.raw("periodic")
    elif len(contents.periodic):
        pairs = vertices[contents.periodic]
        try:
            if contents.periodic_fault:
                raise ValueError(contents.periodic_fault)
            grid.periods.extend(periods(grid, pairs[(pairs >= 0).all(axis=1)]))
        except ValueError as error:
            raise CaseError(
                f"{key}: {path} has a section $Periodic, but {error}. If that only served to copy "
                "the mesh, give mesh.periodic = false"
            ) from None
    for name in sorted(grid.node_sets & grid.boundaries.keys() & {*walls}):
        narrow_node_set(grid, name, f"boundary.{name}")
    if contents.notes:
        warnings.warn(
            f"{key}: {path.name}: {'; '.join(contents.notes)}", ModelWarning, stacklevel=2
        )
    return grid


def _add_periods(table: Table, grid: Grid) -> None:
    axes, given = AXES[: grid.dimension], table.raw("periodic")
    if not isinstance(given, list | tuple) or not all(axis in axes for axis in given):
        raise table.error("periodic", f"expected false, or a list of axes among {list(axes)}")
    table.resolved["periodic"] = list(given)
    try:
        for axis in sorted(set(given)):
            grid.periods.extend(periods(grid, opposite_pairs(grid, axes.index(axis))))
    except ValueError as error:
        raise table.error("periodic", str(error)) from None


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
    if any(abs(period.shift[0]) > 1e-7 * np.abs(period.shift).max() for period in grid.periods):
        raise table.error("symmetry", "x is the radius, so the mesh cannot be periodic in x")
    points = grid.points.copy()
    radius = points[:, 0]
    radius[np.abs(radius) <= 1e-13 * np.ptp(radius)] = 0  # a mesher's round-off
    if radius.min() < 0:
        raise table.error("symmetry", f"x is the radius, but the mesh reaches x = {radius.min():g}")
    return replace(grid, points=points, symmetry=symmetry)
