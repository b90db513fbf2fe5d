"""The values that walls prescribe.

Each is lifted: it stands in the forms, and what is solved for is zero at its nodes. A tape then
records it like any coefficient, whereas Firedrake replays a DirichletBC with its latest value.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import firedrake as fd
import numpy as np
import ufl

from modelgen.errors import CaseError
from modelgen.runtime.forms import Fields
from modelgen.runtime.parallel import anywhere, largest
from modelgen.runtime.plain.facets import component, sub_domain
from modelgen.runtime.plain.jumps import INSTANT, Watch
from modelgen.runtime.plain.laws import Law
from modelgen.runtime.plain.levels import Levels
from modelgen.runtime.plain.nodes import AtNodes
from modelgen.runtime.wall_terms import Markers

# The quadrature whose points are the corners of a facet.
VERTICES = {"scheme": "lump", "degree": 1}


class Entry(NamedTuple):
    """One value of one wall. `where` is 1 at its nodes, and a `law` converts it."""

    unknown: str
    axis: int | None
    markers: Markers
    watch: Watch
    law: Law | None
    where: fd.Function
    quantity: str


class Prescribed:
    """Where two walls meet at a node, the later one wins.

    A value whose law holds other unknowns is `implied`. The values of its unknown on that wall are
    then a further field, which that law settles.
    """

    def __init__(self, levels: Levels) -> None:
        self.levels, self.given = levels, levels.given
        self.entries, self.implied = list[Entry](), list[Entry]()
        layout = self.given.layout
        for wall in self.given.walls:
            for (quantity, axis), value in wall.values.items():
                name = layout.on_wall(layout.settled_on_wall(wall.key, quantity))
                is_apart = layout.every[name].on == "walls"
                law = None if name == quantity or is_apart else Law(levels, quantity)
                watch = Watch(value, self.given.facets.ds(wall.markers))
                where = self._nodes(name, wall.markers)
                entry = Entry(name, axis, wall.markers, watch, law, where, quantity)
                is_implied = is_apart or (law and (law.others or not law.is_pointwise))
                (self.implied if is_implied else self.entries).append(entry)
        for name, _, markers, watch, law, *_ in self.implied:
            inside = any(map(self.given.facets.has_interior, markers))
            if inside and not law:
                raise CaseError(f'{watch.given.key}: with flux="mixed", it must be on a wall')
            if law and (inside or self.given.layout.fields[name].has_gradient):
                raise CaseError(
                    f"{watch.given.key}: in this model {law.quantity} depends on gradients or on "
                    f"other unknowns, so it does not determine {name} here; give {name} instead"
                )
        self._centred = layout.with_walls(layout.multipliers)
        self.lifts = {name: fd.Function(space) for name, space in levels.spaces.items()}
        self.on_walls = {entry.unknown: f"{entry.unknown} on walls" for entry in self.implied}

    @property
    def watches(self) -> list[Watch]:
        return [entry.watch for entry in (*self.entries, *self.implied)]

    def markers(self, unknown: str) -> Markers:
        """Where an unknown is prescribed, in whole or in part."""
        own = (entry for entry in (*self.entries, *self.implied) if entry.unknown == unknown)
        return frozenset(marker for entry in own for marker in entry.markers)

    def value(self, entry: Entry) -> Any:
        """What an entry gives its unknown, as its value was last taken."""
        given = entry.watch.given
        return (
            entry.law.solved(given.key, given.expression, entry.where)
            if entry.law
            else given.expression
        )

    def lift(self, name: str, value: Any = None) -> None:
        """Put an unknown's prescribed values in its lift, or else this value at the same nodes."""
        lift = self.lifts[name]
        parts = np.zeros(lift.ufl_shape, dtype=object)
        own = [entry for entry in self.entries if entry.unknown == name]
        for entry in own:
            given, axis = (self.value(entry), entry.axis) if value is None else (value, None)
            for index in np.ndindex(lift.ufl_shape) if entry.axis is None else [(entry.axis,)]:
                part = given[index] if index and axis is None else given
                parts[index] = fd.conditional(fd.gt(entry.where, 0.5), part, parts[index])
        if value is not None or not all(e.watch.given.is_zero and not e.law for e in own):
            lift.interpolate(
                fd.as_tensor(parts.tolist()) if lift.ufl_shape else ufl.as_ufl(parts[()])
            )

    def take(self, end: float, centre: float, dt: float) -> None:
        """Evaluate the values for a step. What has no history belongs to its `centre`."""
        for entry in self.entries:
            time = centre if entry.unknown in self.levels.timeless else end
            entry.watch.given.take(entry.watch.before(time, dt) if time else 0.0)
        for entry in self.implied:
            time = centre if entry.unknown in self._centred else end
            entry.watch.given.take(entry.watch.before(time, dt) if time else 0.0)
        for name in dict.fromkeys(entry.unknown for entry in self.entries):
            self.lift(name)

    def start_suddenly(self, time: float, dt: float) -> bool:
        """Whether a value just after this time differs from its field, or is not known to fit."""
        found = []
        for instants in (1, 2):
            soon = time + instants * INSTANT * dt
            self.take(soon, soon, 0.0)
            found.append({name: lift.dat.data_ro.copy() for name, lift in self.lifts.items()})
        sudden, comm = bool(self.implied), self.given.mesh.comm
        for name, axis, *_, where, _ in self.entries:
            now, early, later = self.levels.fields[name].dat.data_ro, *(f[name] for f in found)
            noise = 1e-13 * largest(comm, [early])[0] + 1e3 * np.abs(later - early)
            apart = (np.abs(early - now) > noise).reshape(len(now), *now.shape[1:] or [1])
            sudden |= anywhere(
                comm, apart[where.dat.data_ro > 0, slice(None) if axis is None else axis]
            )
        return sudden

    def conditions(self, spaces: Mapping[str, Any], name: str) -> list[fd.DirichletBC]:
        """Those that keep an unknown at zero where it is lifted, and its supports."""
        return self.supports(spaces, name) + [
            fd.DirichletBC(component(spaces[name], entry.axis), 0, sub_domain(entry.markers))
            for entry in self.entries
            if entry.unknown == name
        ]

    def supports(self, spaces: Mapping[str, Any], name: str) -> list[fd.DirichletBC]:
        """Those of the rollers, and of an axis of symmetry."""
        space, facets, found = spaces[name], self.given.facets, []
        for wall in (wall for wall in self.given.walls if name in wall.rollers):
            found += facets.rollers(space, wall.markers, f"{wall.key}.{name}")
        if (on := self.given.layout.every[name].on) in ("walls", "faces"):
            return [AtNodes(space, 0, facets.idle(inner=on == "walls"))]
        is_vector = name in self.given.layout.fields and self.given.layout.fields[name].rank
        return found + (facets.axis(space) if is_vector else [])

    def implied_conditions(self, spaces: Mapping[str, Any]) -> list[fd.DirichletBC]:
        """Those that give the nodes of an implied value to the further field, and it no others."""
        found = []
        for name, further in self.on_walls.items():
            implied, lifted = (
                sum(e.where.dat.data_ro_with_halos for e in entries if e.unknown == name)
                for entries in (self.implied, self.entries)
            )
            own = np.greater(implied, 0) & np.equal(lifted, 0)
            found.append(AtNodes(spaces[name], 0, tuple(np.flatnonzero(own))))
            found.append(AtNodes(spaces[further], 0, tuple(np.flatnonzero(~own))))
        return found

    def implied_forms(
        self, state: Fields, within: Callable[[str], Any], tests: Fields
    ) -> list[fd.Form]:
        """Their laws: at each node if that has a meaning, and otherwise weakly.

        They hold in the new `state`, or for a multiplier, with the quantities `within` the step.
        """
        found = []
        for name, _, markers, watch, law, _, quantity in self.implied:
            nodal = law and law.is_pointwise and self.given.degree == 1
            measure = self.given.facets.ds(markers, **(VERTICES if nodal else {}))
            measure = measure if nodal else self.given.space.weighted(measure)
            is_centred = name in self._centred
            value = within(quantity) if is_centred else self.levels.quantity(state, quantity)
            gap = self.given.space.on_wall(value) - watch.given.expression
            found.append(gap * tests[self.on_walls[name]] * measure)
        return found

    def _nodes(self, name: str, markers: Markers) -> fd.Function:
        space = self.levels.spaces[name]
        if self.given.layout.every[name].on == "nodes":
            space = fd.FunctionSpace(self.given.mesh, "CG", space.ufl_element().degree())
        where = fd.Function(space)
        nodes = fd.DirichletBC(space, 0, sub_domain(markers)).nodes
        where.dat.data[nodes[nodes < len(where.dat.data_ro)]] = 1
        return where
