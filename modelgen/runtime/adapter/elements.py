"""Basis functions and nodes on the reference cell."""

from functools import cache
from itertools import product
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.runtime.adapter import Unsupported, internal
from modelgen.runtime.adapter.reference_cells import entity_corners
from modelgen.runtime.parallel import Array

# Their unknowns are values at points, which no map from the reference cell changes.
NODAL = {"Lagrange", "Discontinuous Lagrange", "Q", "DQ", "Quadrature"}


@internal
def node_places(space: fd.FunctionSpace) -> Array:
    """Where a cell's nodes are on the reference cell."""
    return _node_places(_scalar_element(space))


@internal
def is_discontinuous(space: fd.FunctionSpace) -> bool:
    return bool(space.finat_element.is_dg())


def is_trace(space: fd.FunctionSpace) -> bool:
    """Whether it has one value on each facet, and none within a cell."""
    return bool(
        space.ufl_element().family() == "HDiv Trace" and not np.any(space.ufl_element().degree())
    )


def check_tabulated(space: fd.FunctionSpace) -> None:
    """Raises `Unsupported` if `tabulated` would."""
    if not is_trace(space):
        _scalar_element(space)


@internal
def facet_nodes(space: fd.FunctionSpace) -> list[int]:
    """Which of a cell's nodes each of its facets has."""
    by_facet = space.finat_element.entity_dofs()[space.mesh().topological_dimension - 1]
    return [by_facet[facet][0] for facet in sorted(by_facet)]


@internal
def tabulated(space: fd.FunctionSpace, points: Array) -> Array:
    """The basis and then its derivative along each axis, by point and node."""
    if is_trace(space):
        return _on_facets(space, points)
    element = _scalar_element(space)
    *shape, dimension = points.shape
    nodes = element.space_dimension()
    if not points.size:
        return np.zeros((1 + dimension, *shape, nodes))
    if space.ufl_element().family() == "Quadrature":
        own = _node_places(element)
        if own.shape != points.shape or not np.allclose(own, points):
            raise Unsupported("a function is known only at other points")
        return np.array([np.eye(nodes), *np.full((dimension, nodes, nodes), np.nan)])
    found = _tabulated(element, points.reshape(-1, dimension))
    # What is zero on a facet, or one at a node, must be exactly so.
    found = np.where(np.abs(found - found.round(1)) < 1e-14, found.round(1), found)
    return found.reshape(1 + dimension, *shape, nodes)


def _on_facets(space: fd.FunctionSpace, points: Array) -> Array:
    """The basis of a trace, at points that are each within one facet."""
    dimension = points.shape[-1]
    found = np.zeros((1 + dimension, *points.shape[:-1], space.mesh().ufl_cell().num_facets))
    for node, corners in zip(
        facet_nodes(space), entity_corners(space.mesh(), dimension - 1), strict=True
    ):
        normal = np.linalg.svd(corners[1:] - corners[0]).Vh[-1]
        found[0, ..., node] = np.abs((points - corners[0]) @ normal) < 1e-12
    if (found[0].sum(axis=-1) != 1).any():
        raise Unsupported("a trace away from the facets")
    return found


def _scalar_element(space: fd.FunctionSpace) -> Any:
    element = space.ufl_element()
    if element.family() not in NODAL or element.reference_value_size != space.value_size:
        raise Unsupported(f"the element {element}")
    if space.component is not None:
        raise Unsupported("a view of one component of another function")
    return getattr(space.finat_element, "base_element", space.finat_element)


def _tabulated(element: Any, points: Array) -> Array:
    orders = np.eye(1 + points.shape[1], dtype=int)[:, 1:]
    if not hasattr(element, "product"):
        table = element.fiat_equivalent.tabulate(1, points)
        return np.array([table[tuple(order)].T for order in orders])
    # On a square or a cube, each function is a product over the axes.
    found = np.ones((len(orders), len(points), 1))
    for factor, along, order in zip(element.product.factors, points.T, orders.T, strict=True):
        table = _tabulated(factor, along[:, None])[order]
        found = (found[..., None] * table[:, :, None]).reshape(len(orders), len(points), -1)
    return found


@cache
def _node_places(element: Any) -> Array:
    if hasattr(element, "product"):
        return np.array(list(product(*(_node_places(f)[:, 0] for f in element.product.factors))))
    nodes = [list(node.get_point_dict()) for node in element.fiat_equivalent.dual_basis()]
    if any(len(places) != 1 for places in nodes):
        raise Unsupported("nodes that are not points")
    return np.array(nodes, dtype=float)[:, 0]
