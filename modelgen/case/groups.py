"""The tables [mesh.boundaries] and [mesh.regions]: the groups that a case adds to its mesh."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from modelgen.case.cells import Indices, Points, row_labels
from modelgen.case.expression import NUMPY, Backend, Expression
from modelgen.case.grid import Grid, Mask
from modelgen.case.meshfiles import read_contents
from modelgen.case.meshfiles.facet_groups import add_facet_groups, matching_vertices
from modelgen.case.quantity import read_expression
from modelgen.case.table import Table, unknown_name
from modelgen.case.values import AXES

ROUND_OFF = 1e-13
# The centre of a facet on the plane x = 0.3 has this x only up to round-off.
LENIENT: Backend = {**NUMPY, "==": lambda a, b: 1.0 * np.isclose(a, b, rtol=ROUND_OFF, atol=0)}


def add_regions(table: Table, grid: Grid) -> None:
    """The cells at whose centres each condition holds."""
    centres = np.asfortranarray(grid.centres(grid.cells)) if table.entries else grid.points
    for name in table.entries:
        condition = _condition(table, name, grid, taken=name in grid.regions.members)
        grid.regions.members[name] = np.flatnonzero(_holds(table, name, condition, centres, NUMPY))
        if not len(grid.regions.members[name]):
            raise table.error(name, f"{condition.text} holds nowhere on this mesh")


def add_boundaries(table: Table, grid: Grid) -> None:
    """The exterior facets at whose centres each condition holds, or else the interior ones."""
    noise = ROUND_OFF * np.ptp(grid.points, axis=0)
    for name in [name for name, raw in table.entries.items() if not isinstance(raw, Mapping)]:
        taken = name in grid.boundaries or name in grid.interior_groups
        condition = _condition(table, name, grid, taken)

        def holds(places: Points, name: str = name, condition: Expression = condition) -> Mask:
            return _holds(table, name, condition, places * (np.abs(places) > noise), LENIENT)

        if (outside := holds(grid.centres(grid.exterior))).any():
            grid.boundaries[name] = outside
            continue
        facets = _distinct(grid.facets[holds(grid.centres(grid.facets))])
        # A facet that only crosses the surface that is meant has its centre there too.
        for corner in range(facets.shape[1]):
            centres = grid.centres(facets)
            facets = facets[holds(centres + (grid.points[facets[:, corner]] - centres) / 64)]
        if not len(facets):
            raise table.error(name, f"{condition.text} holds nowhere on the facets of this mesh")
        grid.interior_groups[name] = facets


def add_boundary_files(table: Table, grid: Grid, folder: Path) -> None:
    """The facets in files of their own, as OpenGeoSys and FEniCS keep them."""
    for name in [name for name, raw in table.entries.items() if isinstance(raw, Mapping)]:
        _check_free(table, name, name in grid.boundaries or name in grid.interior_groups)
        given = table.table(name).allow(("file", "group"))
        path = (folder / str(given.raw("file"))).absolute()
        given.resolved.update(given.entries, file=str(path))
        contents, members = read_contents(path, given.path("file")), None
        if "group" in given:
            if (group := str(given.raw("group"))) not in contents.sets:
                raise unknown_name(given.path("group"), "group", group, contents.sets)
            members = contents.sets[group]
        contents.sets, contents.node_sets = {name: members or [np.arange(contents.count)]}, {}
        add_facet_groups(grid, contents, matching_vertices(grid, contents))
        if name not in grid.boundaries and name not in grid.interior_groups:
            raise given.error("file", f"what {path} holds are not facets of this mesh")


def _check_free(table: Table, name: str, taken: bool) -> None:
    if taken or name in ("all", "rest"):
        raise table.error(name, "the mesh has this name already")


def _condition(table: Table, name: str, grid: Grid, taken: bool) -> Expression:
    _check_free(table, name, taken)
    axes = dict.fromkeys(AXES[: grid.dimension], "m")
    condition = read_expression(table.raw(name), table.path(name), axes)
    table.resolved[name] = condition.plain
    return condition


def _holds(table: Table, name: str, condition: Expression, at: Points, backend: Backend) -> Mask:
    truth = condition.evaluate(dict(zip(AXES, at.T, strict=False)), backend)
    if not np.all((truth == 0) | (truth == 1)):
        raise table.error(name, 'expected a condition, such as "x < 0.5"')
    return np.broadcast_to(truth != 0, len(at))


def _distinct(facets: Indices) -> Indices:
    return facets[np.unique(row_labels(np.sort(facets, axis=1)), return_index=True)[1]]
