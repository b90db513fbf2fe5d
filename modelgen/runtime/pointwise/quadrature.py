"""The points of an integral in the mesh, and their weights."""

from functools import cache, cached_property
from typing import Any, NamedTuple

import firedrake as fd
import numpy as np
from ufl import classes

from modelgen.runtime.adapter import Unsupported
from modelgen.runtime.adapter.reference_cells import facet_rules, form_rule
from modelgen.runtime.adapter.topology import facet_sides, in_subdomain
from modelgen.runtime.parallel import Array, Indices
from modelgen.runtime.pointwise.kernel import Station
from modelgen.runtime.pointwise.points import Points
from modelgen.runtime.pointwise.tape import Leaf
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
        self._normals: Array | None = None
        if local is None:
            points, weights = form_rule(mesh, degree, scheme)
            super().__init__(mesh, points, chosen)
        else:
            points, weights, normals = (part[local] for part in facet_rules(mesh, degree, scheme))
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
        self.cells = np.concatenate([in_subdomain(mesh, rule.kind, s) for s in subdomains])
        self.size = size_of(mesh, len(self.cells), rule.is_on_facets)
        self.local: Indices | None = None
        if rule.is_on_facets:
            self.cells, self.local = facet_sides(mesh, rule.kind, self.cells)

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
        if self.local is None:
            return [Station(self.cells, *form_rule(self.mesh, self.rule.degree, self.rule.scheme))]
        facets = zip(*facet_rules(self.mesh, self.rule.degree, self.rule.scheme), strict=True)
        return [Station(self.cells[self.local == n], *facet) for n, facet in enumerate(facets)]
