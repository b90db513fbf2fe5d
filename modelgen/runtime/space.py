"""The geometry that a model, which names no dimension, refers to."""

from typing import Any

import firedrake as fd

from modelgen.runtime.constant import Constant


class Space:
    """Coordinates and constant tensors on one mesh. Coordinates that it lacks are zero."""

    def __init__(self, mesh: fd.MeshGeometry) -> None:
        coordinates = list(fd.SpatialCoordinate(mesh))
        self.dimension = len(coordinates)
        self.x, self.y, self.z = [*coordinates, 0, 0][:3]
        self.height = coordinates[-1]
        self.up = fd.as_vector([0] * (self.dimension - 1) + [1])
        self.identity = fd.Identity(self.dimension)
        # The size of the whole body's surface or volume, per unit of the mesh's.
        self.weight: Any = 1
        # The case's effective stress at zero displacement, as a 3 x 3 matrix, if it gives one.
        self.prestress: Any = None
        self._zero = Constant(0.0)

    def tensor(self, entries: list[Any]) -> Any:
        """A vector from scalars, or a matrix from rows, cut or padded to the dimension."""
        zero = 0 * fd.as_ufl(entries[0])
        return fd.as_tensor([*entries, zero, zero][: self.dimension])

    def in_mesh(self, value: Any) -> Any:
        """The components of a vector or a matrix that lie along the mesh."""
        value, axes = fd.as_ufl(value), range(self.dimension)
        if all(length == self.dimension for length in value.ufl_shape):
            return value
        return fd.as_tensor([self.in_mesh(value[i, ...]) for i in axes])

    def field(self, value: Any, time: Any = 1) -> Any:
        """The value in a form that UFL can differentiate in space and time, even if constant."""
        nothing = self._zero * self.x * time
        return value + (nothing * self.up if fd.as_ufl(value).ufl_shape else nothing)
