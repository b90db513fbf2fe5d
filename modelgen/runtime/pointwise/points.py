"""The same points in every cell, and the values of functions there."""

from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from typing import Any

import firedrake as fd
import numpy as np
from FIAT import create_quadrature
from ufl import classes

from modelgen.runtime.parallel import Array
from modelgen.runtime.pointwise.tape import Leaf, Tape


class Points:
    """Points of the reference cell, in each of this rank's cells. Arrays run cell by cell."""

    def __init__(self, mesh: fd.MeshGeometry, reference: Array) -> None:
        self.mesh, self.cells, self.reference = mesh, mesh.cell_set.size, reference
        self.count = self.cells * len(self.reference)
        self.basis = cache(self._basis)

    @classmethod
    def of_quadrature(cls, mesh: fd.MeshGeometry, degree: int) -> "Points":
        """Those at which a form of this degree is evaluated."""
        cell = mesh.coordinates.function_space().finat_element.cell
        return cls(mesh, np.array(create_quadrature(cell, degree).get_points()))

    @cached_property
    def places(self) -> Array:
        """The position of each point."""
        return self._sampled(self.mesh.coordinates).reshape(self.count, -1)

    def values(self, expressions: Sequence[Any]) -> Array:
        """A row for each component of each expression."""
        tape = Tape(expressions)
        return self.rows(tape.evaluate(self.leaves(tape.leaves)).values)

    def rows(self, values: Sequence[Any]) -> Array:
        """Values as the rows of one array, though some are numbers."""
        return np.array([np.broadcast_to(value, self.count) for value in values], dtype=float)

    def leaves(self, leaves: Iterable[Leaf]) -> dict[Leaf, Any]:
        """The value of each leaf now: an array, or a number."""
        sampled, slopes = cache(self._sampled), cache(self._gradient)
        found: dict[Leaf, Any] = {}
        for leaf in leaves:
            terminal = leaf.terminal
            flat = (
                int(np.ravel_multi_index(leaf.component, terminal.ufl_shape))
                if leaf.component
                else 0
            )
            if isinstance(terminal, classes.SpatialCoordinate):
                found[leaf] = self.places[:, flat]
            elif not isinstance(terminal, fd.Function):
                found[leaf] = terminal.values().ravel()[flat]
            else:
                part, column = _part(terminal, flat)
                table = (
                    sampled(part)[..., column]
                    if leaf.axis is None
                    else slopes(part)[..., column, leaf.axis]
                )
                found[leaf] = table.ravel()
        return found

    def _basis(self, space: fd.FunctionSpace) -> tuple[Array, Array]:
        """Each basis function at each point, and its gradient on the reference cell."""
        element = getattr(space.finat_element, "base_element", space.finat_element)
        table = element.fiat_equivalent.tabulate(1, self.reference)
        dimension = self.reference.shape[1]
        slopes = [table[tuple(axis)].T for axis in np.eye(dimension, dtype=int)]
        return table[(0,) * dimension].T, np.stack(slopes, axis=-1)

    def _nodal(self, function: fd.Function) -> Array:
        data = function.dat.data_ro_with_halos
        return data.reshape(len(data), -1)[function.function_space().cell_node_list[: self.cells]]

    def _sampled(self, function: fd.Function) -> Array:
        """By cell, point and component."""
        return self.basis(function.function_space())[0] @ self._nodal(function)

    def _reference_gradient(self, function: fd.Function) -> Array:
        slopes = self.basis(function.function_space())[1]
        return np.einsum("pna,cnk->cpka", slopes, self._nodal(function), optimize=True)

    def _gradient(self, function: fd.Function) -> Array:
        """By cell, point, component and axis."""
        reference, inverse = self._reference_gradient(function), self._inverse_jacobian
        parts = (reference[..., [a]] * inverse[:, :, None, a] for a in range(inverse.shape[-1]))
        return np.asarray(sum(parts))

    @cached_property
    def _inverse_jacobian(self) -> Array:
        return np.asarray(np.linalg.inv(self._reference_gradient(self.mesh.coordinates)), float)


def _part(function: fd.Function, flat: int) -> tuple[fd.Function, int]:
    """The field of a mixed function that holds a component, and the component's place in it."""
    parts = function.subfunctions
    for part in parts if len(parts) > 1 else [function]:
        if flat < (width := part.function_space().block_size):
            break
        flat -= width
    return part, flat
