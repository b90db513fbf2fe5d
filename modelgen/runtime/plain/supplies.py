"""The loads, inflows and sources that a script gives."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import firedrake as fd

from modelgen.errors import CaseError
from modelgen.runtime.forms import Fields, Forms, Step
from modelgen.runtime.plain.jumps import Watch
from modelgen.runtime.plain.levels import Levels
from modelgen.runtime.plain.prescribed import Prescribed
from modelgen.runtime.plain.values import Spans, number
from modelgen.runtime.wall_terms import Markers, Walls, WallTerm


class Supply(NamedTuple):
    """A value for a balance, on some walls or in the cells. A load `pushes` along the normal."""

    balance: str
    watch: Watch
    markers: Markers | None
    pushes: bool = False


class Supplies:
    """Unknowns in their values are taken at the share `centre` of a step.

    Until they are `acting`, walls have nothing on them but their springs.
    """

    def __init__(self, levels: Levels) -> None:
        self.levels, self.given = levels, (given := levels.given)
        self.centre, self.acting = number(given.mesh), number(given.mesh)
        self.all = [
            Supply(name, Watch(value, given.space.dx), None)
            for name, value in given.sources.items()
        ]
        for name in given.sources.keys() - given.layout.tested_by.keys() - levels.spaces.keys():
            raise CaseError(f"sources.{name}: it has no balance of its own")
        for wall in given.walls:
            ds = given.facets.ds(wall.markers)
            for kind, value in wall.forces.items():
                (u,) = given.layout.named("displacement")
                self.all.append(Supply(u, Watch(value, ds), wall.markers, kind == "load"))
            self.all += [Supply(n, Watch(v, ds), wall.markers) for n, v in wall.inflows.items()]

    def is_force(self, supply: Supply) -> bool:
        return self.given.layout.every[supply.balance].traits.takes_force

    def take(self, time: float, spans: Spans, dt: float) -> None:
        """Forces are taken at a time. Of mass and heat, a step takes in all that `spans` hold."""
        for supply in self.all:
            if spans and not self.is_force(supply):
                supply.watch.given.take_mean(spans)
            else:
                supply.watch.given.take(supply.watch.before(time, dt) if time else 0.0)

    def start_suddenly(self, dt: float) -> bool:
        """Whether something on a wall begins with a jump, and the start has not borne it."""
        start = self.given.start
        return start != "steady" and any(
            supply.watch.starts_suddenly(dt)
            for supply in self.all
            if supply.markers and not (start == "loaded" and self.is_force(supply))
        )

    def terms(self, step: Step, forms: Forms) -> list[WallTerm]:
        """Those, and what the model itself supplies."""
        space, found = self.given.space, []
        for supply in self.all:
            balance, watch, markers, pushes = supply
            state = {name: self.within(step, name) for name in watch.given.uses}
            value = watch.given.in_state(state)
            if markers and step.new is not step.old:
                still = {
                    name: 0 for name in state if self._is_motion(name) and self.is_force(supply)
                }
                load = watch.given.in_state(state | still)
                value = value - (1 - self.acting) * load if still else self.acting * value
            if pushes and self.given.layout.fields[balance].finite:
                value = -value * space.deformed_normal(self.within(step, balance))
            elif pushes:
                value = -value * fd.FacetNormal(space.mesh)
            found.append(WallTerm("given", balance, value, markers))
        return found + [WallTerm("given", name, v, None) for name, v in forms.sources.items()]

    def integrated(self, terms: Iterable[WallTerm], tests: Fields) -> Any:
        """The form of these terms. What crosses a drain is left to its prescribed value."""
        layout, space, forms = self.given.layout, self.given.space, []
        for kind, balance, value, markers in terms:
            if kind == "drained" and layout.every[balance].traits.conserved:
                continue
            test = tests[layout.every[balance].driven_by or balance]
            integrand = fd.inner(space.padded(fd.as_ufl(value)), space.padded(test))
            forms += [integrand * m for m in self.given.facets.measures(markers, kind == "drained")]
        return sum(map(space.on_wall, forms))

    def _is_motion(self, name: str) -> bool:
        displacements = self.given.layout.named("displacement")
        return name in displacements or name.rpartition("_")[0] in displacements

    def within(self, step: Step, name: str) -> Any:
        """A quantity where the balances hold.

        A spring lags with the skeleton, or else a body that it alone holds would ring.
        """
        levels = self.levels
        past = {n: (step.new if n in levels.timeless else step.old)[n] for n in levels.spaces}
        past = levels.completed(past)
        new, old = (self.levels.quantity(state, name) for state in (step.new, past))
        share = self.centre + step.stabilization / 2 if self._is_motion(name) else self.centre
        return new if step.new is step.old else share * new + (1 - share) * old


def wall_kinds(levels: Levels, prescribed: Prescribed) -> Walls:
    """The markers of each kind of wall that a module tells apart."""
    given = levels.given
    layout, balances, facets = given.layout, given.spec.having("takes_inflow"), given.facets

    def where(chosen: Iterable[bool]) -> Markers:
        found = (wall.markers for wall, is_in in zip(given.walls, chosen, strict=True) if is_in)
        return frozenset().union(*found)

    can_move = given.module.storage(levels.state(levels.fields), levels.parameters).walls_can_move
    moving: Markers = frozenset()
    for u in layout.named("displacement") if given.material else ():
        axes, outer = given.space.dimension, facets.markers("on_boundary", "boundary")
        still = where(u in wall.rollers or len(wall.held(u, axes)) == axes for wall in given.walls)
        still = (still - where(wall.drives(u) for wall in given.walls)) | facets.on_axis(outer)
        # If the markers do not divide the boundary up, all of it counts: the terms vanish where
        # it is held.
        moving = outer - still if facets.area(still) < (1 - 1e-10) * facets.area(outer) else moving
    if moving and not can_move:
        raise CaseError(
            "walls: in this model the fluids' force on the skeleton is not the gradient of a "
            'pressure, so there is no total stress for a moving wall; use walls="spatial"'
        )
    rates = [name for name in layout.having("takes_force") if name in levels.timeless]
    return Walls(
        int(given.material),
        moving=moving,
        drained={
            n: prescribed.markers(layout.on_wall(layout.tested_by.get(n, n))) for n in balances
        },
        fed={name: where(name in wall.inflows for wall in given.walls) for name in balances},
        driven={name: where(wall.drives(name) for wall in given.walls) for name in rates},
    )
