"""A checked grid from the contents of a file."""

from typing import NamedTuple

import numpy as np

from modelgen.case.cells import Indices, Points, row_labels
from modelgen.case.grid import Grid, Regions
from modelgen.case.meshfiles.contents import Contents
from modelgen.case.meshfiles.facet_groups import add_facet_groups
from modelgen.case.meshfiles.soundness import check_cells, check_joined, check_split
from modelgen.case.simplices import split


class Solid(NamedTuple):
    """The cells of the highest dimension, with the file's element that each came from."""

    points: Points
    cells: Indices
    elements: Indices


def solid(contents: Contents, simplices: bool = False) -> Solid:
    """Cells of one kind. They are split if they are not, or if `simplices` asks for it."""
    dimension = contents.dimension
    if dimension == 0:
        raise ValueError("it has no cells")
    blocks = list(contents.numbered_blocks(dimension))
    used = contents.points[np.concatenate([corners.ravel() for _, corners, _ in blocks])]
    if not np.isfinite(used).all():
        raise ValueError("a coordinate is not a number")
    if used.shape[1] < dimension or np.ptp(used[:, dimension:], axis=0).sum() > 1e-10 * np.ptp(
        used
    ):
        raise ValueError(
            f"its cells have {dimension} dimension(s), but its points have another number. "
            "A 2D mesh lies in x and y, and a 1D mesh along x"
        )
    points, kinds = contents.points[:, :dimension], sorted({shape.name for shape, *_ in blocks})
    parts = [(corners, numbers) for _, corners, numbers in blocks]
    if simplices or len(kinds) > 1 or kinds[0] in ("wedge", "pyramid"):
        pieces = [split(dimension, corners, points) for corners, _ in parts]
        for cells, parents in pieces:
            check_split(points, cells, parents)
        parts = [
            (c, numbers[parents]) for (c, parents), (_, numbers) in zip(pieces, parts, strict=True)
        ]
        contents.note(f"its cells ({', '.join(kinds)}) are split into simplices")
    return Solid(points, *map(np.concatenate, zip(*parts, strict=True)))


def to_grid(contents: Contents) -> tuple[Grid, Indices]:
    """The grid, and its vertex for each of the file's nodes, or -1. Raises ValueError."""
    points, listed, elements = solid(contents)
    # A file may repeat an element for each group that it is in.
    labels = row_labels(np.sort(listed, axis=1))
    firsts = np.unique(labels, return_index=True)[1]
    order = np.arange(len(firsts)) if contents.sort_cells else np.argsort(firsts)
    used = np.unique(listed)
    vertices = np.full(len(points), -1)
    vertices[used] = np.arange(len(used))
    cells, cell_of_row = vertices[listed[firsts[order]]], np.argsort(order)[labels]
    grid = Grid(np.ascontiguousarray(points[used]), cells, regions=Regions(len(cells)))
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
