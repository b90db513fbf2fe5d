"""Where a condition acts: in the body, or on patches of facets."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.integration.cubature import Cubature, Integrand, Moments
from modelgen.runtime.adapter.topology import cell_vertices
from modelgen.runtime.evaluator import assemble
from modelgen.runtime.parallel import Array, total
from modelgen.runtime.setup.conditions import geometry
from modelgen.runtime.setup.mesh.domain import Domain
from modelgen.runtime.space import VERTEX_RULE

# Turns outward unit normals into the components of a supply.
Direction = Callable[[Array], Array]
UNIFORM = Integrand(lambda points: np.ones(points.shape[:-1]), lambda low, _: np.zeros(len(low)))


def scalar(normals: Array) -> Array:
    """The direction of a supply that has none."""
    return np.ones((*normals.shape[:-1], 1))


class Place:
    """The body, or some `patches`. Its `site` tells the history where a supply entered."""

    def __init__(self, domain: Domain, measure: fd.Measure, patches: frozenset[int] | None) -> None:
        self.domain, self.measure, self.patches = domain, measure, patches
        self.site: frozenset[int] | str | None = patches

    def integrate(
        self, space: fd.FunctionSpace, integrand: Integrand, direction: Direction = scalar
    ) -> tuple[Array, Moments]:
        """The integral against each basis function, by node and component."""
        moments = self.moments(integrand, direction, geometry.degree(space))
        tables, where = geometry.on_lattice(space, self.entities), self.entities
        values = np.zeros((*moments.values.shape[:2], tables.shape[-1]))
        for local, table in enumerate(tables):
            values[where.local == local] = moments.values[where.local == local] @ table
        return geometry.at_nodes(space, where.cells, values.transpose(0, 2, 1)), moments

    def at_its_nodes(self, space: fd.FunctionSpace, direction: Direction) -> Array:
        """At each node, the integrals over all facets that it is on; and last, their number."""
        where, integrals = self.entities, self.moments(UNIFORM, direction).values[..., 0]
        touches = np.abs(geometry.on_lattice(space, where)).max(axis=1)[where.local] > 0
        values = touches[..., None] * np.c_[integrals, np.ones(len(integrals))][:, None]
        return geometry.at_nodes(space, where.cells, values)

    def moments(
        self, integrand: Integrand, direction: Direction = scalar, degree: int = 0
    ) -> Moments:
        """The integrals over each of this rank's cells or facets."""
        summed = partial(total, self.domain.mesh.comm)
        cubature = Cubature(
            self.entities.corners, degree, partial(self._factors, direction), summed
        )
        return cubature.moments(integrand)

    def share(self, space: fd.FunctionSpace) -> Any:
        """What a value is multiplied by in a form, to be per unit of `measure`."""
        return 1

    @cached_property
    def entities(self) -> geometry.Entities:
        if self.patches is None:
            return geometry.cells(self.domain.mesh)
        outside = self.domain.boundary
        return geometry.facets(self.domain.mesh, self.patches & outside, self.patches - outside)

    @cached_property
    def points(self) -> Array:
        """All of its vertices, in one order on every rank."""
        own = np.unique(self.entities.corners.reshape(-1, self.domain.dimension), axis=0)
        return np.unique(np.concatenate(self.domain.mesh.comm.allgather(own)), axis=0)

    def _factors(self, direction: Direction, points: Array, normals: Array, entity: Any) -> Array:
        if self.patches is not None:
            outward = ((points - self._centres[entity, None]) * normals).sum(axis=-1, keepdims=True)
            normals = np.sign(outward) * normals
        radii = points[..., :1]
        weights: dict[Any, Any] = {
            None: 1,
            "axial": 2 * np.pi * radii,
            "spherical": 4 * np.pi * radii**2,
        }
        return direction(normals) * weights[self.domain.symmetry]

    @cached_property
    def _centres(self) -> Array:
        return cell_vertices(self.domain.mesh, self.entities.cells).mean(axis=1)


def nodal_measure(mesh: fd.MeshGeometry) -> fd.Measure:
    """The rule whose points are the vertices. It has no weight of symmetry."""
    return fd.dx(mesh, **VERTEX_RULE)


class NodalDensity:
    """Amounts at nodes, as a `function` that gives them back under `nodal_measure`.

    A form can then multiply each node's amount by what the unknowns are there. A space
    of values `on_walls` has the walls' measure.
    """

    def __init__(self, space: fd.FunctionSpace, on_walls: bool = False) -> None:
        self.function, mesh = fd.Function(space), space.mesh()
        self.measure = fd.ds(mesh, degree=1) if on_walls else nodal_measure(mesh)
        volumes = assemble(fd.TestFunction(space) * self.measure).dat.data_ro
        self.volumes = np.where(volumes != 0, volumes, 1.0)

    def assign(self, amounts: Array) -> None:
        self.function.dat.data_wo[:] = amounts / self.volumes
