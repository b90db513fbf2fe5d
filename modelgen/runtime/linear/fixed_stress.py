"""What the balances store through the strain, which a block preconditioner must know."""

from typing import Any

import firedrake as fd

from modelgen.runtime.setup.problem import Problem


def coupling_strength(problem: Problem) -> Any:
    """What the balances store through the strain, over what they store at a fixed strain."""
    storage = problem.storage
    shares = (
        abs(fd.as_ufl(dilation * storage.coupling.get(name, 0) / storage.capacity[name][name]))
        for name, dilation in storage.dilation.items()
    )
    return sum(shares) / storage.stiffness


def fixed_stress_form(problem: Problem) -> fd.Form | None:
    """The approximation to the Schur complement, less the flow block, if the two blocks couple."""
    unknowns = problem.unknowns
    trials = unknowns.parts(fd.TrialFunction(unknowns.space))
    stored = problem.storage.fixed_stress(trials, problem.step.weight)
    integrand = sum(value * unknowns.tests[name] for name, value in stored.items())
    return problem.step.weight * integrand * problem.measure() if stored else None
