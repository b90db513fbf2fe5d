"""Values at points."""

from collections.abc import Mapping
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.errors import CaseError
from modelgen.runtime.adapter.compiler import is_compiler_error
from modelgen.runtime.adapter.elements import is_discontinuous
from modelgen.runtime.adapter.reference_cells import entity_corners
from modelgen.runtime.parallel import Array, total
from modelgen.runtime.pointwise.locating import Found, locate
from modelgen.runtime.pointwise.points import Points, field_of
from modelgen.runtime.pointwise.tape import Leaf, Tape
from modelgen.runtime.setup.conditions import geometry
from modelgen.runtime.setup.mesh.domain import Domain
from modelgen.runtime.space import Space

# A point may be this share of a cell outside it: round-off, and no more.
TOLERANCE = 1e-7


class Probes:
    """Evaluates each quantity at each named point.

    With three fields, that is the mean of the cells that it touches, or of the wall's faces.
    """

    def __init__(
        self,
        domain: Domain,
        points: Mapping[str, tuple[float, ...]],
        quantities: Mapping[str, Any],
        space: Space | None = None,
    ) -> None:
        self.columns = [f"{name}.{quantity}" for name in points for quantity in quantities]
        if not points:
            return
        mesh, self._comm = domain.mesh, domain.mesh.comm
        places, tape = np.array(list(points.values()), float), Tape(list(quantities.values()))
        found, self._shape = locate(mesh, places, TOLERANCE), (len(places), len(quantities))
        counts = self._counted(found)
        for name, count in zip(points, counts, strict=True):
            if not count:
                corners = domain.bounds.tolist()
                raise CaseError(
                    f"probes.{name}: {list(points[name])} is outside the mesh, which lies within "
                    f"{corners[0]} to {corners[1]}"
                )
        if space and space.twins:
            on_walls = _on_walls(domain, space, found)
            within = _chosen(found, self._counted(on_walls)[found.places] == 0)
            parts = [
                (within, tape),
                (on_walls, Tape(list(map(space.on_wall, quantities.values())))),
            ]
        else:
            if counts.max() > 1 and any(map(_may_jump, tape.leaves)):
                found = _located_by_firedrake(mesh, places)
            parts = [(_chosen(found, self._nearest(found, len(places))), tape)]
        self._counts = sum(self._counted(own) for own, _ in parts)
        self._parts = []
        for own, laws in parts:
            at = Points(mesh, own.reference[:, None], own.cells)
            self._parts.append((own.places, at, at.bound(laws)))

    def read(self) -> dict[str, float]:
        """The value of each column, on every rank."""
        if not self.columns:
            return {}
        values = np.zeros(self._shape)
        for places, points, evaluate in self._parts:
            np.add.at(values, places, points.rows(evaluate()).T)
        means = total(self._comm, values) / np.c_[self._counts]
        return dict(zip(self.columns, means.ravel().tolist(), strict=True))

    def _counted(self, found: Found) -> Array:
        return total(self._comm, np.bincount(found.places, minlength=self._shape[0]))

    def _nearest(self, found: Found, count: int) -> Any:
        """Those of this rank's finds that are the best of all ranks' for their place."""
        order = np.argsort(found.outside, kind="stable")
        best = order[np.unique(found.places[order], return_index=True)[1]]
        outside = np.full(count, np.inf)
        outside[found.places[best]] = found.outside[best]
        ranks = np.argmin(self._comm.allgather(outside), axis=0)
        return best[ranks[found.places[best]] == self._comm.rank]


def _chosen(found: Found, which: Any) -> Found:
    return Found(*(part[which] for part in found))


def _on_walls(domain: Domain, space: Space, found: Found) -> Found:
    """A find for each face of a wall that a place is on. It is drawn just within that face."""
    walls = geometry.facets(domain.mesh, domain.boundary, frozenset())
    is_wall = walls.corners[..., 0].max(axis=1) > (space.axis_radius if space.symmetry else -np.inf)
    finds, faces = np.nonzero((found.cells[:, None] == walls.cells) & is_wall)
    corners = entity_corners(domain.mesh, domain.dimension - 1)[walls.local[faces]]
    middles = corners.mean(axis=1)
    edges, offsets = corners - middles[:, None], found.reference[finds] - middles
    along = np.einsum("nij,nj->ni", np.linalg.pinv(edges, rtol=1e-10) @ edges, offsets)
    is_on = np.abs(offsets - along).max(axis=1) < TOLERANCE
    drawn = _chosen(found, finds)._replace(reference=middles + (1 - 10 * TOLERANCE) * along)
    return _chosen(drawn, is_on)


def _may_jump(leaf: Leaf) -> bool:
    if leaf.axis is not None or not isinstance(leaf.terminal, fd.Function):
        return leaf.axis is not None
    space = leaf.terminal.function_space()
    return is_discontinuous(space[field_of(leaf, space)[0]])


def _located_by_firedrake(mesh: fd.MeshGeometry, places: Array) -> Found:
    """Where the side of a facet matters, a probe takes the one that Firedrake would."""
    try:
        cells, reference, outside = mesh.locate_cells_ref_coords_and_dists(places, TOLERANCE)
    except Exception as error:
        if not is_compiler_error(error):
            raise
        return locate(mesh, places, TOLERANCE)
    (held,) = np.nonzero(cells >= 0)
    return Found(held, cells[held], reference[held], outside[held])
