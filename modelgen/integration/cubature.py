"""Integrals over cells or facets, by Gauss's rule on pieces that it can resolve.

Each cell or facet is the multilinear image of a unit cube; in a simplex some corners coincide.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

# Gauss's points along each axis, by the dimension of the cube.
ORDER = (1, 8, 4, 3)
CHUNK = 20_000
HALVINGS_PER_AXIS = 40
# A switch on the very edge of a piece, such as one between cells, is no part of it.
MARGIN = 1e-10


@dataclass(frozen=True)
class Integrand:
    """Gives its `values` at points, and how far it may range `unresolved` in boxes.

    Pieces are halved while they leave more than `tolerance` of the whole in doubt, and while there
    are fewer than `most_pieces` more than at first.
    """

    values: Callable[[Any], Any]
    unresolved: Callable[[Any, Any], Any]
    tolerance: float = 1e-11
    most_pieces: int = 20_000


class Moments(NamedTuple):
    """By entity, component and point of `lattice`: the integral against that point's polynomial.

    `size` is the integral of the magnitude, and `error` an estimate of what the sum is off by.
    """

    values: Any
    size: float
    error: float
    refined: bool


class Pieces(NamedTuple):
    """Boxes in the unit cubes of entities."""

    entity: Any
    origin: Any
    size: Any

    def only(self, chosen: Any) -> "Pieces":
        return Pieces(*(part[chosen] for part in self))


def lattice(nodes: Any, dimension: int) -> Any:
    """The points whose every coordinate is one of the nodes."""
    return np.array([*product(nodes, repeat=dimension)], dtype=float)


def blend(points: Any) -> Any:
    """The weight of each of a unit cube's corners at these points in it."""
    corners = lattice((0, 1), points.shape[-1])
    return np.where(corners, points[..., None, :], 1 - points[..., None, :]).prod(axis=-1)


def measures(corners: Any, points: Any) -> Any:
    """At points of each cube, a vector of three whose length is its measure: a facet's normal."""
    dimension, padded = points.shape[-1], np.zeros((*corners.shape[:2], 3))
    padded[..., : corners.shape[2]] = corners
    edges = [
        (blend(np.where(axis, 1, points)) - blend(np.where(axis, 0, points))) @ padded
        for axis in np.eye(dimension, dtype=bool)
    ]
    if not edges:
        return np.tile([1.0, 0, 0], (len(corners), 1, 1))
    normal = np.cross(edges[0], edges[1] if dimension > 1 else [0, 0, 1])
    return (normal * edges[2]).sum(axis=-1, keepdims=True) if dimension == 3 else normal


class Cubature:
    """Integrates against polynomials of a `degree` in each axis of the entities' cubes.

    `factors` turns points, unit normals and entities into the components that multiply the
    integrand. `total` sums numbers over all who integrate together.
    """

    def __init__(
        self,
        corners: Any,
        degree: int,
        factors: Callable[[Any, Any, Any], Any],
        total: Callable[[Any], Any] = np.asarray,
    ) -> None:
        self.corners, self.factors, self.total = corners, factors, total
        self.dimension = dimension = corners.shape[1].bit_length() - 1
        nodes, weights = np.polynomial.legendre.leggauss(ORDER[dimension])
        self._nodes = (nodes + 1) / 2
        self._points = lattice(self._nodes, dimension)
        self._weights = lattice(weights / 2, dimension).prod(axis=1)
        self._polynomials = np.linalg.inv(np.vander(np.linspace(0, 1, degree + 1)))

    def moments(self, integrand: Integrand) -> Moments:
        """The integrand's moments on every entity."""
        shape = (len(self.corners), self.dimension)
        pieces = Pieces(np.arange(shape[0]), np.zeros(shape), np.ones(shape))
        most = integrand.most_pieces + self.total(shape[0])
        result, settled, sums = None, np.zeros(2), []
        for halvings in range(HALVINGS_PER_AXIS * self.dimension, -1, -1):
            corners = self._corners(pieces)
            moments, amounts, doubt = self._integrate(integrand, pieces, corners)
            whole, size = self.total(settled + amounts.sum(axis=0))
            sums.append(whole)
            halve = doubt > integrand.tolerance * size
            wanted = self.total(halve.sum())
            done = not wanted or not halvings or 2 * wanted > most
            kept = ~halve | done
            result = np.zeros_like(moments) if result is None else result
            np.add.at(result, pieces.entity[kept], moments[kept])
            if done:
                break
            settled += amounts[kept].sum(axis=0)
            pieces = self._halves(pieces.only(halve), corners[halve])
        error = np.ptp(sums[-self.dimension - 1 :]) if size else self.total(doubt.sum())
        return Moments(result, float(size), float(error) if wanted else 0.0, len(sums) > 1)

    def _corners(self, pieces: Pieces) -> Any:
        unit = lattice((0, 1), self.dimension)
        inside = pieces.origin[:, None] + pieces.size[:, None] * unit
        return blend(inside) @ self.corners[pieces.entity]

    def _integrate(self, integrand: Integrand, pieces: Pieces, corners: Any) -> list[Any]:
        chunks = [slice(i, i + CHUNK) for i in range(0, max(len(corners), 1), CHUNK)]
        found = [self._chunk(integrand, pieces.only(chunk), corners[chunk]) for chunk in chunks]
        return [np.concatenate(parts) for parts in zip(*found, strict=True)]

    def _chunk(self, integrand: Integrand, pieces: Pieces, corners: Any) -> tuple[Any, Any, Any]:
        """Each piece's moments; its integral and that of the magnitude; and what is in doubt."""
        points, vectors = blend(self._points) @ corners, measures(corners, self._points)
        lengths = np.linalg.norm(vectors, axis=-1)
        normals = vectors[..., : points.shape[-1]] / np.maximum(lengths, 1e-300)[..., None]
        factors = (
            self.factors(points, normals, pieces.entity) * (lengths * self._weights)[..., None]
        )
        values, weights = integrand.values(points), np.linalg.norm(factors, axis=-1)
        amounts = np.c_[(values * weights).sum(axis=1), (np.abs(values) * weights).sum(axis=1)]
        low, high = corners.min(axis=1), corners.max(axis=1)
        margin = MARGIN * (high - low)
        doubt = integrand.unresolved(low + margin, high - margin) * weights.sum(axis=1)
        return self._against_polynomials(values[..., None] * factors, pieces), amounts, doubt

    def _against_polynomials(self, values: Any, pieces: Pieces) -> Any:
        count, components, terms = len(values), values.shape[-1], len(self._polynomials)
        values = values.reshape(count, *[len(self._nodes)] * self.dimension, components)
        for origin, size in zip(pieces.origin.T, pieces.size.T, strict=True):
            along = origin[:, None] + size[:, None] * self._nodes
            table = along[..., None] ** np.arange(terms)[::-1] @ self._polynomials
            values = np.einsum("mg...,mgl->m...l", values, table)
        return values.reshape(count, components, terms**self.dimension)

    def _halves(self, pieces: Pieces, corners: Any) -> Pieces:
        """Each piece cut across its longest edge."""
        cubes = corners.reshape(len(corners), *[2] * self.dimension, corners.shape[-1])
        within = tuple(range(1, self.dimension + 1))
        lengths = [np.linalg.norm(np.diff(cubes, axis=i), axis=-1).max(axis=within) for i in within]
        cut = np.eye(self.dimension)[np.argmax(lengths, axis=0)] * pieces.size / 2
        origins = np.r_[pieces.origin, pieces.origin + cut]
        return Pieces(np.tile(pieces.entity, 2), origins, np.tile(pieces.size - cut, (2, 1)))
