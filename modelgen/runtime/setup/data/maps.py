"""The values of a case's files at this rank's points. All ranks must ask together."""

from functools import cache

import firedrake as fd

from modelgen.case.maps import Map
from modelgen.runtime.parallel import Array, Mask, place_of_largest, total
from modelgen.runtime.setup.mesh.distribution import ask_first_rank
from modelgen.runtime.setup.mesh.domain import Domain


class Maps:
    """`in_cells` gives a map's values at the cells' centres, and which lie beyond its data."""

    def __init__(self, domain: Domain) -> None:
        self.domain, self.comm = domain, domain.mesh.comm
        self.in_cells = cache(lambda value: self._sample(value, domain.part.centres))

    def at(self, value: Map, points: Array) -> Array:
        values, beyond = self._sample(value, points)
        self.check_cover(value, points, beyond)
        return values

    def function(self, value: Map) -> fd.Function:
        """Cell data stay so, and all other values are linear between the vertices."""
        mesh = self.domain.mesh
        vertices = mesh.coordinates.dat.data_ro.reshape(-1, self.domain.dimension)
        result = fd.Function(fd.FunctionSpace(mesh, *(("DG", 0) if value.in_cells else ("CG", 1))))
        result.dat.data_wo[:] = self.at(
            value, self.domain.part.centres if value.in_cells else vertices
        )
        return result

    def check_cover(self, value: Map, points: Array, beyond: Mask) -> None:
        """Warn if some of the points lie beyond the data, and refuse it if all do."""
        outside, count = total(self.comm, [beyond.sum(), len(points)])
        if outside:
            _, place = place_of_largest(self.comm, beyond.astype(float), points)
            value.check_cover(outside, count, place)

    def _sample(self, value: Map, points: Array) -> tuple[Array, Mask]:
        return ask_first_rank(self.comm, points, lambda: value.sample)
