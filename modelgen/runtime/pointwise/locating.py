"""Find the cells that hold given places."""

from typing import NamedTuple

import firedrake as fd
import numpy as np

from modelgen.runtime.adapter.topology import cell_vertices
from modelgen.runtime.parallel import Array, Indices
from modelgen.runtime.pointwise.points import Points

MOST_ITERATIONS = 30


class Found(NamedTuple):
    """Pairs of a place and a cell, with the place on the reference cell and how far outside."""

    places: Indices
    cells: Indices
    reference: Array
    outside: Array


def locate(mesh: fd.MeshGeometry, places: Array, tolerance: float) -> Found:
    """Each of this rank's cells that a place is in, or within this share of the cell from."""
    which, cells = _in_boxes(mesh, places, tolerance)
    is_simplex = mesh.ufl_cell().is_simplex
    reference = trial = np.full(places[which].shape, 0.5)
    for _ in range(1 if is_simplex else MOST_ITERATIONS):
        points = Points(mesh, trial[:, None], cells)
        change = np.einsum("aiq,qi->qa", points.inverse_jacobian, places[which] - points.places)
        earlier, reference = reference, trial + change
        if np.abs(reference - earlier).max(initial=0) < 1e-14:
            break
        # Far outside a cell its map may fold.
        trial = reference.clip(-0.001, 1.001)
    opposite = 1 - (reference.sum(axis=1, keepdims=True) if is_simplex else reference)
    outside = -np.minimum(np.c_[reference, opposite], 0).sum(axis=1)
    near = outside < tolerance
    return Found(which[near], cells[near], reference[near], outside[near])


def _in_boxes(mesh: fd.MeshGeometry, places: Array, tolerance: float) -> tuple[Indices, Indices]:
    corners = cell_vertices(mesh).swapaxes(0, 1)
    low, high = corners.min(axis=0), corners.max(axis=0)
    margin = 2 * tolerance * (high - low)
    low, high = low - margin, high + margin
    order, reach = np.argsort(low[:, 0]), 2 * (high - low)[:, 0].max(initial=0)
    spans = np.searchsorted(low[order, 0], places[:, :1] + [-reach, 0], side="right")
    cells = []
    for place, span in zip(places, spans, strict=True):
        near = order[slice(*span)]
        cells.append(near[((low[near] <= place) & (place <= high[near])).all(axis=1)])
    return np.repeat(np.arange(len(places)), list(map(len, cells))), np.concatenate(cells)
