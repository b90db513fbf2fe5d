"""Boundaries and interior groups, from a file's sets of elements and of nodes."""

import numpy as np

from modelgen.case.cells import Indices, find_rows, repeats
from modelgen.case.grid import Grid
from modelgen.case.meshfiles.contents import Contents
from modelgen.case.nearest import search_tree
from modelgen.case.simplices import split

STRAY = (
    "this group has facets that belong to no cell, as when the surface or volume that they bound "
    "is left out of Gmsh's physical groups"
)
TOO_THIN = "this group has no facets, only lone points or edges, so it takes no condition"


def add_facet_groups(grid: Grid, contents: Contents, vertices: Indices) -> None:
    """Sort each set into the grid's boundaries, its interior groups, or what it cannot use."""
    facets, elements = _facets(grid, contents, vertices)
    places = find_rows(facets, grid.exterior)
    stray = places < 0
    if stray.any():
        stray[stray] = find_rows(facets[stray], grid.facets) < 0
    is_facet = np.isin(np.arange(contents.count), elements)
    for name, parts in contents.sets.items():
        members = np.concatenate(parts)
        if not is_facet[members].any():
            if name not in grid.regions.members:
                grid.unusable[name] = TOO_THIN
            continue
        rows = np.isin(elements, members)
        if stray[rows].any():
            grid.unusable[name] = STRAY
        elif (places[rows] < 0).any():
            grid.interior_groups[name] = facets[rows]
        else:
            grid.boundaries[name] = np.isin(np.arange(len(grid.exterior)), places[rows])
    if names := [name for name, cause in grid.unusable.items() if cause == STRAY]:
        contents.note(STRAY.replace("this group", f"its group {names[0]}"))
    for name, nodes in contents.node_sets.items():
        _add_node_set(grid, contents, name, vertices[nodes])


def matching_vertices(grid: Grid, contents: Contents) -> Indices:
    """The grid's vertex at each node of another file, or -1."""
    axes = grid.file_axes or list(range(grid.dimension))
    ours, theirs = grid.points, np.pad(contents.points, [(0, 0), (0, 2)])[:, axes]
    distances, nearest = search_tree(ours).query(np.nan_to_num(theirs).clip(-1e30, 1e30))
    return np.where(distances <= 1e-7 * np.ptp(ours, axis=0).max(), nearest, -1)


def _facets(grid: Grid, contents: Contents, vertices: Indices) -> tuple[Indices, Indices]:
    """The file's facets, split as the cells were, and the element that each came from."""
    width = grid.exterior.shape[1]
    facets, elements = [np.empty((0, width), dtype=np.int64)], [np.empty(0, dtype=np.int64)]
    for shape, nodes, numbers in contents.numbered_blocks(grid.dimension - 1):
        corners = vertices[nodes]
        if shape.corners > width:
            corners, parents = split(shape.dimension, corners)
            numbers = numbers[parents]
        # The side of a collapsed cell may have no area.
        kept = ~repeats(corners) | (corners < 0).any(axis=1)
        corners, numbers = corners[kept], numbers[kept]
        # A triangle among hexahedra is given a corner that no cell has.
        missing = [(0, 0), (0, width - corners.shape[1])]
        facets.append(np.pad(corners, missing, constant_values=-1))
        elements.append(numbers)
    return np.concatenate(facets), np.concatenate(elements)


def _add_node_set(grid: Grid, contents: Contents, name: str, members: Indices) -> None:
    """A set of nodes stands for the facets that have all their corners in it."""
    inside = np.isin(np.arange(len(grid.points)), members)
    outer = inside[grid.exterior].min(axis=1)

    def covers(facets: Indices) -> bool:
        return len(facets) > 0 and len(np.unique(facets)) == inside.sum()

    if name in grid.boundaries:
        if not np.array_equal(np.unique(grid.exterior[grid.boundaries[name]]), inside.nonzero()[0]):
            del grid.boundaries[name]
            grid.unusable[name] = (
                "a set of sides and another of nodes share this name; in Exodus, say which as "
                "sideset_<number> or nodeset_<number>"
            )
    elif name in grid.interior_groups:
        return
    elif inside[grid.cells].all(axis=1).any() and not covers(grid.exterior[outer]):
        grid.unusable[name] = "this set of nodes fills whole cells, so it is no boundary"
    elif covers(grid.exterior[outer]):
        grid.boundaries[name] = outer
        grid.node_sets.add(name)
        contents.note("each set of nodes stands for the facets that have all their corners in it")
    elif covers(facets := grid.facets[inside[grid.facets].all(axis=1)]):
        grid.interior_groups[name] = facets
    else:
        grid.unusable[name] = "this set has nodes that are on none of its facets"
