"""This rank's cells and facets as arrays, for integrals that need no kernel."""

from functools import cache
from typing import Any, NamedTuple

import firedrake as fd
import numpy as np

from modelgen.integration.cubature import blend, lattice
from modelgen.runtime.parallel import Array
from modelgen.runtime.pointwise.elements import tabulated

Indices = np.typing.NDArray[np.int_]


class Entities(NamedTuple):
    """Cells, or facets by a cell that they are `local` to.

    Each is a cube with `corners`. Those of its cell's reference are in `references[local]`.
    """

    cells: Indices
    local: Indices
    references: Array
    corners: Array


def cells(mesh: fd.MeshGeometry) -> Entities:
    """The cells that this rank owns."""
    owned = np.arange(mesh.cell_set.size)
    return entities(mesh, mesh.topological_dimension, owned, np.zeros_like(owned))


def facets(mesh: fd.MeshGeometry, exterior: frozenset[int], interior: frozenset[int]) -> Entities:
    """The facets of these patches that this rank owns."""
    found = [np.zeros((2, 0), dtype=int)]
    for group, patches in (("exterior_facets", exterior), ("interior_facets", interior)):
        if patches:
            table = getattr(mesh, group)
            chosen = table.subset(tuple(sorted(patches))).indices
            chosen = chosen[chosen < table.set.size]
            local = table.local_facet_dat.data_ro_with_halos.reshape(table.facet_cell.shape)
            found.append(np.array([table.facet_cell[chosen, 0], local[chosen, 0]], dtype=int))
    return entities(mesh, mesh.topological_dimension - 1, *np.concatenate(found, axis=1))


def entities(mesh: fd.MeshGeometry, dimension: int, owners: Indices, local: Indices) -> Entities:
    """The entities of one dimension that have these numbers within these cells."""
    space = mesh.coordinates.function_space()
    references = reference_cubes(space.finat_element.cell, dimension)
    corners = basis(space, references)[local] @ vertices(mesh, owners)
    return Entities(owners, local, references, corners)


def vertices(mesh: fd.MeshGeometry, owners: Indices) -> Array:
    """The coordinates of each cell's vertices."""
    coordinates = mesh.coordinates.dat.data_ro_with_halos.reshape(-1, mesh.geometric_dimension)
    return coordinates[mesh.coordinates.function_space().cell_node_list[owners]]


@cache
def reference_cubes(cell: Any, dimension: int) -> Array:
    """The corners of each entity of a reference cell. A simplex is a cube that has collapsed."""
    numbers = np.array(list(cell.get_topology()[dimension].values()))
    if numbers.shape[1] < 2**dimension:
        numbers = numbers[:, [corner.bit_length() for corner in range(2**dimension)]]
    return np.array(cell.get_vertices())[numbers]


def basis(space: fd.FunctionSpace, points: Array) -> Array:
    """Each basis function, along a new last axis, at points of the reference cell."""
    return np.asarray(tabulated(space, points)[0])


def degree(space: fd.FunctionSpace) -> int:
    """That of its functions along an axis of a cube."""
    return int(np.max(space.ufl_element().degree()))


def on_lattice(space: fd.FunctionSpace, where: Entities) -> Array:
    """By local entity, each basis function at the points that define a cubature's polynomials."""
    points = lattice(np.linspace(0, 1, degree(space) + 1), where.corners.shape[1].bit_length() - 1)
    return basis(space, blend(points) @ where.references)


def at_nodes(space: fd.FunctionSpace, owners: Indices, values: Array) -> Array:
    """Values by cell, node and component, summed over all ranks at this rank's nodes."""
    components = values.shape[-1]
    sums = fd.op2.Dat(fd.op2.DataSet(space.node_set, components))
    np.add.at(sums.data_with_halos.reshape(-1, components), space.cell_node_list[owners], values)
    sums.local_to_global_begin(fd.op2.INC)
    sums.local_to_global_end(fd.op2.INC)
    return sums.data_ro.reshape(-1, components).copy()
