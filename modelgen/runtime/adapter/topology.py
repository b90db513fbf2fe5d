"""This rank's cells, facets and nodes, by number."""

from typing import Any

import firedrake as fd
import numpy as np

from modelgen.runtime.adapter import internal
from modelgen.runtime.parallel import Array, Indices


@internal
def cell_count(mesh: fd.MeshGeometry) -> int:
    """How many cells this rank owns. They come first, and the halo follows."""
    return int(mesh.cell_set.size)


@internal
def node_count(space: fd.FunctionSpace) -> int:
    """How many nodes this rank owns. They come first, and the halo follows."""
    return int(space.node_set.size)


@internal
def cell_nodes(space: fd.FunctionSpace, halo: bool = False) -> Indices:
    """A row for each of this rank's cells, with its nodes."""
    nodes: Indices = space.cell_node_list
    return nodes if halo else nodes[: cell_count(space.mesh())]


def cell_vertices(mesh: fd.MeshGeometry, cells: Indices | None = None) -> Array:
    """The coordinates of the vertices of some cells, by default this rank's."""
    points = mesh.coordinates.dat.data_ro_with_halos.reshape(-1, mesh.geometric_dimension)
    nodes = cell_nodes(mesh.coordinates.function_space(), halo=cells is not None)
    return np.asarray(points[nodes if cells is None else nodes[cells]])


@internal
def in_subdomain(mesh: fd.MeshGeometry, kind: str, subdomain: Any) -> Indices:
    """This rank's cells or facets under an integral of this kind."""
    found = mesh.measure_set(kind, subdomain)
    return found.indices[: found.size] if hasattr(found, "indices") else np.arange(found.size)


@internal
def facet_sides(mesh: fd.MeshGeometry, kind: str, facets: Indices) -> tuple[Indices, Indices]:
    """For each facet a cell, and the facet's number within that."""
    table = mesh.interior_facets if kind == "interior_facet" else mesh.exterior_facets
    local = table.local_facet_dat.data_ro_with_halos.reshape(table.facet_cell.shape)
    return table.facet_cell[facets, 0], local[facets, 0]


@internal
def cell_subset(mesh: fd.MeshGeometry, cells: Indices) -> Any:
    """These cells, as `interpolate` takes them."""
    return fd.op2.Subset(mesh.cell_set, cells)


@internal
def gather_halo(function: fd.Function | fd.Cofunction) -> None:
    """Add what each rank has put in its halo to the values of the owners."""
    for part in function.subfunctions if function.comm.size > 1 else ():
        part.dat.local_to_global_begin(fd.op2.INC)
        part.dat.local_to_global_end(fd.op2.INC)


@internal
def summed_at_nodes(space: fd.FunctionSpace, nodes: Indices, values: Array) -> Array:
    """Rows of values, one for each of `nodes`, added up over all ranks at this rank's nodes."""
    width = values.shape[-1]
    sums = fd.op2.Dat(fd.op2.DataSet(space.node_set, width))
    data = sums.data_wo_with_halos.reshape(-1, width)
    for column, part in enumerate(values.reshape(-1, width).T):
        data[:, column] = np.bincount(nodes.ravel(), part, len(data))
    sums.local_to_global_begin(fd.op2.INC)
    sums.local_to_global_end(fd.op2.INC)
    return np.array(sums.data_ro.reshape(-1, width))
