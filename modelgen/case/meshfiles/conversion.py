"""A checked grid from the contents of a file."""

from typing import NamedTuple

import numpy as np

from modelgen.case.cells import Indices, Points, repeats, row_labels
from modelgen.case.grid import Grid, Regions
from modelgen.case.meshfiles.contents import Contents
from modelgen.case.meshfiles.facet_groups import add_facet_groups
from modelgen.case.meshfiles.soundness import check_cells, check_joined, check_split
from modelgen.case.simplices import split


class Solid(NamedTuple):
    """The cells of the highest dimension, with the file's element that each came from.

    `axes` are those of the file's coordinates that the points have.
    """

    points: Points
    cells: Indices
    elements: Indices
    axes: list[int]


def solid(contents: Contents, simplices: bool = False) -> Solid:
    """Cells of one kind. They are split if they are not, or if `simplices` asks for it."""
    dimension = contents.dimension
    if dimension == 0:
        raise ValueError("it has no cells")
    blocks, axes = list(contents.numbered_blocks(dimension)), contents.axes
    if len(axes) != dimension:
        raise ValueError(
            f"its cells have {dimension} dimension(s), but its points have another number. "
            "A 2D mesh lies in the plane of two axes, and a 1D mesh along one"
        )
    if axes != list(range(dimension)):
        own, ours = (
            " and ".join("xyz"[axis] for axis in some) for some in (axes, range(dimension))
        )
        contents.note(f"it lies along {own}, which the case and the results call {ours}")
    points, kinds = contents.points[:, axes], sorted({shape.name for shape, *_ in blocks})
    parts = [(corners, numbers) for _, corners, numbers in blocks]
    if any(c.shape[1] > dimension + 1 and repeats(c).any() for c, _ in parts):
        kinds.append("collapsed")
    if simplices or len(kinds) > 1 or kinds[0] in ("wedge", "pyramid"):
        parts = [_simplices(points, corners, numbers) for corners, numbers in parts]
        contents.note(f"its cells ({', '.join(kinds)}) are split into simplices")
    cells, elements = map(np.concatenate, zip(*parts, strict=True))
    return Solid(points, cells, elements, axes)


def _simplices(points: Points, corners: Indices, numbers: Indices) -> tuple[Indices, Indices]:
    """A cell with a repeated node, as a quadrilateral that stands for a triangle, has fewer."""
    collapsed = repeats(corners).any()
    cells, parents = split(points.shape[1], corners, None if collapsed else points)
    if collapsed:
        sound = ~repeats(cells)
        # A cell of which nothing is left keeps its flat parts, and is refused for them.
        kept = sound | (np.bincount(parents, sound) == 0)[parents]
        cells, parents = cells[kept], parents[kept]
    check_split(points, cells, parents)
    return cells, numbers[parents]


def to_grid(contents: Contents) -> tuple[Grid, Indices]:
    """The grid, and its vertex for each of the file's nodes, or -1. Raises ValueError."""
    points, listed, elements, axes = solid(contents)
    # A file may repeat an element for each group that it is in.
    labels = row_labels(np.sort(listed, axis=1))
    firsts = np.unique(labels, return_index=True)[1]
    order = np.arange(len(firsts)) if contents.sort_cells else np.argsort(firsts)
    used = np.unique(listed)
    vertices = np.full(len(points), -1)
    vertices[used] = np.arange(len(used))
    cells, cell_of_row = vertices[listed[firsts[order]]], np.argsort(order)[labels]
    grid = Grid(np.ascontiguousarray(points[used]), cells, regions=Regions(len(cells)))
    grid.file_axes.extend(axes)
    check_cells(grid)
    check_joined(grid)

    starts = np.searchsorted(elements, np.arange(contents.count + 1))
    for name, parts in contents.sets.items():
        if len(rows := _rows_of(np.concatenate(parts), starts)):
            grid.regions.members[name] = np.unique(cell_of_row[rows])
    add_facet_groups(grid, contents, vertices)
    return grid, vertices


def _rows_of(members: Indices, starts: Indices) -> Indices:
    """All the rows of these elements, given the row at which each element starts."""
    counts = starts[members + 1] - starts[members]
    return np.repeat(starts[members] + counts - np.cumsum(counts), counts) + np.arange(counts.sum())
