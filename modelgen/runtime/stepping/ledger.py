"""The accounts of energy and mass that make a row of the history."""

from dataclasses import dataclass, field, replace

import firedrake as fd
from ufl.domain import extract_domains

from modelgen.runtime.evaluator import assemble
from modelgen.runtime.setup.problem import Problem

Amounts = dict[str, float]
SUMMED = ("dissipated", "stabilized", "work", "exchanged")


@dataclass(frozen=True)
class Ledger:
    """`totals` are above their reference values. `sums` run from the start, `last` over a step.

    Unless it `follows_walls`, the masses are those in the fixed domain, as older runs have them.
    What is `held` is an amount and no rate, as a charge is. It was last measured at `held_at`.
    """

    totals: Amounts
    initial_energy: float
    sums: Amounts = field(default_factory=dict)
    last: Amounts = field(default_factory=dict)
    follows_walls: bool = False
    held: Amounts = field(default_factory=dict)
    held_at: float = 0.0

    def after(self, measured: Amounts, weight: float, lag: float) -> "Ledger":
        """The ledger one solve later.

        Each rate is integrated by the scheme's own difference formula, so that what the
        equations conserve, the accounts conserve too.
        """
        totals = {name: measured[name] for name in self.totals}
        rates = {name: value for name, value in measured.items() if name not in totals}
        supplied = rates.pop("supplied", None)
        last = {
            name: (rate + lag * self.last.get(name, 0.0)) / weight for name, rate in rates.items()
        }
        last["energy"] = totals["energy"] - self.totals["energy"]
        if supplied is not None:
            last["stabilized"] += (supplied + lag * self.last.get("energy", 0.0)) / weight - last[
                "energy"
            ]
        sums = {name: self.sums.get(name, 0.0) + change for name, change in last.items()}
        return replace(self, totals=totals, sums=sums, last=last)

    def holding(self, amounts: Amounts, time: float, end: float) -> "Ledger":
        """With these amounts, which were measured at `time`, carried on to `end`."""
        reach = (end - time) / (time - self.held_at) if end > time else 0
        now = {n: value + reach * (value - self.held.get(n, 0.0)) for n, value in amounts.items()}
        return replace(self, sums=self.sums | now, held=amounts, held_at=time)

    def since(self, earlier: "Ledger") -> "Ledger":
        """This ledger, with the solves since `earlier` counted as one step."""
        last = {name: value - earlier.sums.get(name, 0.0) for name, value in self.sums.items()}
        return replace(self, last=last)

    def row(self, references: Amounts) -> Amounts:
        """The history's columns, given each total at the reference state."""
        total = {name: references[name] + excess for name, excess in self.totals.items()}
        sums = {name: self.sums.get(name, 0.0) for name in SUMMED}
        defect = self.totals["energy"] - self.initial_energy - sums["work"] - sums["exchanged"]
        if "entropy" not in total:
            defect += sums["dissipated"] + sums["stabilized"]
        names = [name.removeprefix("mass_") for name in total if name.startswith("mass_")]
        # What moving walls have taken out of the fixed domain is still in the body.
        carried = {
            name: self.follows_walls * self.sums.get(f"carried_{name}", 0.0) for name in names
        }
        return {
            **{name: value for name, value in total.items() if not name.startswith("mass_")},
            **sums,
            "defect": defect,
            **{f"mass_{n}": total[f"mass_{n}"] - carried[n] for n in names},
            **{f"inflow_{n}": self.sums.get(f"inflow_{n}", 0.0) - carried[n] for n in names},
        }


def reference_totals(problem: Problem) -> Amounts:
    """The energy, entropy and masses that the ledger's totals are departures from."""
    unknowns = problem.unknowns
    totals = problem.module.totals(problem.step.new, problem.parameters)
    values = {name: reference for name, (reference, _) in totals.items() if name != "p"}
    values |= {
        f"mass_{name}": unknowns.bases.get(name, 0)
        for name in problem.module.SPEC.having("conserved")
    }
    volume = assemble(1 * problem.measure())
    return {
        name: assemble(value * problem.measure())
        if extract_domains(value)
        else volume * float(value)
        for name, value in zip(values, map(fd.as_ufl, values.values()), strict=True)
    }
