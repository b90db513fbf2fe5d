"""Where a well lies in the mesh, and how it shares its rate among the nodes."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.case.schema import Well
from modelgen.errors import CaseError
from modelgen.integration.cubature import Integrand, Moments, measures
from modelgen.runtime.adapter.topology import cell_vertices
from modelgen.runtime.parallel import Array, total
from modelgen.runtime.setup.conditions import geometry
from modelgen.runtime.setup.conditions.places import (
    Direction,
    NodalDensity,
    Place,
    nodal_measure,
    scalar,
)
from modelgen.runtime.setup.mesh.domain import Domain

# A point may be this share of a cell outside it: round-off, and no more.
TOLERANCE = 1e-7
GAUSS = 0.5 + np.array([-1, 1]) / 12**0.5


class Screen(Place):
    """A well as points in cells, each with its share of the rate.

    Along a path, the shares go by length and by the `conductance` of each cell. On a face between
    cells, each has an equal part of the length.
    """

    def __init__(
        self, domain: Domain, name: str, well: Well, conductance: Callable[[], Array] | None
    ) -> None:
        super().__init__(domain, nodal_measure(domain.mesh), None)
        self.site, self._comm = name, domain.mesh.comm
        ends = np.array(well.points)
        legs = [(a, b) for a, b in pairwise(ends) if (a != b).any()] or [(ends[0], ends[0])]
        key = f"{well.key}.{'path' if len(ends) > 1 else 'at'}"
        found = [self._cut(start, end, key) for start, end in legs]
        self._cells, self._points, lengths = map(np.concatenate, zip(*found, strict=True))
        shares = lengths * (
            np.abs(conductance()[self._cells]) if conductance and ends[1:].size else 1
        )
        shares = shares if 0 < total(self._comm, shares.sum()) < np.inf else lengths
        self._shares = shares / total(self._comm, shares.sum())
        self._reference = _in_reference(domain.mesh, self._cells, self._points)
        self.points = np.unique(np.concatenate(self._comm.allgather(self._points)), axis=0)

    def integrate(
        self, space: fd.FunctionSpace, integrand: Integrand, direction: Direction = scalar
    ) -> tuple[Array, Moments]:
        moments = self.moments(integrand)
        values = moments.values[:, None] * geometry.basis(space, self._reference)
        return geometry.at_nodes(space, self._cells, values[..., None]), moments

    def moments(
        self, integrand: Integrand, direction: Direction = scalar, degree: int = 0
    ) -> Moments:
        values = self._shares * integrand.values(self._points)
        return Moments(values, float(total(self._comm, np.abs(values).sum())), 0.0, False)

    def share(self, space: fd.FunctionSpace) -> Any:
        density = NodalDensity(space)
        values = self._shares[:, None] * geometry.basis(space, self._reference)
        density.assign(geometry.at_nodes(space, self._cells, values[..., None]).ravel())
        return density.function

    def _cut(self, start: Array, end: Array, key: str) -> tuple[Any, Array, Array]:
        """A straight leg as points: the cell of each, its position, and the length that it has."""
        cells, enters, leaves = _crossings(self.domain.mesh, start, end)
        cuts = np.unique(np.concatenate([[0, 1], *self._comm.allgather(np.r_[enters, leaves])]))
        middles = (cuts[:-1] + cuts[1:]) / 2
        inside = (enters[:, None] <= middles) & (middles <= leaves[:, None])
        counts = total(self._comm, inside.sum(axis=0))
        if (outside := np.diff(cuts) * (counts == 0)).sum() > 10 * TOLERANCE:
            point = start + middles[outside.argmax()] * (end - start)
            low, high = self.domain.bounds.tolist()
            raise CaseError(
                f"{key}: [{', '.join(f'{x:g}' for x in point)}] is outside the mesh, "
                f"which lies within {low} to {high}"
            )
        cell, piece = np.repeat(np.nonzero(inside), len(GAUSS), axis=1)
        along = cuts[piece] + np.diff(cuts)[piece] * np.resize(GAUSS, len(piece))
        lengths = np.diff(cuts)[piece] / counts[piece] * (np.linalg.norm(end - start) or 1)
        return cells[cell], start + along[:, None] * (end - start), lengths


def _crossings(mesh: fd.MeshGeometry, start: Array, end: Array) -> tuple[Any, Array, Array]:
    """The cells that a leg touches, and the shares of it at which it enters and leaves each."""
    corners = cell_vertices(mesh)
    low, high = corners.min(axis=1), corners.max(axis=1)
    reach = 0.01 * (high - low)
    near = (low - reach <= np.maximum(start, end)) & (high + reach >= np.minimum(start, end))
    cells, dimension = np.flatnonzero(near.all(axis=1)), len(start)
    enters, leaves = np.zeros(len(cells)), np.ones(len(cells))
    for local in range(mesh.ufl_cell().num_facets):
        facet = geometry.entities(mesh, dimension - 1, cells, np.full(len(cells), local)).corners
        normal = measures(facet, np.full((1, dimension - 1), 0.5))[:, 0, :dimension]
        centre = facet.mean(axis=1)
        height = np.vecdot(centre - corners[cells].mean(axis=1), normal)
        # Distances beyond the facet, in units of that from the cell's centre. It may be warped.
        normal /= height[:, None]
        slack = TOLERANCE + np.vecdot(facet - centre[:, None], normal[:, None]).max(axis=1)
        beyond, slope = np.vecdot(start - centre, normal) - slack, normal @ (end - start)
        with np.errstate(all="ignore"):
            crossing = -beyond / slope
        enters = np.maximum(enters, np.where(slope < 0, crossing, 2 * (beyond > 0)))
        leaves = np.minimum(leaves, np.where(slope > 0, crossing, 1))
    return cells[enters < leaves], enters[enters < leaves], leaves[enters < leaves]


def _in_reference(mesh: fd.MeshGeometry, cells: Any, points: Array) -> Array:
    """Where points lie in their cells' reference, by Newton's method."""
    space, corners = mesh.coordinates.function_space(), cell_vertices(mesh, cells)

    def placed(reference: Array) -> Array:
        return np.einsum("mv,mvd->md", geometry.basis(space, reference), corners - points[:, None])

    reference = np.full(points.shape, 0.25)
    for _ in range(1 if mesh.ufl_cell().is_simplex else 8):
        miss = placed(reference)
        # The map is linear along each axis, so differences give its slopes exactly.
        slopes = np.stack([placed(reference + axis) - miss for axis in np.eye(len(points.T))], -1)
        reference = reference - np.linalg.solve(slopes, miss[..., None])[..., 0]
    return reference
