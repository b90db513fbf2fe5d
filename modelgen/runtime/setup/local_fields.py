"""The unknowns that live in a cell."""

from collections.abc import Sequence
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.runtime.adapter.reference_cells import form_rule
from modelgen.runtime.local_elements import collocation, from_components, tensor_basis
from modelgen.runtime.parallel import Array
from modelgen.runtime.pointwise.points import Points
from modelgen.runtime.space import VERTEX_RULE, Space
from modelgen.spec import Field


class LocalFields:
    """Their spaces, and their place in a level's array: after the `start` global entries.

    A vector or a matrix is stored by its components in an orthonormal basis.
    """

    def __init__(self, space: Space, fields: Sequence[Field], oblique: bool, start: int) -> None:
        self.space, self.fields = space, {field.name: field for field in fields}
        self.bases = {field.name: tensor_basis(field, space, oblique) for field in fields}
        degree, quadrature = collocation(space.mesh)
        self.degree, self.points = degree, Points.of_quadrature(space.mesh, quadrature)
        if space.at_vertices:
            self.degree = degree = 1
            self.points = Points(space.mesh, form_rule(space.mesh, **VERTEX_RULE)[0])
        self._family = "DG" if space.mesh.ufl_cell().is_simplex else "DQ"
        self.scalars = fd.FunctionSpace(space.mesh, self._family, degree) if fields else None
        self.spaces = {
            name: self.vectors(len(basis)) if self.fields[name].rank else self.scalars
            for name, basis in self.bases.items()
        }
        ends = start + np.cumsum([0, *(self.points.count * len(b) for b in self.bases.values())])
        self.slices = {name: slice(ends[i], ends[i + 1]) for i, name in enumerate(self.fields)}
        self.stop = int(ends[-1])

    def vectors(self, length: int) -> fd.FunctionSpace:
        """The space of this many values at each point."""
        return fd.VectorFunctionSpace(self.space.mesh, self._family, self.degree, dim=length)

    def functions(self) -> dict[str, fd.Function]:
        """One level of each."""
        return {name: fd.Function(space) for name, space in self.spaces.items()}

    def tensor(self, name: str, components: Any) -> Any:
        """A field as UFL, from its components."""
        return from_components(self.bases[name], components)

    def components(self, name: str, tensor: Any) -> list[Any]:
        """The inverse of `tensor`."""
        if self.bases[name].ndim == 1:
            return [tensor]
        return [
            sum(float(weight) * tensor[index] for index, weight in np.ndenumerate(unit) if weight)
            for unit in self.bases[name]
        ]

    def nodal(self, values: Array) -> Array:
        """A function's data, from a row for each component with its values at the points."""
        assert self.scalars is not None
        points, nodes = self.points, self.points.nodes(self.scalars)
        inverse = np.linalg.inv(points.basis(self.scalars)[0])
        data = np.empty((points.count, len(values)))
        data[nodes] = inverse @ values.T.reshape(points.cells, -1, len(values))
        return data

    def at_points(self, name: str, array: Array) -> Array:
        """A scalar's values at the points, from a level's array."""
        assert self.scalars is not None
        nodal = array[self.slices[name]][self.points.nodes(self.scalars)]
        return (nodal @ self.points.basis(self.scalars)[0].T).ravel()
