"""Two uses of a confined column's storage: lumping it, and preconditioning with it."""

from collections.abc import Mapping
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.runtime.functions import positive
from modelgen.runtime.setup.problem import Problem

# Lumping to exactly the diagonal leaves an overshoot where the strain is not uniaxial.
LUMPING_MARGIN = 1.5
# In 1D, lumping ends when diffusivity times time is a sixth of this times the cell's size squared.
CROSSED = 9


def fixed_stress(problem: Problem, changes: Mapping[str, Any]) -> dict[str, Any]:
    """What each balance stores by the strain that these changes cause at fixed total stress."""
    storage = problem.storage
    push = sum(coupling * changes[name] for name, coupling in storage.coupling.items())
    strain = push / (storage.stiffness + problem.step.weight * storage.viscosity)
    return {
        name: dilation * strain for name, dilation in storage.dilation.items() if storage.coupling
    }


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
    stored = fixed_stress(problem, trials)
    integrand = sum(value * unknowns.tests[name] for name, value in stored.items())
    return problem.step.weight * integrand * problem.measure() if stored else None


def lumping_fluxes(problem: Problem) -> dict[str, Any]:
    """Fluxes that move each balance's storage to the diagonal of its matrix.

    With the consistent matrix, a step too short for a front to cross a cell makes the pressure
    overshoot beside a drained wall. Lumped less consistent is a diffusion of the rates, of order
    h^2, and as a flux it conserves what the balance conserves.
    """
    step, mesh, storage = problem.step, problem.domain.mesh, problem.storage
    dimension = problem.domain.dimension
    edges = np.eye(dimension) / 6
    if mesh.ufl_cell().is_simplex:
        edges = ((dimension + 1) * np.eye(dimension) - 1) / ((dimension + 1) * (dimension + 2))
    jacobian = fd.Jacobian(mesh)
    spread = jacobian * fd.as_matrix(edges) * jacobian.T
    assert step.older is not None
    slopes = {
        name: fd.grad(step.rate(step.new[name], step.old[name], step.older[name]))
        for name in storage.capacity
    }
    stored = fixed_stress(problem, slopes)
    for name, row in storage.capacity.items():
        for other, capacity in row.items():
            stored[name] = stored.get(name, 0 * slopes[other]) + capacity * slopes[other]
    area = CROSSED * fd.tr(spread)
    return {name: -_share(problem, name, area) * fd.dot(spread, stored[name]) for name in stored}


def _share(problem: Problem, name: str, area: Any) -> Any:
    """How much to lump: less and less as a front from the last jump diffuses over `area`."""
    storage = problem.storage
    own = fixed_stress(problem, {other: float(other == name) for other in storage.capacity})
    capacity = abs(fd.as_ufl(storage.capacity[name].get(name, 0) + own.get(name, 0)))
    reach = (
        problem.since_jump * abs(fd.as_ufl(storage.conductance.get(name, 0))) / positive(capacity)
    )
    return LUMPING_MARGIN * fd.max_value(1 - reach / area, 0)
