"""A checked grid from a Gmsh file."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from modelgen.case.grid import Grid, Indices, row_labels
from modelgen.case.msh import Block, MshFile, parse_msh
from modelgen.case.text import read_bytes
from modelgen.errors import CaseError

# For each corner of a cell, the neighbours that span it in a right-handed order.
SPANS: dict[str, dict[int, tuple[int, ...]]] = {
    "line": {0: (1,)},
    "triangle": {0: (1, 2)},
    "quad": {0: (1, 3), 1: (2, 0), 2: (3, 1), 3: (0, 2)},
    "tetra": {0: (1, 2, 3)},
    "hexahedron": {
        0: (1, 3, 4),
        1: (2, 0, 5),
        2: (3, 1, 6),
        3: (0, 2, 7),
        4: (7, 5, 0),
        5: (4, 6, 1),
        6: (5, 7, 2),
        7: (6, 4, 3),
    },
}


def read_gmsh(path: Path) -> Grid:
    """The mesh, with each physical group under its name and under its number."""
    data = read_bytes(path, "mesh.file")
    try:
        return _grid(parse_msh(data))
    except (ValueError, OverflowError) as error:
        raise CaseError(f"mesh.file: {path} cannot be used: {error}") from None


def _grid(mesh: MshFile) -> Grid:
    blocks = [block for block in mesh.blocks if len(block.nodes)]
    dimension = max((block.dimension for block in blocks), default=0)
    if not any(block.groups for block in blocks):
        raise ValueError("it has no physical groups; in Gmsh, name the domain and its boundaries")
    if dimension == 0 or np.ptp(mesh.points[:, dimension:], axis=0).sum() > 1e-10 * np.ptp(
        mesh.points
    ):
        raise ValueError(
            f"its cells have {dimension} dimension(s), but its points have more. Gmsh saves only "
            "what is in a physical group, so give the domain one; and draw a 2D mesh in x and y"
        )
    solid = [block for block in blocks if block.dimension == dimension]
    if len({block.nodes.shape[1] for block in solid}) > 1:
        raise ValueError("it mixes kinds of cells")
    # Format 2.2 repeats an element for each group that it is in.
    listed = np.concatenate([block.nodes for block in solid])
    labels = row_labels(np.sort(listed, axis=1))
    cells = listed[np.unique(labels, return_index=True)[1]]
    used = np.unique(cells)
    if not np.isin(used, mesh.tags).all():
        raise ValueError("its elements refer to nodes that it does not list")
    order = np.argsort(mesh.tags)
    points = mesh.points[order[np.searchsorted(mesh.tags, used, sorter=order)], :dimension]
    grid = Grid(np.ascontiguousarray(points), np.searchsorted(used, cells))
    _check_geometry(grid)

    for name, members in _groups(mesh, solid, labels).items():
        grid.regions[name] = np.isin(np.arange(len(cells)), members)
    walls = [
        b
        for b in blocks
        if b.dimension == dimension - 1 and b.nodes.shape[1] == grid.exterior.shape[1]
    ]
    facets = np.concatenate([used[grid.exterior], *(block.nodes for block in walls)])
    outside, named = np.split(row_labels(np.sort(facets, axis=1)), [len(grid.exterior)])
    for name, members in _groups(mesh, walls, named).items():
        if np.isin(members, outside).all():
            grid.boundaries[name] = np.isin(outside, members)
        else:
            grid.interior_groups.add(name)
    return grid


def _groups(mesh: MshFile, blocks: list[Block], labels: Indices) -> dict[str, Indices]:
    """The labels of each group's elements; `labels` runs through the blocks in order."""
    members, start = defaultdict(list), 0
    taken = set(mesh.names.values())
    for block in blocks:
        for tag in block.groups:
            number = [str(tag)] if str(tag) not in taken else []
            for name in filter(None, (mesh.names.get((block.dimension, tag)), *number)):
                members[name].append(labels[start : start + len(block.nodes)])
        start += len(block.nodes)
    return {name: np.concatenate(parts) for name, parts in members.items()}


def _check_geometry(grid: Grid) -> None:
    if not np.isfinite(grid.points).all():
        raise ValueError("a coordinate is not a number")
    corners = grid.points[grid.cells]
    edges = np.array(
        [corners[:, ends] - corners[:, [i]] for i, ends in SPANS[grid.shape.name].items()]
    )
    with np.errstate(all="ignore"):
        sines = np.linalg.det(edges) / np.linalg.norm(edges, axis=-1).prod(axis=-1)
    sound = (sines > 1e-12).all(axis=0) | (sines < -1e-12).all(axis=0)
    if not sound.all():
        raise ValueError(f"the cell at {corners[sound.argmin()].mean(axis=0)} is flat or folded")
    labels = row_labels(np.round((grid.points - grid.points.min(axis=0)) / np.ptp(grid.points), 11))
    if (repeated := np.bincount(labels)[labels] > 1).any():
        raise ValueError(
            f"two nodes are at {grid.points[repeated.argmax()]}, so its parts are not joined; "
            "use Coherence or BooleanFragments in Gmsh"
        )
