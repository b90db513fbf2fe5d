"""The nodes of VTK's cells of first and second order, and their shape functions."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from modelgen.case.grid import SHAPES

Array = NDArray[np.float64]
# Each node's place in the reference cell, in halves. The corners come first.
NODES = {
    "line": "0 2 1",
    "triangle": "00 20 02 10 11 01",
    "quad": "00 20 22 02 10 21 12 01 11",
    "tetra": "000 200 020 002 100 110 010 001 101 011",
    "hexahedron": "000 200 220 020 002 202 222 022 100 210 120 010 102 212 122 012 "
    "001 201 221 021 011 211 101 121 110 112 111",
}


@dataclass(frozen=True)
class Cell:
    """`nodes` are in the reference cell, whose edges are from 0 to 1."""

    nodes: Array
    corners: int

    @staticmethod
    def of(kind: str, count: int) -> "Cell":
        """From meshio's name, such as triangle6, and the number of nodes."""
        places = NODES[kind.rstrip("0123456789")].split()[:count]
        nodes = np.array([[int(digit) / 2 for digit in place] for place in places])
        return Cell(nodes, sum("1" not in place for place in places))

    @property
    def dimension(self) -> int:
        return int(self.nodes.shape[1])

    @property
    def is_simplex(self) -> bool:
        return self.corners == self.dimension + 1

    @property
    def faces(self) -> tuple[tuple[int, ...], ...]:
        """The corners of each polygon that bounds it, or its own if it is one."""
        if self.dimension == 2:
            return (tuple(range(self.corners)),)
        return SHAPES[self.dimension, self.corners].facets

    def pieces(self, face: tuple[int, ...]) -> list[list[int]]:
        """A face as polygons that have all its nodes for corners."""
        if len(self.nodes) == self.corners:
            return [list(face)]
        middles = [self._amid(edge) for edge in zip(face, (*face[1:], face[0]), strict=True)]
        centre = [self._amid(face)] if len(face) == 4 else []
        pieces = [[corner, middles[i], *centre, middles[i - 1]] for i, corner in enumerate(face)]
        return pieces if centre else [*pieces, middles]

    def weights(self, places: Array) -> Array:
        """Each node's shape function, at each place in the reference cell."""
        degree = 1 if len(self.nodes) == self.corners else 2
        powers = np.array(list(product(range(degree + 1), repeat=self.dimension)))
        powers = powers[powers.sum(axis=1) <= degree] if self.is_simplex else powers
        at_nodes, at_places = ((x[:, None] ** powers).prod(axis=2) for x in (self.nodes, places))
        return at_places @ np.linalg.inv(at_nodes)

    def locate(self, nodes: Array, points: Array) -> tuple[Array, NDArray[np.bool_]]:
        """Each point's place in its own cell, which has these nodes, and whether it is inside."""
        points, nodes = points - nodes[:, 0], nodes - nodes[:, :1]

        def mapped(places: Array) -> Array:
            return np.einsum("pn,pnd->pd", self.weights(places), nodes)

        places = np.tile(self.nodes.mean(axis=0), (len(points), 1))
        for _ in range(10):
            # A central difference is exact for these polynomials.
            slopes = [mapped(places + h) - mapped(places - h) for h in np.eye(self.dimension) / 2]
            inverse = np.linalg.pinv(np.stack(slopes, axis=2))
            step = np.einsum("pij,pj->pi", inverse, points - mapped(places))
            places = np.clip(places + step, -0.5, 1.5)
            if abs(step).max(initial=0) < 1e-12:
                break
        reach = places.sum(axis=1) if self.is_simplex else places.max(axis=1)
        return places, (places.min(axis=1) > -1e-6) & (reach < 1 + 1e-6)

    def _amid(self, corners: tuple[int, ...]) -> int:
        return int(abs(self.nodes - self.nodes[list(corners)].mean(axis=0)).sum(axis=1).argmin())
