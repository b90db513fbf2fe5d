"""Points in the cells, and the values of functions there."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property
from typing import Any

import firedrake as fd
import numpy as np
from ufl import classes

from modelgen.runtime.adapter import Unsupported
from modelgen.runtime.adapter.elements import tabulated
from modelgen.runtime.adapter.reference_cells import cell_rule
from modelgen.runtime.adapter.topology import cell_count, cell_nodes
from modelgen.runtime.parallel import Array, Indices
from modelgen.runtime.pointwise.tape import Leaf, Tape


class Points:
    """Points of the reference cell, in each of this rank's cells. Arrays run cell by cell.

    Where only some cells are `chosen`, `reference` may hold other points for each of them.
    """

    def __init__(
        self, mesh: fd.MeshGeometry, reference: Array, chosen: Indices | None = None
    ) -> None:
        self.mesh, self.reference = mesh, reference
        self.cells = cell_count(mesh) if chosen is None else len(chosen)
        self._chosen = slice(self.cells) if chosen is None else chosen
        self.each, self.dimension = reference.shape[-2:]
        self.count = self.cells * self.each
        self.table: Callable[[fd.FunctionSpace], Array] = cache(
            lambda space: tabulated(space, reference)
        )

    @classmethod
    def of_quadrature(cls, mesh: fd.MeshGeometry, degree: int) -> "Points":
        """Those at which a form of this degree is evaluated."""
        return Points(mesh, cell_rule(mesh, degree)[0])

    @cached_property
    def places(self) -> Array:
        """The position of each point."""
        return self._sampler(self.mesh.coordinates, False)()[0].T

    def nodes(self, space: fd.FunctionSpace) -> Indices:
        """Those of each cell."""
        return cell_nodes(space, halo=True)[self._chosen]

    def basis(self, space: fd.FunctionSpace) -> tuple[Array, Array]:
        """Each basis function at each point, and its gradient on the reference cell."""
        table = self.table(space)
        return table[0], np.moveaxis(table[1:], 0, -1)

    def values(self, expressions: Sequence[Any]) -> Array:
        """A row for each component of each expression."""
        return self.rows(self.bound(Tape(expressions))())

    def bound(self, tape: Tape) -> Callable[[], list[Any]]:
        """A function that gives a tape's outputs here, from the values of the moment."""
        read = self._reader(tape.leaves)
        return lambda: tape.values(read())

    def rows(self, values: Sequence[Any]) -> Array:
        """Values as the rows of one array, though some are numbers."""
        rows = np.empty((len(values), self.count))
        for row, value in zip(rows, values, strict=True):
            row[:] = value
        return rows

    def leaves(self, leaves: Iterable[Leaf]) -> dict[Leaf, Any]:
        """The value of each leaf now: an array, or a number."""
        return self._reader(leaves)()

    def geometry(self, leaf: Leaf) -> Array:
        """A leaf that the mesh alone decides."""
        if leaf.axis is None and isinstance(leaf.terminal, classes.SpatialCoordinate):
            return self.places.T[leaf.component]
        if leaf.axis is None and isinstance(leaf.terminal, classes.Jacobian):
            row, column = leaf.component
            return self._at_each_point(self._jacobian()[:, :, row, column]).ravel()
        if leaf.axis is None and isinstance(leaf.terminal, classes.CellCoordinate):
            along = self.reference[..., leaf.component[0]]
            return np.broadcast_to(along, (self.cells, self.each)).ravel()
        raise Unsupported(str(leaf.terminal))

    @cached_property
    def inverse_jacobian(self) -> Array:
        """By axis of the reference, axis of space, and point."""
        inverse = np.moveaxis(self._at_each_point(np.linalg.inv(self._jacobian())), (2, 3), (0, 1))
        return np.ascontiguousarray(inverse).reshape(self.dimension, self.dimension, self.count)

    def _jacobian(self) -> Array:
        """By cell and point. On a simplex it is the same at all, and only the first is given."""
        space = self.mesh.coordinates.function_space()
        data = self.mesh.coordinates.dat.data_ro_with_halos
        corners = data.reshape(-1, self.dimension).T[:, self.nodes(space)]
        slopes = self.table(space)[1:, ..., : 1 if self.mesh.ufl_cell().is_simplex else None, :]
        columns = [_combined(corners - corners[..., :1], slope) for slope in slopes]
        return np.transpose(columns, (2, 3, 1, 0))

    def _at_each_point(self, values: Any) -> Array:
        return np.broadcast_to(values, (self.cells, self.each, *values.shape[2:]))

    def _reader(self, leaves: Iterable[Leaf]) -> Callable[[], dict[Leaf, Any]]:
        fixed: dict[Leaf, Any] = {}
        constants: list[tuple[Leaf, int]] = []
        fields: dict[fd.Function, list[tuple[Leaf, int]]] = {}
        for leaf in leaves:
            if isinstance(leaf.terminal, fd.Function):
                part, column = field_of(leaf, leaf.terminal.function_space())
                fields.setdefault(leaf.terminal.subfunctions[part], []).append((leaf, column))
            elif isinstance(leaf.terminal, fd.Constant):
                constants.append((leaf, flat_index(leaf)))
            else:
                fixed[leaf] = self.geometry(leaf)
        # Reading a function may exchange its halo, so all ranks must read in one order.
        samplers = [
            (self._sampler(field, any(leaf.axis is not None for leaf, _ in wanted)), wanted)
            for field, wanted in sorted(fields.items(), key=lambda item: _rank(item[1][0][0]))
        ]

        def read() -> dict[Leaf, Any]:
            found = fixed | {leaf: leaf.terminal.values()[flat] for leaf, flat in constants}
            for sample, wanted in samplers:
                values, slopes = sample()
                for leaf, column in wanted:
                    found[leaf] = values[column] if leaf.axis is None else slopes[leaf.axis, column]
            return found

        return read

    def _sampler(self, field: fd.Function, with_slopes: bool) -> Callable[[], tuple[Array, Any]]:
        """Gives the values by component and point, and the slopes by axis as well."""
        space, dat = field.function_space(), field.dat
        table, nodes, width = self.table(space), self.nodes(space), space.block_size
        inverse = self.inverse_jacobian if with_slopes else None

        def sample() -> tuple[Array, Any]:
            nodal = dat.data_ro_with_halos.reshape(-1, width).T.take(nodes, axis=1)
            values = _combined(nodal, table[0]).reshape(width, self.count)
            if inverse is None:
                return values, None
            # Without its level, a uniform field has no slope, and a high one loses no digits.
            nodal -= nodal[..., :1].copy()
            along = np.empty((self.dimension, width, self.cells, self.each))
            for slope, row in zip(table[1:], along, strict=True):
                _combined(nodal, slope, row)
            along = along.reshape(self.dimension, width, self.count)
            return values, np.einsum("aiq,akq->ikq", inverse, along)

        return sample


def field_of(leaf: Leaf, space: fd.FunctionSpace) -> tuple[int, int]:
    """The field of a mixed space that holds a leaf's component, and the component's place in it."""
    flat = flat_index(leaf)
    for index, part in enumerate(space):
        if flat < part.value_size:
            return index, flat
        flat -= part.value_size
    raise Unsupported(f"the element {space.ufl_element()}")


def flat_index(leaf: Leaf) -> int:
    """The place of a leaf's component among all of its terminal's."""
    flat = 0
    for index, length in zip(leaf.component, leaf.terminal.ufl_shape, strict=True):
        flat = flat * length + index
    return flat


def _rank(leaf: Leaf) -> tuple[int, tuple[int, ...]]:
    return leaf.terminal.count(), leaf.component


def _combined(nodal: Array, table: Array, out: Array | None = None) -> Array:
    """From values by component, cell and node to values by component, cell and point."""
    found = (
        np.matmul(nodal, table.T, out=out)
        if table.ndim == 2
        else np.einsum("kcn,cpn->kcp", nodal, table, out=out)
    )
    return np.asarray(found)
