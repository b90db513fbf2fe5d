"""The unknowns of a problem: their spaces, their time levels, and their values as arrays."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import firedrake as fd
import numpy as np
from numpy.typing import NDArray

from modelgen.runtime.adapter.elements import facet_nodes
from modelgen.runtime.adapter.reference_cells import entity_corners
from modelgen.runtime.adapter.topology import node_count
from modelgen.runtime.evaluator import interpolated
from modelgen.runtime.faces import mixed_space
from modelgen.runtime.forms import Fields
from modelgen.runtime.parallel import Array, largest, place_of_largest
from modelgen.runtime.pointwise.points import Points
from modelgen.runtime.setup.local_fields import LocalFields
from modelgen.runtime.space import Space
from modelgen.spec import Field
from modelgen.spec.layout import Layout


class Unknowns(Layout):
    """A mixed space with three time levels, and the local fields that go with each level.

    A function holds each field's departure from its entry in `bases`, if it has one. An array
    holds this rank's degrees of freedom, field after field, in the order of PETSc's matrices. A
    level's array goes on beyond `size`, with the local fields.
    """

    def __init__(
        self,
        space: Space,
        length: float,
        fields: Sequence[Field],
        derive: Callable[[Fields], Fields] = lambda state: {},
        oblique: bool = False,
        swapped: Collection[str] = (),
    ) -> None:
        super().__init__(fields, swapped)
        self.mesh, self.length, self.derive = space.mesh, length, derive
        self.geometry = space
        self.comm = self.mesh.comm
        self.spaces = {name: _space(self.mesh, field) for name, field in self.fields.items()}
        first, *others = self.spaces.values()
        # Firedrake cannot assemble a matrix on a mixed space that has one vector field.
        self.space = fd.MixedFunctionSpace([first, *others]) if others else first
        self.new, self.old, self.older = (fd.Function(self.space) for _ in range(3))
        self.bases: dict[str, Any] = {}
        self.base_values = dict.fromkeys(self.every, 0.0)
        # How large a change of each field is natural, where its own values do not tell.
        self.scales = dict.fromkeys(self.named("displacement"), length)

        ends = np.cumsum([0, *(part.dat.data_ro.size for part in self.new.subfunctions)])
        self.slices = {name: slice(ends[i], ends[i + 1]) for i, name in enumerate(self.fields)}
        self.size = int(ends[-1])
        self.first_index = self.comm.exscan(self.size) or 0
        self.points = cache(self._points)
        local = [field for field in fields if field.solved == "locally"]
        self.local = LocalFields(space, local, oblique, self.size)
        self.stored = self.slices | self.local.slices
        self._local_parts: WeakKeyDictionary[fd.Function, Any] = WeakKeyDictionary()

        tests = self.parts(fd.TestFunction(self.space))
        self.tests = {balance: tests[unknown] for balance, unknown in self.tested_by.items()}
        # What a scheme is given: a local unknown has no test function.
        self.arguments = {name: tests[unknown] for name, unknown in self.given_tests.items()}

    def rows(self, balance: str, on_wall: bool | None = None) -> slice:
        """Where a balance stands in a residual: as a whole, or else on the walls or in the body."""
        first, last = (
            self.slices[self.tester(balance, side if on_wall is None else on_wall)]
            for side in (False, True)
        )
        return slice(first.start, last.stop)

    def in_rows(self, balance: str, on_wall: bool, amounts: Array) -> Array:
        """Amounts on the walls or in the body, for all of a balance's rows."""
        whole, own = self.rows(balance), self.rows(balance, on_wall)
        return (
            amounts
            if whole == own
            else np.pad(amounts, (own.start - whole.start, whole.stop - own.stop))
        )

    def storage_key(self, balance: str) -> str:
        """The unknown by which `Storage` knows a balance."""
        return self.every[balance].driven_by or balance

    def values(self, function: fd.Function) -> dict[str, Any]:
        """Each field of a level as a UFL expression, with its base added."""
        parts = self.parts(function)
        parts |= {
            name: self.local.tensor(name, part) for name, part in self.local_parts(function).items()
        }
        state = {
            name: self.bases[name] + part if name in self.bases else part
            for name, part in parts.items()
        }
        return state | dict(self.derive(state))

    def parts(self, function: Any) -> dict[str, Any]:
        """Each global field of a function or an argument."""
        parts = fd.split(function) if len(self.fields) > 1 else [function]
        return self.geometry.paired(dict(zip(self.fields, parts, strict=True)))

    def local_parts(self, function: fd.Function) -> Mapping[str, fd.Function]:
        """The local fields of the level that a function is."""
        if function not in self._local_parts:
            self._local_parts[function] = self.local.functions()
        return dict(self._local_parts[function])

    def read(self, function: fd.Function | fd.Cofunction) -> Array:
        return np.concatenate([part.dat.data_ro.ravel() for part in function.subfunctions])

    def with_local(self, array: Array) -> Array:
        """A level's array: these global values, and the local ones that were last solved for."""
        local = [part.dat.data_ro.ravel() for part in self.local_parts(self.new).values()]
        return np.concatenate([array[: self.size], *local]) if local else array

    def write(self, function: fd.Function, array: Array) -> None:
        """Set the global fields, and the local ones if the array has them."""
        parts = dict(zip(self.fields, function.subfunctions, strict=True))
        for name, part in (parts | dict(self.local_parts(function))).items():
            if name in parts or len(array) > self.size:
                part.dat.data_wo.reshape(-1)[:] = array[self.stored[name]]

    def mask(self, names: Iterable[str], size: int | None = None) -> NDArray[np.bool_]:
        """Which entries of an array, by default a global one, belong to these fields."""
        chosen = np.zeros(self.size if size is None else size, dtype=bool)
        for name in names:
            chosen[self.stored[name]] = True
        return chosen

    def spread(self, by_field: Sequence[float] | Array) -> Array:
        """An array with one value for each global field."""
        return np.repeat(by_field, [span.stop - span.start for span in self.slices.values()])

    def largest(self, array: Array, names: Iterable[str] | None = None) -> Array:
        """The largest magnitude in each of these fields, by default the global ones."""
        return largest(
            self.comm, [array[self.stored[n]] for n in (self.fields if names is None else names)]
        )

    def natural_sizes(self, array: Array, names: Iterable[str] | None = None) -> Array:
        """What round-off in each field is relative to: its magnitude, or its scale."""
        names = list(self.fields if names is None else names)
        sizes = np.abs([self.base_values[name] for name in names]) + self.largest(array, names)
        conserved = np.array([self.every[name].traits.conserved for name in names], dtype=bool)
        # A species that is all but absent is measured against the others.
        sizes[conserved] = np.maximum(sizes[conserved], 1e-6 * sizes[conserved].max(initial=0.0))
        moves = np.array([self.every[name].role == "displacement" for name in names], dtype=bool)
        return np.maximum(np.where(moves, 0, sizes), [self.scales.get(name, 0.0) for name in names])

    def place(self, name: str, values: Array) -> tuple[float, str]:
        """The largest of one field's values, and where it is."""
        points = np.repeat(self.points(name), self.space_of(name).block_size, axis=0)
        return place_of_largest(self.comm, values, points)

    def space_of(self, name: str) -> fd.FunctionSpace:
        """The space of a global or a local field."""
        return self.spaces[name] if name in self.spaces else self.local.spaces[name]

    def boundary_nodes(self, name: str, patches: Iterable[int]) -> NDArray[np.int_]:
        """This rank's nodes of a field on these patches."""
        # One at a time: given several, Firedrake finds none on a rank that lacks one of them.
        found = [self.spaces[name].boundary_nodes((patch,)) for patch in sorted(patches)]
        nodes = np.unique(np.concatenate(found))
        return nodes[nodes < node_count(self.spaces[name])]

    def indices(self, name: str, nodes: NDArray[np.int_], component: int = 0) -> NDArray[np.int_]:
        """Where one component at these nodes stands in an array."""
        return self.slices[name].start + nodes * self.spaces[name].block_size + component

    def on_faces(self, value: Any) -> Array:
        """By component, a value in the middle of each of this rank's faces, from either side."""
        space, dimension = mixed_space(self.mesh, "walls"), self.geometry.dimension
        points = Points(self.mesh, entity_corners(self.mesh, dimension - 1).mean(axis=1))
        rows = points.values([value])
        found = np.zeros((len(rows), len(fd.Function(space).dat.data_ro_with_halos)))
        found[:, points.nodes(space)[:, facet_nodes(space)].ravel()] = rows
        return found[:, : node_count(space)]

    def _points(self, name: str) -> Array:
        if self.every[name].on in ("walls", "faces"):
            return self.on_faces(fd.SpatialCoordinate(self.mesh)).T
        element = self.space_of(name).ufl_element()
        scalar = element.sub_elements[0] if element.sub_elements else element
        space = fd.VectorFunctionSpace(self.mesh, scalar)
        function = interpolated(fd.SpatialCoordinate(self.mesh), space)
        return function.dat.data_ro.reshape(-1, function.function_space().block_size).copy()


def _space(mesh: fd.MeshGeometry, field: Field) -> fd.FunctionSpace:
    if field.on != "nodes":
        return mixed_space(mesh, field.on)
    build = fd.VectorFunctionSpace if field.rank else fd.FunctionSpace
    return build(mesh, "CG" if field.continuous else "DG", field.degree)
