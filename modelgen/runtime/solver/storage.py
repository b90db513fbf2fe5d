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
    return problem.storage.fixed_stress(changes, problem.step.weight)


def own_capacity(problem: Problem, name: str) -> Any:
    """What a balance stores per unit of its own unknown, at fixed total stress."""
    storage = problem.storage
    own = fixed_stress(problem, {other: float(other == name) for other in storage.capacity})
    return abs(fd.as_ufl(storage.capacity[name].get(name, 0) + own.get(name, 0)))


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

    The flux is the rate of what has been moved since the last jump. So as the lumping fades, all
    of that is moved back, and leaves no error behind.
    """
    step, mesh = problem.step, problem.domain.mesh
    dimension = problem.domain.dimension
    edges = np.eye(dimension) / 6
    if mesh.ufl_cell().is_simplex:
        edges = ((dimension + 1) * np.eye(dimension) - 1) / ((dimension + 1) * (dimension + 2))
    jacobian = fd.Jacobian(mesh)
    spread = jacobian * fd.as_matrix(edges) * jacobian.T
    area, unknowns = CROSSED * fd.tr(spread), problem.unknowns
    stored = [_slopes(problem, level) for level in (unknowns.new, unknowns.old, unknowns.older)]

    def flux(name: str) -> Any:
        shares = (_share(problem, name, area, elapsed) for elapsed in problem.since_jump)
        moved = (share * slopes[name] for share, slopes in zip(shares, stored, strict=True))
        return -fd.dot(spread, step.rate(*moved))

    return {name: flux(name) for name in stored[0]}


def _slopes(problem: Problem, level: fd.Function) -> dict[str, Any]:
    """The gradient of what each balance has stored from the last jump to this level."""
    now, then = map(problem.unknowns.parts, (level, problem.before_jump))
    slopes = {name: fd.grad(now[name] - then[name]) for name in problem.storage.capacity}
    stored = fixed_stress(problem, slopes)
    for name, row in problem.storage.capacity.items():
        for other, capacity in row.items():
            stored[name] = stored.get(name, 0 * slopes[other]) + capacity * slopes[other]
    return stored


def _share(problem: Problem, name: str, area: Any, elapsed: Any) -> Any:
    """How much to lump: less and less as a front from the last jump diffuses over `area`."""
    storage, capacity = problem.storage, own_capacity(problem, name)
    reach = elapsed * abs(fd.as_ufl(storage.conductance.get(name, 0))) / positive(capacity)
    return LUMPING_MARGIN * fd.max_value(1 - reach / area, 0)
