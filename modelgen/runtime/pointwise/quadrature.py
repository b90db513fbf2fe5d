"""The points and weights that Firedrake integrates with."""

from functools import cache, cached_property
from typing import Any, NamedTuple

import firedrake as fd
import numpy as np
from finat.quadrature import make_quadrature
from gem.interpreter import evaluate
from ufl import classes

from modelgen.runtime.parallel import Array
from modelgen.runtime.pointwise.kernel import Station
from modelgen.runtime.pointwise.points import Indices, Points
from modelgen.runtime.pointwise.tape import Leaf, Unsupported
from modelgen.runtime.pointwise.tiers import size_of


class Quadrature(Points):
    """A rule in each of the `chosen` cells, or on the facet that is `local` to each."""

    def __init__(
        self,
        mesh: fd.MeshGeometry,
        degree: int,
        scheme: str,
        chosen: Indices | None = None,
        local: Indices | None = None,
    ) -> None:
        cell = mesh.coordinates.function_space().finat_element.cell
        self._normals: Array | None = None
        if local is None:
            points, weights = _rule(cell, degree, scheme)
            super().__init__(mesh, points, chosen)
        else:
            points, weights, normals = (part[local] for part in _on_facets(cell, degree, scheme))
            super().__init__(mesh, points, chosen)
            # Nanson's formula.
            normals = np.einsum("aiq,qa->iq", self.inverse_jacobian, normals.repeat(self.each, 0))
            stretch = np.linalg.norm(normals, axis=0)
            self._normals = normals / stretch
            weights = weights * stretch.reshape(weights.shape)
        self.weights: Array = weights * self._at_each_point(np.abs(np.linalg.det(self._jacobian())))
        self.trials, self.tests = cache(self._trials), cache(self._tests)

    def geometry(self, leaf: Leaf) -> Array:
        if self._normals is not None and leaf.axis is None:
            if isinstance(leaf.terminal, classes.FacetNormal):
                return self._normals[leaf.component]
            if isinstance(leaf.terminal, classes.FacetArea):
                return np.repeat(self.weights.sum(axis=1), self.each)
        return super().geometry(leaf)

    def _trials(self, space: fd.FunctionSpace, kinds: int) -> Array:
        """By cell, point, kind and node. The kinds are the value, and then the slopes if any."""
        table = self.table(space)
        table = table[:, None] if table.ndim == 3 else table
        found = np.empty((self.cells, self.each, kinds, table.shape[-1]))
        found[:, :, 0] = table[0]
        if kinds > 1:
            inverse = self.inverse_jacobian.T.reshape(self.cells, self.each, kinds - 1, kinds - 1)
            found[:, :, 1:] = inverse @ np.moveaxis(table[1:], 0, 2)
        return found

    def _tests(self, space: fd.FunctionSpace, kinds: int) -> Array:
        """The same with the weights: by cell, node, and point and kind together."""
        found = self._trials(space, kinds) * self.weights[..., None, None]
        return found.reshape(self.cells, self.each * kinds, found.shape[-1]).transpose(0, 2, 1)


@cache
def _rule(cell: Any, degree: int, scheme: str) -> tuple[Array, Array]:
    rule = make_quadrature(cell, degree, scheme)
    (found,) = evaluate([rule.weight_expression])
    weights = found.broadcast(rule.point_set.indices).flatten()
    return np.array(rule.point_set.points, dtype=float), weights


@cache
def _on_facets(cell: Any, degree: int, scheme: str) -> tuple[Array, Array, Array]:
    """By facet of the reference cell: the points, their weights, and the unit normal."""
    dimension = cell.get_spatial_dimension() - 1
    points, weights = _rule(cell.construct_subelement(dimension), degree, scheme)
    found = []
    for facet in sorted(cell.get_topology()[dimension]):
        place = cell.get_entity_transform(dimension, facet)
        origin, *ends = (np.array(place(corner)) for corner in np.eye(dimension + 1)[:, 1:])
        edges = np.reshape(ends, (dimension, dimension + 1)) - origin
        normal = np.array(cell.compute_reference_normal(dimension, facet))
        area = np.sqrt(np.linalg.det(edges @ edges.T))
        found.append((origin + points @ edges, area * weights, normal / np.linalg.norm(normal)))
    places, sizes, normals = map(np.array, zip(*found, strict=True))
    return places, sizes, normals


class Rule(NamedTuple):
    """A kind of integral, with the degree and the scheme of its quadrature."""

    kind: str
    degree: int
    scheme: str

    @classmethod
    def of(cls, integral: Any) -> "Rule":
        options = dict(integral.metadata())
        degree = options.pop("quadrature_degree", None)
        scheme, kind = options.pop("quadrature_rule", "default"), integral.integral_type()
        is_plain = isinstance(degree, int) and isinstance(scheme, str) and not options
        if not is_plain or integral.subdomain_data() or kind not in ("cell", "exterior_facet"):
            raise Unsupported("the measure")
        return cls(kind, degree, scheme)

    @property
    def is_on_facets(self) -> bool:
        return self.kind != "cell"


class Region:
    """A rule in this rank's `cells` of some subdomains, or on the facet `local` to each."""

    def __init__(self, mesh: fd.MeshGeometry, rule: Rule, subdomains: tuple[Any, ...]) -> None:
        self.mesh, self.rule = mesh, rule
        self.cells = np.concatenate([owned(mesh.measure_set(rule.kind, s)) for s in subdomains])
        self.size = size_of(mesh, len(self.cells), rule.is_on_facets)
        self.local: Indices | None = None
        if rule.is_on_facets:
            facets = mesh.exterior_facets
            self.local = facets.local_facet_dat.data_ro_with_halos.ravel()[self.cells]
            self.cells = facets.facet_cell[self.cells, 0]

    @classmethod
    def of(cls, mesh: fd.MeshGeometry, rule: Rule, subdomains: tuple[Any, ...]) -> "Region":
        """The one that all forms of a mesh share."""
        # Kept on the mesh, so that they go when it does.
        known: dict[Any, Region] = vars(mesh).setdefault("modelgen_regions", {})
        if (rule, subdomains) not in known:
            known[rule, subdomains] = cls(mesh, rule, subdomains)
        return known[rule, subdomains]

    @cached_property
    def quadrature(self) -> Quadrature:
        """Its points, for NumPy."""
        return Quadrature(self.mesh, self.rule.degree, self.rule.scheme, self.cells, self.local)

    def stations(self) -> list[Station]:
        """Its points, for a kernel."""
        cell = self.mesh.coordinates.function_space().finat_element.cell
        if self.local is None:
            return [Station(self.cells, *_rule(cell, self.rule.degree, self.rule.scheme))]
        facets = zip(*_on_facets(cell, self.rule.degree, self.rule.scheme), strict=True)
        return [Station(self.cells[self.local == n], *facet) for n, facet in enumerate(facets)]


def owned(entities: fd.op2.Set) -> Indices:
    """The numbers of the cells or the facets that are this rank's."""
    is_part = isinstance(entities, fd.op2.Subset)
    return entities.indices[: entities.size] if is_part else np.arange(entities.size)
