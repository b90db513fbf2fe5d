"""The unknowns of a problem: their spaces, their time levels, and their values as arrays."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import firedrake as fd
import numpy as np
from numpy.typing import NDArray

from modelgen.runtime.parallel import Array, largest, place_of_largest
from modelgen.spec import Field, Role


class Unknowns:
    """A mixed space with three time levels.

    A function holds each field's departure from its entry in `bases`, if it has one. An array
    holds this rank's degrees of freedom, field after field, in the order of PETSc's matrices.
    """

    def __init__(self, mesh: fd.MeshGeometry, length: float, fields: Sequence[Field]) -> None:
        self.mesh, self.length = mesh, length
        self.comm = mesh.comm
        self.fields = {field.name: field for field in fields}
        self.spaces = {field.name: _space(mesh, field, field.rank) for field in fields}
        first, *others = self.spaces.values()
        # Firedrake cannot assemble a matrix on a mixed space that has one vector field.
        self.space = fd.MixedFunctionSpace([first, *others]) if others else first
        self.new, self.old, self.older = (fd.Function(self.space) for _ in range(3))
        # Each balance is named after a field, and has the rows of this unknown.
        self.tested_by = {name: name for name in self.fields}
        self.tests = self.parts(fd.TestFunction(self.space))
        self.bases: dict[str, Any] = {}
        self.base_values = dict.fromkeys(self.fields, 0.0)

        ends = np.cumsum([0, *(part.dat.data_ro.size for part in self.new.subfunctions)])
        self.slices = {name: slice(ends[i], ends[i + 1]) for i, name in enumerate(self.fields)}
        self.size = int(ends[-1])
        self.first_index = self.comm.exscan(self.size) or 0
        self.points = cache(self._points)

    def named(self, *roles: Role) -> list[str]:
        """The fields with one of these roles."""
        return [name for name, field in self.fields.items() if field.role in roles]

    def having(self, trait: str) -> list[str]:
        """The fields with one of the `Traits`."""
        return [name for name, field in self.fields.items() if getattr(field.traits, trait)]

    def rows(self, balance: str) -> slice:
        """Where a balance stands in a residual."""
        return self.slices[self.tested_by[balance]]

    @property
    def state_names(self) -> list[str]:
        """The fields that have a history."""
        return self.having("has_history")

    def values(self, function: fd.Function) -> dict[str, Any]:
        """Each field of a function as a UFL expression, with its base added."""
        return {name: self.bases.get(name, 0) + part for name, part in self.parts(function).items()}

    def parts(self, function: Any) -> dict[str, Any]:
        """Each field of a function or an argument."""
        parts = fd.split(function) if len(self.fields) > 1 else [function]
        return dict(zip(self.fields, parts, strict=True))

    def read(self, function: fd.Function | fd.Cofunction) -> Array:
        return np.concatenate([part.dat.data_ro.ravel() for part in function.subfunctions])

    def write(self, function: fd.Function, array: Array) -> None:
        for part, span in zip(function.subfunctions, self.slices.values(), strict=True):
            part.dat.data_wo.reshape(-1)[:] = array[span]

    def mask(self, names: Iterable[str]) -> NDArray[np.bool_]:
        """Which entries of an array belong to these fields."""
        chosen = np.zeros(self.size, dtype=bool)
        for name in names:
            chosen[self.slices[name]] = True
        return chosen

    def spread(self, by_field: Sequence[float] | Array) -> Array:
        """An array with one value for each field."""
        return np.repeat(by_field, [span.stop - span.start for span in self.slices.values()])

    def largest(self, array: Array) -> Array:
        """The largest magnitude in each field."""
        return largest(self.comm, [array[span] for span in self.slices.values()])

    def natural_sizes(self, array: Array) -> Array:
        """What round-off in each field is relative to: its magnitude, or the size of the domain."""
        sizes = np.abs(list(self.base_values.values())) + self.largest(array)
        roles = np.array([field.role for field in self.fields.values()])
        # A species that is all but absent is measured against the others.
        least = 1e-6 * sizes[roles == "density"].max(initial=0.0)
        sizes = np.where(roles == "density", np.maximum(sizes, least), sizes)
        return np.where(roles == "displacement", self.length, sizes)

    def place(self, name: str, values: Array) -> tuple[float, str]:
        """The largest of one field's values, and where it is."""
        points = np.repeat(self.points(name), self.spaces[name].block_size, axis=0)
        return place_of_largest(self.comm, values, points)

    def boundary_nodes(self, name: str, patches: Iterable[int]) -> NDArray[np.int_]:
        """This rank's nodes of a field on these patches."""
        # One at a time: given several, Firedrake finds none on a rank that lacks one of them.
        found = [self.spaces[name].boundary_nodes((patch,)) for patch in sorted(patches)]
        nodes = np.unique(np.concatenate(found))
        return nodes[nodes < self.spaces[name].node_set.size]

    def indices(self, name: str, nodes: NDArray[np.int_], component: int = 0) -> NDArray[np.int_]:
        """Where one component at these nodes stands in an array."""
        return self.slices[name].start + nodes * self.spaces[name].block_size + component

    def _points(self, name: str) -> Array:
        function = fd.Function(_space(self.mesh, self.fields[name], rank=1))
        function.interpolate(fd.SpatialCoordinate(self.mesh))
        return function.dat.data_ro.reshape(-1, function.function_space().block_size).copy()


def _space(mesh: fd.MeshGeometry, field: Field, rank: int) -> fd.FunctionSpace:
    build = fd.VectorFunctionSpace if rank else fd.FunctionSpace
    return build(mesh, "CG" if field.continuous else "DG", field.degree)
