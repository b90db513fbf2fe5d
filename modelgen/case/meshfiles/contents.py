"""What a mesh file holds, whatever its format."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from modelgen.case.cells import KINDS, Indices, Points, Shape


@dataclass
class Contents:
    """Elements of every dimension, numbered through the blocks. Nodes count from zero.

    A block has the corners of its elements. `cell_data` has a value for every element, which is
    NaN where the file has none. `periodic` pairs a node with its image, and `notes` say what was
    converted or left out.
    """

    points: Points
    blocks: list[tuple[Shape, Indices]] = field(default_factory=list)
    sets: dict[str, list[Indices]] = field(default_factory=dict)
    node_sets: dict[str, Indices] = field(default_factory=dict)
    cell_data: dict[str, Points] = field(default_factory=dict)
    point_data: dict[str, Points] = field(default_factory=dict)
    periodic: Indices = field(default_factory=lambda: np.empty((0, 2), dtype=np.int64))
    # Why the file's periodic parts cannot be joined, if they cannot.
    periodic_fault: str = ""
    notes: list[str] = field(default_factory=list)
    # Gmsh's two formats list cells in different orders, and must give one mesh.
    sort_cells: bool = False
    # The type of its elements, if they are made for a body of revolution.
    axisymmetric: str = ""
    # What to say if neither the file nor the case names any walls.
    groupless: str = ""
    count: int = field(default=0, init=False)

    @property
    def dimension(self) -> int:
        return max((shape.dimension for shape, corners in self.blocks if len(corners)), default=0)

    @property
    def axes(self) -> list[int]:
        """Those of the points along which the cells extend."""
        blocks = self.numbered_blocks(self.dimension)
        used = self.points[np.concatenate([corners.ravel() for _, corners, _ in blocks])]
        if not (np.abs(used) < 1e30).all():
            raise ValueError("a coordinate is not a number, or is a fill value")
        extent = np.ptp(used, axis=0)
        if len(extent) >= self.dimension and extent[self.dimension :].sum() <= 1e-10 * np.ptp(used):
            return list(range(self.dimension))
        return list(np.flatnonzero(extent > 1e-10 * np.ptp(used)).tolist())

    def add_block(self, kind: str, nodes: Indices) -> Indices:
        """Add elements whose corners come first among their nodes. Returns their numbers."""
        shape, first = KINDS[kind], self.count
        if nodes.ndim != 2 or nodes.shape[1] < shape.corners:
            raise ValueError(f"a {kind} has too few nodes")
        if nodes.shape[1] > shape.corners:
            self.note("only the corners of its second-order or higher cells are used")
        self.blocks.append((shape, nodes[:, : shape.corners].astype(np.int64)))
        self.count += len(nodes)
        return np.arange(first, self.count)

    def add_sides(self, elements: Indices, sides: Indices) -> Indices:
        """Add facets of elements, by their places in `Shape.facets`. Returns their numbers."""
        added = [np.empty(0, dtype=np.int64)]
        for shape, corners, numbers in list(self.numbered_blocks()):
            here = (numbers[0] <= elements) & (elements <= numbers[-1])
            for side in np.unique(sides[here]):
                if not 0 <= side < len(shape.facets):
                    raise ValueError(f"a set names a side that a {shape.name} does not have")
                facets = corners[elements[here & (sides == side)] - numbers[0]]
                kind = ("vertex", "line", "triangle", "quad")[len(shape.facets[side]) - 1]
                added.append(self.add_block(kind, facets[:, shape.facets[side]]))
        if sum(map(len, added)) < len(elements):
            raise ValueError("a set of sides refers to elements that it does not list")
        return np.concatenate(added)

    def add_set(self, elements: Indices, *names: str) -> None:
        for name in dict.fromkeys(filter(None, names)):
            self.sets.setdefault(name, []).append(elements)

    def add_cell_data(self, name: str, elements: Indices, values: ArrayLike) -> None:
        """Values for some elements, with one row for each."""
        given = np.asarray(values, dtype=float).reshape(len(elements), -1)
        known = self.cell_data.get(name, np.empty((0, given.shape[1])))
        self.cell_data[name] = _padded(known, self.count)
        self.cell_data[name][elements] = given

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def numbered_blocks(
        self, dimension: int | None = None
    ) -> Iterator[tuple[Shape, Indices, Indices]]:
        """The blocks, of one dimension or of all, each with the numbers of its elements."""
        first = 0
        for shape, corners in self.blocks:
            if len(corners) and dimension in (None, shape.dimension):
                yield shape, corners, first + np.arange(len(corners))
            first += len(corners)

    def checked(self) -> "Contents":
        """The finished contents. Raises ValueError if they refer to what is not there."""
        if self.points.ndim != 2 or not 1 <= self.points.shape[1] <= 3 or not self.count:
            raise ValueError("it has no points or no cells")
        nodes = [*(corners for _, corners in self.blocks), *self.node_sets.values(), self.periodic]
        if any(
            part.size and not 0 <= part.min() <= part.max() < len(self.points) for part in nodes
        ):
            raise ValueError("its elements refer to nodes that it does not list")
        self.cell_data = {name: _padded(data, self.count) for name, data in self.cell_data.items()}
        return self


class Tags:
    """The numbers that a file gives to its nodes or to its elements."""

    def __init__(self, listed: Indices, what: str) -> None:
        self.listed, self._what, self._order = listed, what, np.argsort(listed)

    def between(self, first: int, last: int) -> Indices:
        """The tags from one number to another."""
        start, end = np.searchsorted(self.listed, [first, last + 1], sorter=self._order)
        return self.listed[self._order[start:end]]

    def places(self, tags: Indices) -> Indices:
        """Where each tag is in the list."""
        found = np.searchsorted(self.listed, tags, sorter=self._order)
        if (found == len(self.listed)).any() or (self.listed[self._order[found]] != tags).any():
            raise ValueError(f"it refers to {self._what} that it does not list")
        return self._order[found]


def _padded(values: Points, count: int) -> Points:
    if len(values) == count:
        return values
    return np.pad(values, [(0, count - len(values)), (0, 0)], constant_values=np.nan)
