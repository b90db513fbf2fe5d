"""A mesh's reference cell: its entities, and Firedrake's quadrature on it."""

from functools import cache
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.runtime.adapter import internal
from modelgen.runtime.parallel import Array


@internal
def entity_corners(mesh: fd.MeshGeometry, dimension: int) -> Array:
    """By entity of this dimension, the places of its vertices."""
    cell = _cell(mesh)
    return np.array(cell.get_vertices())[np.array(list(cell.get_topology()[dimension].values()))]


@internal
def cell_rule(mesh: fd.MeshGeometry, degree: int) -> tuple[Array, Array]:
    """The points and weights at which a form of this degree is evaluated."""
    from FIAT import create_quadrature

    rule = create_quadrature(_cell(mesh), degree)
    return np.array(rule.get_points()), np.array(rule.get_weights())


@internal
def form_rule(mesh: fd.MeshGeometry, degree: int, scheme: str) -> tuple[Array, Array]:
    """The same as the form compiler finds them, for any of its schemes."""
    return _form_rule(_cell(mesh), degree, scheme)


@internal
def facet_rules(mesh: fd.MeshGeometry, degree: int, scheme: str) -> tuple[Array, Array, Array]:
    """By facet: the points, their weights, and the unit normal."""
    return _facet_rules(_cell(mesh), degree, scheme)


def _cell(mesh: fd.MeshGeometry) -> Any:
    return mesh.coordinates.function_space().finat_element.cell


@cache
def _form_rule(cell: Any, degree: int, scheme: str) -> tuple[Array, Array]:
    from finat.quadrature import make_quadrature
    from gem.interpreter import evaluate

    rule = make_quadrature(cell, degree, scheme)
    (found,) = evaluate([rule.weight_expression])
    weights = found.broadcast(rule.point_set.indices).flatten()
    return np.array(rule.point_set.points, dtype=float), weights


@cache
def _facet_rules(cell: Any, degree: int, scheme: str) -> tuple[Array, Array, Array]:
    dimension = cell.get_spatial_dimension() - 1
    points, weights = _form_rule(cell.construct_subelement(dimension), degree, scheme)
    found = []
    for facet in sorted(cell.get_topology()[dimension]):
        place = cell.get_entity_transform(dimension, facet)
        origin, *ends = (np.array(place(corner)) for corner in np.eye(dimension + 1)[:, 1:])
        edges = np.reshape(ends, (dimension, dimension + 1)) - origin
        normal = np.array(cell.compute_reference_normal(dimension, facet))
        area = np.sqrt(np.linalg.det(edges @ edges.T))
        found.append((origin + points @ edges, area * weights, normal / np.linalg.norm(normal)))
    places, sizes, normals = map(np.array, zip(*found, strict=True))
    return places, sizes, normals
