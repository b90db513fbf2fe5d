"""What enters at each wall and well, and the force on each wall."""

from typing import NamedTuple

import numpy as np

from modelgen.case.values import AXES
from modelgen.runtime.parallel import Array, total
from modelgen.runtime.setup.conditions.supply import Site, Supply
from modelgen.runtime.setup.conditions.timing import Timing
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.stepping.reactions import Reactions


class Forces(NamedTuple):
    """By zone, with the body last, and by axis: the forces that are `given`, and the `answers`.

    Those are the reactions, and the loads that depend on the unknowns.
    """

    time: float
    given: Array
    answers: Array


class Sites:
    """Gives the history's columns of walls and wells. A manufactured run has none."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        walls = {} if problem.solution else problem.sites
        self._walls, self._zones = list(walls), {zone: i for i, zone in enumerate(problem.zones)}
        members = [[zone <= patches for zone in problem.zones] for patches in walls.values()]
        self._members = np.reshape(members, (len(walls), len(problem.zones)))
        self._wells = list(problem.case.stages[-1].wells)
        self._solid = problem.displacement if walls else None
        balances = [*problem.balances, *filter(None, [self._solid])] if walls else []
        self._reactions = {balance: Reactions(problem, balance) for balance in balances}

    @property
    def inflow_columns(self) -> list[str]:
        sites, balances = (*self._walls, *self._wells), self.problem.balances
        return [f"{site}.inflow_{balance}" for site in sites for balance in balances]

    @property
    def held_columns(self) -> list[str]:
        """Those of fields in which the energy is stationary. Nothing flows into these."""
        fields, sites = self.problem.unknowns.named("field"), (*self._walls, *self._wells)
        return [f"{site}.inflow_{name}" for site in sites for name in fields]

    @property
    def force_columns(self) -> list[str]:
        axes = AXES[: self.problem.domain.dimension] if self._solid else ()
        return [f"{wall}.force_{axis}" for wall in self._walls for axis in axes]

    def inflows(self, reactions: Array, amounts: dict[Supply, Array]) -> dict[str, float]:
        """This rank's part of each rate."""
        rates = dict.fromkeys(self.inflow_columns, 0.0)
        for balance in self.problem.balances:
            entered: dict[Site, float] = dict.fromkeys([*self._zones, *self._wells], 0.0)
            for supply, amount in amounts.items():
                if supply.balance == balance and supply.site in entered:
                    entered[supply.site] += amount.sum()
            rates |= {f"{well}.inflow_{balance}": entered[well] for well in self._wells}
            if self._walls:
                zones = self._reactions[balance].by_zone(reactions)[:, 0]
                walls = self._members @ (zones + [entered[zone] for zone in self._zones])
                rates |= {
                    f"{n}.inflow_{balance}": r for n, r in zip(self._walls, walls, strict=True)
                }
        return rates

    def held(self, reactions: Array, amounts: dict[Supply, Array]) -> dict[str, float]:
        """The values of the `held_columns`."""
        own, names = self.inflows(reactions, amounts), self.held_columns
        return dict(zip(names, total(self.problem.comm, [own[n] for n in names]), strict=True))

    def forces(self, time: float, reactions: Array, amounts: dict[Supply, Array]) -> Forces | None:
        """The forces of a solve, which took its loads at this time."""
        if self._solid is None:
            return None
        answers = self._summed({s: a for s, a in amounts.items() if s.site and not s.nodal})
        answers[:-1] += self._reactions[self._solid].by_zone(reactions)
        given = self._summed(
            {s: a for s, a in amounts.items() if s.nodal and s.account != "stored"}
        )
        return Forces(time, *total(self.problem.comm, [given, answers]))

    def carried_on(self, earlier: Forces, middle: Forces, time: float) -> Forces:
        """The forces at the end of a centred step, from those at its `middle` and before.

        The loads are those at that time. The answers are extrapolated, and then take up what the
        loads differ from their own extrapolation, so that the whole still balances.
        """
        problem, reach = self.problem, (time - middle.time) / (middle.time - earlier.time)
        loads = [given.supply for given in problem.conditions if given.is_force]
        amounts = {load: load.nodal.at(Timing(time)) for load in loads if load.nodal}
        given = total(problem.comm, self._summed(amounts))
        answers = middle.answers + reach * (middle.answers - earlier.answers)
        excess = (given - middle.given - reach * (middle.given - earlier.given)).sum(axis=0)
        # Radial forces are also borne by the hoop stress, and need not add up.
        excess[0] *= problem.domain.symmetry is None
        bearing = np.abs(answers) + np.abs(middle.answers)
        return Forces(time, given, answers - excess * bearing / (bearing.sum(axis=0) + 1e-300))

    def on_walls(self, forces: Forces) -> dict[str, float]:
        totals = self._members @ (forces.given + forces.answers)[:-1]
        return dict(zip(self.force_columns, totals.ravel().tolist(), strict=True))

    def _summed(self, amounts: dict[Supply, Array]) -> Array:
        found = np.zeros((len(self._zones) + 1, self.problem.domain.dimension))
        for supply, amount in amounts.items():
            if supply.balance == self._solid:
                zone = self._zones[supply.site] if isinstance(supply.site, frozenset) else -1
                found[zone] += [amount[axis :: len(found.T)].sum() for axis in range(len(found.T))]
        return found
