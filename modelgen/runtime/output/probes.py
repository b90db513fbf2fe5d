"""Values at points."""

from collections.abc import Mapping
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.errors import CaseError
from modelgen.runtime.adapter.compiler import is_compiler_error
from modelgen.runtime.adapter.elements import is_discontinuous
from modelgen.runtime.parallel import Array, total
from modelgen.runtime.pointwise.locating import Found, locate
from modelgen.runtime.pointwise.points import Points, field_of
from modelgen.runtime.pointwise.tape import Leaf, Tape
from modelgen.runtime.setup.mesh.domain import Domain

# A point may be this share of a cell outside it: round-off, and no more.
TOLERANCE = 1e-7


class Probes:
    """Evaluates each quantity at each named point."""

    def __init__(
        self, domain: Domain, points: Mapping[str, tuple[float, ...]], quantities: Mapping[str, Any]
    ) -> None:
        self.columns = [f"{name}.{quantity}" for name in points for quantity in quantities]
        if not points:
            return
        mesh, self._comm = domain.mesh, domain.mesh.comm
        places, tape = np.array(list(points.values()), float), Tape(list(quantities.values()))
        found = locate(mesh, places, TOLERANCE)
        counts = total(self._comm, np.bincount(found.places, minlength=len(places)))
        for name, count in zip(points, counts, strict=True):
            if not count:
                corners = domain.bounds.tolist()
                raise CaseError(
                    f"probes.{name}: {list(points[name])} is outside the mesh, which lies within "
                    f"{corners[0]} to {corners[1]}"
                )
        if counts.max() > 1 and any(map(_may_jump, tape.leaves)):
            found = _located_by_firedrake(mesh, places)
        own = self._nearest(found, len(places))
        self._here, self._shape = found.places[own], (len(places), len(quantities))
        self._points = Points(mesh, found.reference[own, None], found.cells[own])
        self._evaluate = self._points.bound(tape)

    def read(self) -> dict[str, float]:
        """The value of each column, on every rank."""
        if not self.columns:
            return {}
        values = np.zeros(self._shape)
        values[self._here] = self._points.rows(self._evaluate()).T
        return dict(zip(self.columns, total(self._comm, values).ravel().tolist(), strict=True))

    def _nearest(self, found: Found, count: int) -> Any:
        """Those of this rank's finds that are the best of all ranks' for their place."""
        order = np.argsort(found.outside, kind="stable")
        best = order[np.unique(found.places[order], return_index=True)[1]]
        outside = np.full(count, np.inf)
        outside[found.places[best]] = found.outside[best]
        ranks = np.argmin(self._comm.allgather(outside), axis=0)
        return best[ranks[found.places[best]] == self._comm.rank]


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
