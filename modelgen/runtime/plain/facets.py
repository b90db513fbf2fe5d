"""The marked facets of a script's mesh."""

import numbers
from functools import cache
from itertools import combinations
from typing import Any

import firedrake as fd
import numpy as np
from pyadjoint import stop_annotating

from modelgen.errors import CaseError
from modelgen.runtime.faces import mixed_space, take_on_faces
from modelgen.runtime.parallel import anywhere, total
from modelgen.runtime.plain.nodes import AtNodes
from modelgen.runtime.space import BothSides, Space
from modelgen.runtime.wall_terms import Markers

# All exterior facets, whether they have a marker or not.
EVERYWHERE: Markers = frozenset({"on_boundary"})
ROUND_OFF = 1e-10


class Facets:
    """Measures and nodes by marker. Integrals over walls have a quadrature of this `degree`."""

    def __init__(self, space: Space, degree: int) -> None:
        self.space, self.mesh, self.degree = space, space.mesh, degree
        self._known = [int(marker) for marker in self.mesh.exterior_facets.unique_markers]
        self._cells = fd.TestFunction(fd.FunctionSpace(self.mesh, "DG", 0))
        self._areas = cache(self._areas_by_cell)

    def markers(self, name: Any, key: str) -> Markers:
        """What a key of `boundary` stands for."""
        if name == "on_boundary":
            outer = frozenset(m for m in self._known if self.area(frozenset({m})))
            covers = outer and np.isclose(self.area(outer), self.area(EVERYWHERE), ROUND_OFF, 0)
            return outer if covers else EVERYWHERE
        given = name if isinstance(name, tuple) else (name,)
        if not given or not all(
            isinstance(m, numbers.Integral) and m in self._known for m in given
        ):
            raise CaseError(
                f'{key}: expected "on_boundary", a marker or a tuple of markers; '
                f"those of this mesh are {self._known}"
            )
        return frozenset(map(int, given))

    def area(self, markers: Markers) -> float:
        """That of the exterior facets, on the mesh."""
        return float(total(self.mesh.comm, sum(self._areas(m).sum() for m in markers)))

    def on_axis(self, markers: Markers) -> Markers:
        """Those that lie on the axis of symmetry, or at the centre."""

        def is_axis(one: Markers) -> bool:
            reach = self._integral(self.space.x, one)
            return self.area(one) > 0 and reach <= self.space.axis_radius * self.area(one)

        return frozenset(m for m in markers if self.space.symmetry and is_axis(frozenset({m})))

    def has_interior(self, marker: Any) -> bool:
        """Whether it marks facets inside the mesh."""
        if marker in EVERYWHERE:
            return False
        plex = self.mesh.topology_dm
        marked = (
            plex.getStratumIS("Face Sets", marker).indices
            if plex.getStratumSize("Face Sets", marker)
            else []
        )
        first, last = plex.getHeightStratum(1)
        inner = (plex.getSupportSize(point) == 2 for point in marked if first <= point < last)
        return anywhere(self.mesh.comm, any(inner))

    def ds(self, markers: Markers, **options: Any) -> fd.Measure:
        """The measure of the exterior facets, on the mesh."""
        where = "everywhere" if markers == EVERYWHERE else tuple(sorted(markers))
        return fd.ds(where, domain=self.mesh, **(options or {"degree": self.degree}))

    def measures(self, markers: Markers | None, inside: bool = False) -> list[Any]:
        """Those of the whole body's cells, or of its walls; with `inside`, of interior ones too."""
        if markers is None:
            return [self.space.dx]
        if len(markers) > 1:
            covered, whole = sum(map(self._areas, markers)), self._areas(*EVERYWHERE)
            if anywhere(self.mesh.comm, covered > (1 + ROUND_OFF) * whole):
                raise CaseError(f"boundary: the markers {sorted(markers)} share facets")
        inner = sorted(filter(self.has_interior, markers)) if inside else []
        found = [self.space.weighted(self.ds(markers))] if markers else []
        return found + [BothSides(self.space, inner, self.degree)] * bool(inner)

    def faces_only(self, markers: Markers, axes: list[int]) -> bool:
        """Whether the walls' normals have no component but along these axes."""
        normal = fd.FacetNormal(self.mesh)
        others = [normal[axis] ** 2 for axis in range(len(normal)) if axis not in axes]
        return not others or self._integral(sum(others), markers) <= ROUND_OFF * self.area(markers)

    def rollers(self, space: Any, markers: Markers, key: str) -> list[fd.DirichletBC]:
        """Hold the normal component of a vector, which must lie along an axis on each facet."""
        normal, axes = fd.FacetNormal(self.mesh), range(self.space.dimension)
        askew = sum(normal[i] ** 2 * normal[j] ** 2 for i, j in combinations(axes, 2))
        if axes[1:] and self._integral(askew, markers) > ROUND_OFF**2 * self.area(markers):
            raise CaseError(
                f"{key}: a DirichletBC can hold a roller only on a wall that is normal to an axis. "
                "Turn the mesh, or use `modelgen run`, which holds one at any angle"
            )
        own = space.collapse()
        trial, test = fd.TrialFunction(own), fd.TestFunction(own)
        form = sum(normal[i] ** 2 * trial[i] * test[i] for i in axes) * self.ds(markers)
        with stop_annotating():
            weights = fd.assemble(form, diagonal=True).dat.data_ro_with_halos
        nodes = fd.DirichletBC(own, 0, sub_domain(markers)).nodes
        weights = weights.reshape(-1, len(axes))[nodes]
        held = weights > ROUND_OFF * weights.sum(axis=1, keepdims=True)
        return [
            AtNodes(component(space, axis), 0, tuple(nodes[held[:, axis]]))
            for axis in axes
            if anywhere(self.mesh.comm, held[:, axis])
        ]

    def axis(self, space: Any) -> list[fd.DirichletBC]:
        """Hold the radial component of a vector on the axis, or at the centre."""
        if not self.space.symmetry:
            return []
        with stop_annotating():
            points = fd.Function(space.collapse()).interpolate(fd.SpatialCoordinate(self.mesh))
        radii = points.dat.data_ro_with_halos.reshape(-1, self.space.dimension)[:, 0]
        nodes = np.flatnonzero(radii <= self.space.axis_radius)
        return [AtNodes(component(space, 0), 0, tuple(nodes))]

    def idle(self, inner: bool) -> tuple[int, ...]:
        """The nodes of a space on the faces that are on the axis, and perhaps the `inner` ones."""
        radii = fd.Function(space := mixed_space(self.mesh, "walls"))
        is_idle = np.full(len(radii.dat.data_ro_with_halos), inner)
        is_idle[fd.DirichletBC(space, 0, "on_boundary").nodes] = False
        if self.space.symmetry:
            with stop_annotating():
                take_on_faces(self.space.x, radii)
            is_idle |= radii.dat.data_ro_with_halos <= self.space.axis_radius
        return tuple(np.flatnonzero(is_idle))

    def _areas_by_cell(self, marker: Any) -> Any:
        with stop_annotating():
            return fd.assemble(self._cells * self.ds(frozenset({marker}), degree=2)).dat.data_ro

    def _integral(self, integrand: Any, markers: Markers) -> float:
        with stop_annotating():
            return float(fd.assemble(integrand * self.ds(markers, degree=2)))


def sub_domain(markers: Markers) -> Any:
    """What a DirichletBC calls these markers."""
    return "on_boundary" if markers == EVERYWHERE else tuple(sorted(markers))


def component(space: Any, axis: int | None) -> Any:
    """One component of a space of vectors, or all of a space."""
    return space if axis is None or space.value_size == 1 else space.sub(axis)
