"""The table [mesh]."""

import math
from pathlib import Path

import numpy as np

from modelgen.case.box import box
from modelgen.case.gmsh import read_gmsh
from modelgen.case.grid import Grid
from modelgen.case.memory import check_memory
from modelgen.case.quantity import read_expression, read_number
from modelgen.case.table import Table, whole_number
from modelgen.case.values import AXES
from modelgen.spec import ModelSpec

BOX_KEYS = ("size", "cells", "shape", "diagonal")


def read_mesh(table: Table, spec: ModelSpec, folder: Path) -> Grid:
    """A box or a file's mesh, with the groups that the case adds to it."""
    table.allow((*BOX_KEYS, "file", "boundaries", "regions"))
    if "file" not in table:
        grid = _read_box(table, spec)
    elif extra := [key for key in BOX_KEYS if key in table]:
        raise table.error(extra[0], "give either a file or a box, not both")
    else:
        path = (folder / str(table.raw("file"))).absolute()
        grid = read_gmsh(path)
        check_memory(spec, grid.dimension, len(grid.points), "mesh.file")
        table.resolved["file"] = str(path)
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
    return box(size, cells, simplices, diagonal)
