"""Fields on the case's own grid, for ParaView."""

from collections.abc import Mapping
from typing import Any

import firedrake as fd
import meshio
import numpy as np
from scipy.spatial import KDTree

from modelgen.runtime.evaluator import evaluator
from modelgen.runtime.parallel import Array
from modelgen.runtime.setup.domain import Domain


class Snapshots:
    """Takes continuous quantities at the vertices, and the others at the centres of cells."""

    def __init__(
        self, domain: Domain, at_vertices: Mapping[str, Any], in_cells: Mapping[str, Any]
    ) -> None:
        self.domain = domain
        grid = domain.grid
        self._samplers = [
            Sampler(domain, at_vertices, ("CG", 1), grid.points),
            Sampler(domain, in_cells, ("DG", 0), grid.centres(grid.cells)),
        ]

    def take(self) -> meshio.Mesh | None:
        """The fields now, on the first rank."""
        at_vertices, in_cells = (sampler.gather() for sampler in self._samplers)
        grid = self.domain.grid
        if self.domain.mesh.comm.rank:
            return None
        cell_data = {name: [values] for name, values in in_cells.items()}
        return meshio.Mesh(
            _padded(grid.points), {grid.shape.name: grid.cells}, at_vertices, cell_data
        )


class Sampler:
    """Interpolates all quantities in one pass, and puts them in the order of `places`."""

    def __init__(
        self, domain: Domain, quantities: Mapping[str, Any], element: tuple[str, int], places: Array
    ) -> None:
        self.comm, self.dimension = domain.mesh.comm, domain.dimension
        values = {name: fd.as_ufl(value) for name, value in quantities.items()}
        self.shapes = {name: value.ufl_shape for name, value in values.items()}
        parts = list(fd.SpatialCoordinate(domain.mesh))
        parts += [
            value[index] for value in values.values() for index in np.ndindex(value.ufl_shape)
        ]
        self.width = len(parts)
        space = fd.VectorFunctionSpace(domain.mesh, *element, dim=self.width)
        self.evaluate = evaluator(fd.as_vector(parts), space)
        self.places, self.order = places, None

    def gather(self) -> dict[str, Array]:
        pieces = self.comm.gather(self.evaluate().reshape(-1, self.width))
        if pieces is None:
            return {}
        rows = np.concatenate(pieces)
        if self.order is None:
            self.order = KDTree(rows[:, : self.dimension]).query(self.places)[1]
        rows, start, found = rows[self.order], self.dimension, {}
        for name, shape in self.shapes.items():
            end = start + int(np.prod(shape))
            found[name], start = _padded(rows[:, start:end].reshape(-1, *shape)), end
        return found


def _padded(values: Array) -> Array:
    """Vectors with three components and tensors with nine, as VTK expects."""
    padded = np.pad(values, [(0, 0), *((0, 3 - length) for length in values.shape[1:])])
    return padded.reshape(len(values), -1) if values.ndim > 1 else padded
