"""Null spaces: the rigid motions and the levels that nothing settles, each held at one node."""

from collections.abc import Callable, Mapping
from typing import Any

import firedrake as fd
import numpy as np
from pyadjoint import no_annotations

from modelgen.errors import SolveError
from modelgen.runtime.parallel import Array, largest, total
from modelgen.runtime.plain.facets import component
from modelgen.runtime.plain.nodes import AtNodes
from modelgen.runtime.space import rigid_modes
from modelgen.spec.layout import Layout

# A motion whose effect is under this share of that of a rough one has none.
NO_EFFECT = 1e-11
# Askew, so that no two nodes of a regular mesh are equally far out.
ASKEW = np.array([1, 0.0123, 0.0071])
TINY = 1e-150
FREE_BODY = (
    "the body is free to move rigidly, and the forces on it do not balance; "
    'hold it with {0} = "fixed" or "roller" on enough walls'
)
FREE_LEVEL = (
    "no wall prescribes {0}, so what enters its balance must add up to zero, and it does not. "
    "Prescribe {0} on a wall, or balance what enters"
)


class Pins:
    """`conditions` hold what leaves a residual unchanged. `spaces` are the unknown's, by name.

    An array has this rank's entries of each field in turn.
    """

    @no_annotations
    def __init__(
        self,
        residual: fd.Form,
        unknown: fd.Function,
        held: list[fd.DirichletBC],
        spaces: Mapping[str, Any],
        layout: Layout,
    ) -> None:
        self._residual, self._unknown, self._held = residual, unknown, held
        self._spaces, self._layout, self._comm = spaces, layout, unknown.comm
        self._counts = [part.dat.data_ro.size for part in unknown.subfunctions]
        self._owner = np.repeat(list(spaces), self._counts)
        self.conditions: list[fd.DirichletBC] = []
        self._pinned = np.zeros(len(self._owner))
        self._mesh = unknown.function_space()[0].mesh()
        vertices = self._mesh.coordinates.dat.data_ro.reshape(-1, self._mesh.geometric_dimension)
        corners = np.concatenate(self._comm.allgather([vertices.min(0), vertices.max(0)]))
        self._origin, self._length = corners.min(axis=0), np.ptp(corners, axis=0).max()

        marked = fd.Function(unknown.function_space())
        for condition in held:
            condition.set(marked, 1)
        closed = _read(marked)
        for name in (n for n in layout.having("takes_force") if layout.fields[n].continuous):
            modes = _null(self._comm, self._rigid_motions(name), lambda mode: mode * closed)
            self._hold_free([name] * len(modes), modes)
        tied = any(field.role == "field" for field in layout.every.values())
        roles = ("field", *["potential"] * tied)
        unheld = [n for n, size in zip(spaces, self._sizes(closed), strict=True) if not size]
        loose = [*layout.multipliers, *(n for n, f in layout.every.items() if f.role in roles)]
        names = [name for name in unheld if name in loose]
        shifts = [(1 - closed) * np.isin(self._owner, layout.with_walls([n])) for n in names]
        self._hold_free(names, shifts)

    @no_annotations
    def check(self) -> None:
        """Refuse a solution in which a pin bears a force, or feeds a balance."""
        if not self.conditions:
            return
        reactions = self._sizes(self._pinned * _read(fd.assemble(self._residual)))
        extents = self._length * np.array([len(s.value_shape) for s in self._spaces.values()])
        allowed = (1e-8 * self._sizes(_read(self._unknown)) + 1e-13 * extents) @ self._rough
        for name, is_borne in zip(self._spaces, reactions > allowed, strict=True):
            if is_borne:
                fault = FREE_BODY if self._layout.fields[name].rank else FREE_LEVEL
                raise SolveError(fault.format(self._layout.fields[name].total_of or name))

    def _hold_free(self, owners: list[str], modes: list[Array]) -> None:
        """Hold each combination of these modes, each of one field, that changes no equation."""
        if not modes:
            return
        effect = self._jacobian()
        noise = np.random.default_rng(0).uniform(-1, 1, len(self._owner))
        # By unknown and then by balance, the largest effect of a rough change of size one.
        self._rough = np.array(
            [self._sizes(effect(noise * (self._owner == n))) for n in self._spaces]
        )
        chosen = [list(self._spaces).index(name) for name in owners]
        rough, own = self._rough[chosen], self._rough[chosen, chosen]
        # A mode is measured by what it does to its own rows, and a row by the largest of those.
        units = 1 / np.where(own > 0, own, rough.max(axis=1) + TINY)
        rows = np.repeat(1 / ((rough * units[:, None]).max(axis=0) + TINY), self._counts)
        scaled = [unit * mode for unit, mode in zip(units, modes, strict=True)]
        free = _null(self._comm, scaled, lambda mode: rows * effect(mode))
        while free:
            mode = free.pop()
            shares = self._sizes(mode)[chosen] / units * [n in self._layout.fields for n in owners]
            # The first that takes part, so that round-off does not choose.
            pin = self._pin(owners[np.argmax(shares > shares.max() / 100)], mode)
            along = mode / total(self._comm, mode @ pin)
            free = [other - total(self._comm, other @ pin) * along for other in free]

    def _pin(self, name: str, mode: Array) -> Array:
        """Hold an entry that a mode moves most. Its position picks it, on any number of ranks."""
        space, own = self._spaces[name], self._owner == name
        moved = np.abs(mode[own]).reshape(-1, space.value_size)
        reach = self._points(name) @ ASKEW[: len(self._origin)]
        nodes, axes = np.nonzero(moved > 0.99 * largest(self._comm, [moved])[0])
        best = min(zip(reach[nodes], axes, strict=True), default=(np.inf, 0))
        place, axis = min(self._comm.allgather(best))
        (nodes,) = np.nonzero(np.abs(reach - place) <= 1e-12)
        self.conditions.append(AtNodes(component(space, int(axis)), 0, tuple(nodes)))
        pin = np.zeros(len(mode))
        pin[np.flatnonzero(own).reshape(moved.shape)[nodes[nodes < len(moved)], axis]] = 1
        self._pinned += pin
        return pin

    def _jacobian(self) -> Callable[[Array], Array]:
        """The function that multiplies by it, within the other conditions."""
        form = fd.derivative(self._residual, self._unknown)
        matrix = fd.assemble(form, bcs=self._held, mat_type="aij", weight=0).petscmat
        probe, image = matrix.createVecs()

        def effect(mode: Array) -> Array:
            probe.array[:] = mode
            matrix.mult(probe, image)
            return np.array(image.array_r)

        return effect

    def _rigid_motions(self, name: str) -> list[Array]:
        own = self._owner == name
        motions = rigid_modes(self._points(name)[: own.sum() // len(self._origin)] - 0.5)
        modes = np.zeros((len(motions), len(own)))
        modes[:, own] = motions
        return list(modes)

    def _points(self, name: str) -> Array:
        """Where a field's nodes are, halo included, in a box of size one around the mesh."""
        degree = self._spaces[name].ufl_element().degree()
        space = fd.VectorFunctionSpace(self._mesh, "CG" if degree else "DG", degree)
        points = fd.Function(space).interpolate(fd.SpatialCoordinate(self._mesh))
        places: Array = points.dat.data_ro_with_halos.reshape(-1, len(self._origin))
        return (places - self._origin) / self._length

    def _sizes(self, array: Array) -> Array:
        return largest(self._comm, np.split(array, np.cumsum(self._counts)[:-1]))


def _read(function: Any) -> Array:
    return np.concatenate([part.dat.data_ro.ravel() for part in function.subfunctions])


def _null(comm: Any, modes: list[Array], effect: Callable[[Array], Array]) -> list[Array]:
    """The combinations of these modes that have no effect."""
    images = np.array([effect(mode) for mode in modes])
    if not np.isfinite(largest(comm, [images])[0]):
        return []
    mixes = np.linalg.eigh(total(comm, np.inner(images, images))).eigenvectors.T
    return [mix @ np.array(modes) for mix in mixes if largest(comm, [mix @ images])[0] < NO_EFFECT]
