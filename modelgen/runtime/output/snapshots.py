"""Fields on the case's own grid, for ParaView."""

from collections.abc import Mapping
from typing import Any

import firedrake as fd
import meshio
import numpy as np

from modelgen.case.cells import Indices, oriented
from modelgen.case.nearest import search_tree
from modelgen.case.quadratic import node_keys, node_points
from modelgen.results import vtk_files
from modelgen.runtime.evaluator import filler
from modelgen.runtime.parallel import Array
from modelgen.runtime.setup.mesh.domain import Domain


class Snapshots:
    """Takes continuous quantities at the nodes, and the others at the centres of cells.

    The nodes are the vertices, and for `quadratic` fields those of VTK's second-order cells too.
    """

    def __init__(
        self,
        domain: Domain,
        at_nodes: Mapping[str, Any],
        in_cells: Mapping[str, Any],
        quadratic: bool,
    ) -> None:
        part, shape = domain.part, domain.part.shape
        self._in_pieces = domain.mesh.comm.size > 1
        self._order = np.argsort(part.numbers)
        self._numbers, corners = part.numbers[self._order], part.corners[self._order]
        places = np.arange(part.cells.size).reshape(part.cells.shape)
        places = oriented(corners.reshape(-1, domain.dimension), places)
        cells = part.cells[self._order].ravel()[places]
        keys = node_keys(shape.name, cells, part.vertex_count) if quadratic else cells
        self._keys, points, nodes = node_points(
            keys, shape.name, corners.reshape(-1, domain.dimension)[places]
        )
        kind = vtk_files.QUADRATIC[shape.name] if quadratic else shape.name
        self._points, self._cells = _padded(points), {kind: nodes}
        self._at_nodes = Sampler(domain, at_nodes, ("CG", 1 + quadratic), points)
        self._in_cells = Sampler(domain, in_cells, ("DG", 0), corners.mean(axis=1))

    def take(self) -> meshio.Mesh:
        """The fields now, in this rank's cells."""
        point_data, in_cells = self._at_nodes.read(), self._in_cells.read()
        if self._in_pieces:
            point_data[vtk_files.NODE_KEYS] = self._keys
            in_cells[vtk_files.CELL_NUMBERS] = self._numbers
        cell_data = {name: [values] for name, values in in_cells.items()}
        return meshio.Mesh(self._points, self._cells, point_data, cell_data)


class Sampler:
    """Interpolates all quantities in one pass, and puts them in the order of `places`."""

    def __init__(
        self, domain: Domain, quantities: Mapping[str, Any], element: tuple[str, int], places: Array
    ) -> None:
        self.dimension = domain.dimension
        values = {name: fd.as_ufl(value) for name, value in quantities.items()}
        self.shapes = {name: value.ufl_shape for name, value in values.items()}
        parts = list(fd.SpatialCoordinate(domain.mesh))
        parts += [
            value[index] for value in values.values() for index in np.ndindex(value.ufl_shape)
        ]
        self.width = len(parts)
        self._result = fd.Function(fd.VectorFunctionSpace(domain.mesh, *element, dim=self.width))
        self._interpolate = filler(fd.as_vector(parts), self._result, seldom=True)
        self.places = places
        self.order: Indices | None = None

    def read(self) -> dict[str, Any]:
        self._interpolate()
        rows = self._result.dat.data_ro_with_halos.reshape(-1, self.width)
        if self.order is None:
            self.order = search_tree(rows[:, : self.dimension]).query(self.places)[1]
        rows, start, found = rows[self.order], self.dimension, {}
        for name, shape in self.shapes.items():
            end = start + int(np.prod(shape))
            found[name], start = _padded(rows[:, start:end].reshape(len(rows), *shape)), end
        return found


def _padded(values: Array) -> Array:
    """Vectors with three components and tensors with nine, as VTK expects."""
    padded = np.pad(values, [(0, 0), *((0, 3 - length) for length in values.shape[1:])])
    return padded.reshape(len(values), 3 ** (values.ndim - 1)) if values.ndim > 1 else padded
