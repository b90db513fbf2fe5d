"""What no wall drains must keep what it holds, however long the steps to a steady state are."""

import numpy as np

from modelgen.runtime.evaluator import assemble
from modelgen.runtime.nonlinear.snes import StepFailure
from modelgen.runtime.parallel import Array, largest, total
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.stabilization.lumping import capacities
from modelgen.runtime.stepping.ledger_integrals import departure

# Supplies that cancel to this share are meant to: no quadrature makes them cancel exactly.
CANCELLED = 1e-6
# A step of this many times the time to diffuse leaves nothing to do. A far longer one loses digits.
AMPLE = 1e3
# The share of what has been stored that a step may lose.
LOST = 1e-5


class Sealed:
    """The undrained balances, with what is `supplied` to their rows' residuals at first.

    `mismatch` is what quadrature has left of supplies that cancel, and `unmatched` names others.
    """

    def __init__(self, problem: Problem, supplied: Array) -> None:
        self.problem, self.mismatch, self.unmatched = problem, np.zeros(len(supplied)), ""
        for name in problem.undrained:
            own = supplied[rows := problem.unknowns.rows(name)]
            net, gross = total(problem.comm, [own.sum(), np.abs(own).sum()])
            if abs(net) < CANCELLED * gross:
                self.mismatch[rows] = net / gross * np.abs(own)
            elif net:
                self.unmatched += f" At first, the supplies of {name} add up to {-net:.3g}."
        leaky = {condition.balance for condition in problem.conditions if condition.uses_unknowns}
        leaky |= {*filter(problem.limited, problem.undrained)}
        leaky |= {opening.density for opening in problem.openings}
        conserved = {*problem.module.SPEC.having("conserved")} - leaky
        self._kept = [name for name in problem.undrained if name in conserved]

    def ample_step(self) -> float:
        """In the present state. It is infinite if nothing is sealed, or if nothing diffuses."""
        problem, unknowns, times = self.problem, self.problem.unknowns, []
        for name, capacity in capacities(problem).items() if problem.undrained else ():
            stores, conducts = unknowns.local.points.values(
                [capacity[name], problem.storage.conductance.get(name, 0)]
            )
            with np.errstate(all="ignore"):
                times.append(np.nan_to_num(stores / conducts))
        slowest = float(largest(problem.comm, times).max(initial=0)) if times else 0.0
        return AMPLE * unknowns.length**2 * slowest or np.inf

    def check(self, residual: Array, dt: float) -> None:
        """Refuse the step just solved if it was so long that round-off changed a sealed mass."""
        problem, unknowns = self.problem, self.problem.unknowns
        for name in self._kept:
            (rate,) = total(problem.comm, [residual[unknowns.rows(name)].sum()])
            least = 1e-8 * (abs(unknowns.base_values[name]) or 1.0)
            stored = assemble((abs(departure(problem, name)) + least) * problem.measure())
            if abs(rate) * dt > LOST * stored:
                raise StepFailure(f"steps that are long enough lose some of the sealed {name}")
