"""This rank's cells and facets as arrays, for integrals that need no kernel."""

from typing import NamedTuple

import firedrake as fd
import numpy as np

from modelgen.integration.cubature import blend, lattice
from modelgen.runtime.adapter.elements import is_trace, tabulated
from modelgen.runtime.adapter.reference_cells import entity_corners
from modelgen.runtime.adapter.topology import (
    cell_count,
    cell_nodes,
    cell_vertices,
    facet_sides,
    in_subdomain,
    summed_at_nodes,
)
from modelgen.runtime.parallel import Array, Indices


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
    owned = np.arange(cell_count(mesh))
    return entities(mesh, mesh.topological_dimension, owned, np.zeros_like(owned))


def facets(mesh: fd.MeshGeometry, exterior: frozenset[int], interior: frozenset[int]) -> Entities:
    """The facets of these patches that this rank owns."""
    found = [np.zeros((2, 0), dtype=int)]
    for kind, patches in (("exterior_facet", exterior), ("interior_facet", interior)):
        if patches:
            chosen = in_subdomain(mesh, kind, tuple(sorted(patches)))
            found.append(np.array(facet_sides(mesh, kind, chosen), dtype=int))
    return entities(mesh, mesh.topological_dimension - 1, *np.concatenate(found, axis=1))


def entities(mesh: fd.MeshGeometry, dimension: int, owners: Indices, local: Indices) -> Entities:
    """The entities of one dimension that have these numbers within these cells."""
    space = mesh.coordinates.function_space()
    references = entity_corners(mesh, dimension)
    if references.shape[1] < 2**dimension:
        # A simplex is a cube that has collapsed.
        references = references[:, [corner.bit_length() for corner in range(2**dimension)]]
    corners = basis(space, references)[local] @ cell_vertices(mesh, owners)
    return Entities(owners, local, references, corners)


def basis(space: fd.FunctionSpace, points: Array) -> Array:
    """Each basis function, along a new last axis, at points of the reference cell."""
    return np.asarray(tabulated(space, points)[0])


def degree(space: fd.FunctionSpace) -> int:
    """That of its functions along an axis of a cube."""
    return int(np.max(space.ufl_element().degree()))


def on_lattice(space: fd.FunctionSpace, where: Entities) -> Array:
    """By local entity, each basis function at the points that define a cubature's polynomials."""
    dimension = where.corners.shape[1].bit_length() - 1
    if is_trace(space):
        return basis(space, entity_corners(space.mesh(), dimension).mean(axis=1, keepdims=True))
    points = lattice(np.linspace(0, 1, degree(space) + 1), dimension)
    return basis(space, blend(points) @ where.references)


def at_nodes(space: fd.FunctionSpace, owners: Indices, values: Array) -> Array:
    """Values by cell, node and component, summed over all ranks at this rank's nodes."""
    return summed_at_nodes(space, cell_nodes(space, halo=True)[owners], values)
