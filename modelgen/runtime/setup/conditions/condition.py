"""What all kinds of condition share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.case.schema import Stage, Value
from modelgen.integration.signals import Signal
from modelgen.runtime.constant import Constant
from modelgen.runtime.forms import Fields
from modelgen.runtime.parallel import Array, Mask
from modelgen.runtime.setup.conditions.amounts import Amount, Formed, Tabulated
from modelgen.runtime.setup.conditions.names import Names
from modelgen.runtime.setup.conditions.places import NodalDensity, Place, nodal_measure, scalar
from modelgen.runtime.setup.conditions.supply import Account, Nodal, Supply
from modelgen.runtime.setup.conditions.timing import Timing


@dataclass(frozen=True)
class Setting:
    """What the conditions of a stage are set up with.

    `datum` is the displacement that the results count from, and `prescribed` marks the entries
    that walls give.
    """

    names: Names
    stage: Stage
    measure: Callable[[frozenset[int] | None], fd.Measure]
    prescribed: Mask
    datum: Any
    conductance: Callable[[str], Array]

    def place(self, patches: frozenset[int] | None = None) -> Place:
        return Place(self.names.data.domain, self.measure(patches), patches)


class Condition:
    """One key of a case, from the stage `since` on: its `values` supply a balance at a place.

    A kind says how they do, in `direction` for arrays and in `combined` for forms.
    """

    account: Account = "exchanged"
    # Whether it begins just after t = 0, unless the start says that it was there before.
    sudden = True

    def __init__(
        self,
        setting: Setting,
        key: str,
        balance: str,
        place: Place,
        values: Sequence[Value],
        since: int,
    ) -> None:
        self.setting, self.key, self.balance, self.place = setting, key, balance, place
        self.values, self.since, names = values, since, setting.names
        self._on_wall = place.patches is not None
        self.space = names.unknowns.spaces[names.unknowns.tester(balance, self._on_wall)]
        self.is_force = names.traits(balance).takes_force
        self.is_spring = self.is_force and any(v.names & {*names.motions} for v in values)
        self.uses_unknowns = any(map(names.uses_unknowns, values))
        self._density: NodalDensity | None = None
        self._acting, rows = Constant(1.0), names.unknowns.rows(balance)
        own, self._size = names.unknowns.rows(balance, self._on_wall), rows.stop - rows.start
        self._own = slice(own.start - rows.start, own.stop - rows.start)
        self.supply = self._formed() if self.needs_form() else self._tabulated()

    def direction(self, part: int, normals: Array) -> Array:
        """The components of the supply for each unit of one value."""
        return scalar(normals)

    def combined(self, values: list[Any]) -> Any:
        """The supply, from its values in UFL."""
        return values[0]

    def needs_form(self) -> bool:
        return not all(map(self.setting.names.is_explicit, self.values))

    @property
    def is_borne(self) -> bool:
        """Whether the state at the start already answers to its value at t = 0."""
        start = self.setting.names.data.case.start
        return start == "steady" or (start == "loaded" and self.is_force)

    def signals(self) -> Iterator[Signal]:
        """Its data in time."""
        for amount in self.amounts:
            # A source within a cell or two makes a centred scheme ring, as a well does.
            sudden = self.sudden or (amount.is_sharp and not self.is_force)
            yield from amount.signals(self.setting.stage, sudden and not self.is_borne)

    def set_time(self, timing: Timing) -> None:
        acting = not (timing.bare and self.sudden)
        if nodal := self.supply.nodal:
            nodal.now = nodal.at(timing) if acting else np.zeros(self._size)
            if self._density:
                self._density.assign((nodal.now * self._free)[self._own])
            return
        self._acting.assign(acting)
        for amount in self.amounts if acting or self.is_spring else ():
            assert isinstance(amount, Formed)
            amount.set_time(timing)

    def _tabulated(self) -> Supply:
        names, unknowns = self.setting.names, self.setting.names.unknowns
        amounts = [
            Tabulated(
                *(self.key, value, self.place, names, not self.is_force),
                *(self.space, partial(self.direction, part)),
            )
            for part, value in enumerate(self.values)
        ]
        self.amounts: Sequence[Amount] = amounts
        if unknowns.named("temperature") and names.traits(self.balance).conserved:
            # Fluid brings heat along, unless a wall lets it out again at the same node.
            self._density = NodalDensity(self.space, self._on_wall and unknowns.is_mixed)
            self._free = ~self.setting.prescribed[unknowns.rows(self.balance)]

        def at(timing: Timing) -> Array:
            own = np.sum([amount.at(timing) for amount in amounts], axis=0)
            return unknowns.in_rows(self.balance, self._on_wall, own)

        value, nodal = self._density and self._density.function, Nodal(at)
        measure = self._density.measure if self._density else nodal_measure(unknowns.mesh)
        return Supply(self.balance, value, measure, self.place.site, self.account, nodal)

    def _formed(self) -> Supply:
        names, place, stage = self.setting.names, self.place, self.setting.stage
        amounts = [Formed(self.key, v, place, names, not self.is_force) for v in self.values]
        self.amounts = amounts
        for amount in amounts:
            amount.check_quadrature((stage.start + stage.end) / 2)

        def with_motions(motions: Fields) -> Any:
            return self.combined([amount.ufl(motions) for amount in amounts])

        # What is put in place later was not there for the settling that came before the start.
        datum = self.setting.datum if self.since else None
        moved = [] if datum is None else names.within_step(names.displacement or "") - datum
        value = with_motions(dict(zip(names.motions, moved, strict=False)))
        if self.sudden:
            # A spring holds the body even before anything loads it.
            load = with_motions(dict.fromkeys(names.motions, 0.0)) if self.is_spring else None
            value = self._acting * value if load is None else value - (1 - self._acting) * load
        return Supply(
            self.balance, value * place.share(self.space), place.measure, place.site, self.account
        )
