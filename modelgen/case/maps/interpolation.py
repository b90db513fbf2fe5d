"""Values between the places at which a file gives them.

A sampler returns the values at some points, and which of these lie well beyond the data. There
the nearest value holds.
"""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import LinearNDInterpolator, RegularGridInterpolator
from scipy.spatial import QhullError

from modelgen.case.cells import Indices, Points, row_labels
from modelgen.case.grid import Mask
from modelgen.case.nearest import search_tree
from modelgen.case.simplices import locate, weights

Sampler = Callable[[Points], tuple[Points, Mask]]


def between_points(places: Points, values: Points, nearest: bool) -> Sampler:
    """Multilinear if the places make a grid, and else linear on their Delaunay triangulation."""
    labels = row_labels(places)
    firsts = np.unique(labels, return_index=True)[1]
    if (differ := values != values[firsts][labels]).any():
        raise ValueError(
            f"it has two values at {places[differ][0]}; for a jump, set them a little apart"
        )
    places, values = places[firsts], values[firsts]
    axes = [np.unique(column) for column in places.T]
    if np.prod([float(len(axis)) for axis in axes]) == len(places):
        table = values.reshape([len(axis) for axis in axes], order="F")
        return _on_grid(axes, table, nearest)
    return _scattered(places, values, nearest)


def _on_grid(axes: list[Points], table: Points, nearest: bool) -> Sampler:
    interpolate = RegularGridInterpolator(axes, table, "nearest" if nearest else "linear")
    low, high = np.array([axis[[0, -1]] for axis in axes]).T
    spacing = np.array([np.diff(axis).max() for axis in axes])

    def sample(points: Points) -> tuple[Points, Mask]:
        within = np.clip(points, low, high)
        return interpolate(within), (np.abs(points - within) / spacing).max(axis=1) > 1

    return sample


def _scattered(places: Points, values: Points, nearest: bool) -> Sampler:
    centre = places.mean(axis=0)  # Map coordinates are large, and would cost Qhull its digits.
    tree = search_tree(places - centre)
    spacing = tree.query(tree.data, k=2)[0][:, 1].max()
    try:
        linear = None if nearest else LinearNDInterpolator(tree.data, values)
    except QhullError:
        raise ValueError(
            'its points lie in a line or a plane; give interpolation = "nearest"'
        ) from None

    def sample(points: Points) -> tuple[Points, Mask]:
        distances, closest = tree.query(points - centre)
        found = linear(points - centre) if linear else np.full(len(points), np.nan)
        outside = np.isnan(found)
        # Between boreholes the nearest value is far off, but is what was asked for.
        gap = np.abs(points - centre - np.clip(points - centre, tree.mins, tree.maxes)).max(axis=1)
        beyond = (gap if nearest else outside * distances) > 2 * spacing
        return np.where(outside, values[closest], found), beyond

    return sample


def on_mesh(points: Points, simplices: Indices, values: Points, in_cells: bool) -> Sampler:
    """Linear between values at the vertices, or constant in each simplex.

    Values in cells have their mean at a vertex, weighted by volume, which keeps their integral.
    """
    corners = points[simplices]
    used = np.unique(simplices)
    tree, at_vertices = search_tree(points[used]), values
    sizes = np.zeros(len(points))
    np.maximum.at(sizes, simplices, np.linalg.norm(np.ptp(corners, axis=1), axis=1)[:, None])
    if in_cells:
        volumes = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))
        sums, shares = (
            np.bincount(simplices.ravel(), np.repeat(weight, simplices.shape[1]))
            for weight in (volumes * values, volumes)
        )
        at_vertices = sums / np.where(shares > 0, shares, 1)

    def sample(places: Points) -> tuple[Points, Mask]:
        distances, closest = tree.query(places)
        found, reach = at_vertices[used[closest]], sizes[used[closest]]
        between = np.flatnonzero(distances > 1e-9 * reach)
        cells = locate(corners, places[between])
        inside, outside, cells = between[cells >= 0], between[cells < 0], cells[cells >= 0]
        if in_cells:
            found[inside] = values[cells]
            found[outside] = values[search_tree(corners.mean(axis=1)).query(places[outside])[1]]
        else:
            shares = weights(corners[cells], places[inside])
            found[inside] = (shares * values[simplices[cells]]).sum(axis=1)
        return found, np.isin(np.arange(len(places)), outside) & (distances > reach)

    return sample
