"""The geometry that a model, which names no dimension, refers to."""

import copy
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, Literal

import firedrake as fd
import numpy as np
import ufl
from mpi4py import MPI
from numpy.typing import NDArray
from ufl.domain import extract_domains

from modelgen.errors import CaseError
from modelgen.runtime.constant import Constant
from modelgen.runtime.faces import Faces
from modelgen.runtime.functions import on_edges, replaced
from modelgen.spec.layout import ON_WALLS

Symmetry = Literal["axial", "spherical"] | None
# UFL's own estimate explodes on logarithms and powers. Degree 4 is exact for products of two
# quadratic fields, and gives the paper's energies to every printed digit.
QUADRATURE_DEGREE = 4
VERTEX_RULE: dict[str, Any] = {"degree": 1, "scheme": "KMV"}
# By symmetry, the directions around the axis or the centre.
HOOPS = {None: (), "axial": (2,), "spherical": (1, 2)}
# A point this share of the largest radius from the axis is on it.
ON_AXIS = 1e-13


@dataclass(frozen=True)
class Weighted:
    """A measure with a weight: `integrand * Weighted(...)` is a form."""

    measure: ufl.Measure
    weight: Any

    def __rmul__(self, integrand: Any) -> ufl.Form:
        return integrand * self.weight * self.measure


class BothSides:
    """Integrates over facets inside the mesh, from one side and from the other."""

    def __init__(self, space: "Space", markers: Iterable[int], degree: int) -> None:
        self._weight = space.weight
        self._measure = fd.dS(tuple(sorted(markers)), domain=space.mesh, degree=degree)

    def __rmul__(self, integrand: Any) -> ufl.Form:
        return 2 * fd.avg(self._weight * integrand) * self._measure


def rigid_modes(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """The translations and rotations at these points, one flattened mode to a row."""
    count, dimension = points.shape
    modes = [np.tile(axis, (count, 1)) for axis in np.eye(dimension)]
    for i, j in combinations(range(dimension), 2):
        rotation = np.zeros_like(points)
        rotation[:, i], rotation[:, j] = -points[:, j], points[:, i]
        modes.append(rotation)
    return np.array([mode.ravel() for mode in modes])


def check_symmetry(key: str, symmetry: Symmetry, tensors: str) -> None:
    """Refuse a symmetry for a model whose `tensors` cannot be 3 x 3."""
    if symmetry and tensors == "mesh":
        raise CaseError(
            f"{key}: it needs 3 x 3 tensors, and this model's have the size of the mesh. "
            "In the model, write 3 for tr(Identity) and give each as_tensor three rows; a module "
            "from an earlier release must be built again"
        )


class Space:
    """Coordinates, constant tensors, derivatives and the measure on one mesh.

    Coordinates that the mesh lacks are zero. Tensors have `size` rows: as many as the mesh has
    dimensions, or three. With a symmetry they always have three, and x is the radius.
    """

    def __init__(self, mesh: fd.MeshGeometry, symmetry: Symmetry = None) -> None:
        coordinates = list(fd.SpatialCoordinate(mesh))
        self.mesh, self.symmetry, self.dimension = mesh, symmetry, len(coordinates)
        self.size = 3 if symmetry else self.dimension
        self.degree = QUADRATURE_DEGREE
        # Whether the scalar unknowns are of the first degree.
        self.is_linear = True
        # Whether `dx` has the rule of `corners`, and not that degree.
        self.at_vertices = False
        # With three fields, the values on the walls by those in the cells.
        self.twins: dict[Any, Any] = {}
        self.x, self.y, self.z = [*coordinates, 0, 0][:3]
        self._vertical = 1 if symmetry == "axial" else self.dimension - 1
        self.height = (self.x, self.y, self.z)[self._vertical]
        # The size of the whole body's surface or volume, per unit of the mesh's.
        self.weight: Any = 1
        # The case's effective stress at zero displacement, as a 3 x 3 matrix.
        self.initial_stress: Any = ufl.zero(3, 3)
        self._zero = Constant(0.0)
        if symmetry:
            self.weight = self._weight_at(self.x)
            radii = mesh.coordinates.dat.data_ro.reshape(-1, self.dimension)[:, 0]
            reach = mesh.comm.allreduce(radii.max(initial=0.0), op=MPI.MAX)
            self.axis_radius = ON_AXIS * reach
            self._off_axis = fd.gt(self.x, Constant(self.axis_radius))

    def with_3x3_tensors(self) -> "Space":
        if self.size == 3:
            return self
        space = copy.copy(self)
        space.size = 3
        return space

    @property
    def identity(self) -> Any:
        return fd.Identity(self.size)

    @property
    def prestress(self) -> Any:
        """The initial stress, as a tensor of this space's size."""
        axes = range(self.size)
        return fd.as_matrix([[self.initial_stress[i, j] for j in axes] for i in axes])

    @property
    def up(self) -> Any:
        return fd.as_vector(np.eye(self.size, dtype=int)[self._vertical].tolist())

    @property
    def dx(self) -> Any:
        """The measure of the whole body's volume."""
        if not self.at_vertices:
            return self.weighted(fd.dx(self.mesh, degree=self.degree))
        return self.corners

    @property
    def corners(self) -> Any:
        """The same, by the rule whose points are the vertices."""
        measure = fd.dx(self.mesh, **VERTEX_RULE)
        if not self.symmetry:
            return measure
        # Each vertex weighs what its basis function does, which is not nothing on the axis.
        axes = self.dimension if self.mesh.ufl_cell().is_simplex else 1
        return Weighted(measure, self._weight_at(self.drawn_in((axes + 1) / (axes + 2))[0]))

    def drawn_in(self, share: float) -> Any:
        """The position, moved by a share of the way to the centre of its cell."""
        here = ufl.classes.CellCoordinate(self.mesh)
        centre = 1 / (self.dimension + 1) if self.mesh.ufl_cell().is_simplex else 1 / 2
        way = fd.as_vector([centre - part for part in here])
        return fd.SpatialCoordinate(self.mesh) + share * fd.Jacobian(self.mesh) * way

    def weighted(self, measure: ufl.Measure) -> Any:
        """A measure on the mesh, as one on the whole body."""
        return Weighted(measure, self.weight) if self.symmetry else measure

    def grad(self, value: Any) -> Any:
        """The gradient. Around an axis or a centre, moving outwards is a stretch too."""
        if not extract_domains(value):
            return ufl.zero(*value.ufl_shape, self.size)
        gradient = fd.grad(value)
        if self.size == self.dimension or not value.ufl_shape:
            return self.padded(gradient)
        rows = self._entries(gradient)
        for hoop in HOOPS[self.symmetry]:
            on_axis = fd.conditional(self._off_axis, 0, 1)
            rows[hoop][hoop] = value[0] * (1 - on_axis) / (self.x + on_axis) + on_axis * rows[0][0]
        return fd.as_matrix(rows)

    def div(self, value: Any) -> Any:
        """The divergence of a vector, or on a plane mesh of a matrix."""
        if not extract_domains(value):
            return ufl.zero(*value.ufl_shape[1:])
        if self.symmetry:
            return fd.tr(self.grad(value))
        return self.padded(fd.div(self.in_mesh(value)))

    def on_edges(self, force: Any) -> Any:
        """A force as linear elements can balance it: see `functions.on_edges`."""
        return on_edges(force) if self.is_linear else force

    def faces(self) -> Faces:
        """What makes the terms of a weak form with three fields."""
        return Faces(self)

    @cached_property
    def centres(self) -> fd.Function:
        """The position of each cell."""
        cells = fd.VectorFunctionSpace(self.mesh, "DG", 0)
        return fd.Function(cells).interpolate(fd.SpatialCoordinate(self.mesh))

    def resistivity(self, conductance: Any) -> Any:
        """A matrix's inverse. Where that conducts nothing, a trace of conduction is left."""
        return fd.inv(conductance + (1e-9 * fd.tr(conductance) + 1e-40) * self.identity)

    def paired(self, parts: Mapping[str, Any]) -> dict[str, Any]:
        """These fields. Those that have values on the walls among them become known as `twins`."""
        for name, part in parts.items():
            if name + ON_WALLS in parts and extract_domains(part):
                self.twins[part] = parts[name + ON_WALLS]
        return dict(parts)

    def on_wall(self, value: Any) -> Any:
        """An expression as it is on a wall; or a form, with its integrals over walls so."""
        if not self.twins:
            return value
        if not isinstance(value, ufl.Form):
            return replaced(value, self.twins)
        return ufl.Form(
            [
                part.reconstruct(self.on_wall(part.integrand()))
                if part.integral_type() == "exterior_facet"
                else part
                for part in value.integrals()
            ]
        )

    def inward(self, flux: Any) -> Any:
        """What a flux brings in through a wall, per area."""
        return -fd.dot(self.in_mesh(flux), fd.FacetNormal(self.mesh))

    def deformed_normal(self, displacement: Any) -> Any:
        """A displaced wall's outward normal, times its area per undeformed area."""
        deformation = fd.Identity(3) + self.with_3x3_tensors().grad(displacement)
        return self.in_mesh(fd.cofac(deformation)) * fd.FacetNormal(self.mesh)

    def fields(self, values: Mapping[str, Any], names: str) -> Any:
        """The named entries, with vectors as long as this space's. One name gives one value."""
        found = [self.padded(values[name]) for name in names.split()]
        return found if found[1:] else found[0]

    def tested(self, test: Mapping[str, Any]) -> Callable[[Mapping[str, Any]], list[ufl.Form]]:
        """Makes forms of those equations at a point whose unknowns have a test function."""
        return lambda equations: [
            fd.inner(residual, self.padded(test[name])) * self.dx
            for name, residual in equations.items()
            if name in test
        ]

    def tensor(self, entries: list[Any]) -> Any:
        """A vector from scalars, or a matrix from rows, cut or padded to the size."""
        zero = 0 * fd.as_ufl(entries[0])
        return fd.as_tensor([*entries, zero, zero][: self.size])

    def padded(self, value: Any) -> Any:
        """A vector or a matrix, with zeros for the components that it lacks."""
        if all(length == self.size for length in getattr(value, "ufl_shape", ())):
            return value
        return fd.as_tensor(self._entries(value))

    def in_mesh(self, value: Any) -> Any:
        """The components of a vector or a matrix that lie along the mesh."""
        value = fd.as_ufl(value)
        if all(length == self.dimension for length in value.ufl_shape):
            return value
        entries = self._array(value)
        return fd.as_tensor(entries[(slice(self.dimension),) * entries.ndim].tolist())

    def field(self, value: Any, time: Any = 1) -> Any:
        """The value in a form that UFL can differentiate in space and time, even if constant."""
        nothing = self._zero * self.x * time
        return value + nothing * (1, self.up, self.identity)[len(fd.as_ufl(value).ufl_shape)]

    def _weight_at(self, radius: Any) -> Any:
        return 4 * math.pi * radius**2 if self.symmetry == "spherical" else 2 * math.pi * radius

    def _entries(self, value: Any) -> list[Any]:
        return list(self._array(value)[(slice(self.size),) * len(value.ufl_shape)].tolist())

    def _array(self, value: Any) -> NDArray[np.object_]:
        entries = np.zeros([3] * len(value.ufl_shape), dtype=object)
        for index in np.ndindex(value.ufl_shape):
            entries[index] = value[index]
        return entries
