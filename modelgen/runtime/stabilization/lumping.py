"""Lumping of the storage, while a front is thinner than a cell."""

from functools import reduce
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.runtime.functions import positive
from modelgen.runtime.setup.problem import Problem

# By balance and unknown.
Matrix = dict[str, dict[str, Any]]
# Lumping to exactly the diagonal leaves an overshoot where the strain is not uniaxial.
LUMPING_MARGIN = 1.5
# In 1D, lumping ends when diffusivity times time is a sixth of this times the cell's size squared.
CROSSED = 9
# With this share of its capacity left, a balance stores nothing that the others do not.
DEPENDENT = 1e-10


def capacities(problem: Problem) -> Matrix:
    """What each balance stores per unit of each unknown, at fixed total stress."""
    storage, names = problem.storage, list(problem.storage.capacity)
    strained = {
        j: storage.fixed_stress({k: float(k == j) for k in names}, problem.step.weight)
        for j in names
    }
    columns = dict.fromkeys([*names, *(j for row in storage.capacity.values() for j in row)])
    return {
        i: {j: fd.as_ufl(row.get(j, 0) + strained.get(j, {}).get(i, 0)) for j in columns}
        for i, row in storage.capacity.items()
    }


def lumping_fluxes(problem: Problem) -> dict[str, Any]:
    """Fluxes that move each balance's storage to the diagonal of its matrix.

    With the consistent matrix, a step too short for a front to cross a cell makes the pressure
    overshoot beside a drained wall. Lumped less consistent is a diffusion of the rates, of order
    h^2, and as a flux it conserves what the balance conserves.

    The flux is the rate of what has been moved since the last jump. So as the lumping fades, all
    of that is moved back, and leaves no error behind.
    """
    unknowns, spread, whole = problem.unknowns, _spread(problem.domain.mesh), capacities(problem)
    conductance = {name: abs(fd.as_ufl(problem.storage.conductance.get(name, 0))) for name in whole}
    diffusivity = {name: conductance[name] / positive(abs(whole[name][name])) for name in whole}
    area, then = CROSSED * fd.tr(spread), unknowns.parts(problem.before_jump)
    levels = map(unknowns.parts, (unknowns.new, unknowns.old, unknowns.older))
    columns = {name for row in whole.values() for name in row}
    slopes = [{name: fd.grad(now[name] - then[name]) for name in columns} for now in levels]
    fluxes: dict[str, Any] = {}
    lefts = {front: _beside_slower(whole, front, diffusivity) for front in whole}
    speeds = {n: conductance[n] / positive(abs(left[n][n])) for n, left in lefts.items()}
    # A field with no storage may keep species in step, as ions are. They then share one front.
    if any(field.role == "field" for field in unknowns.fields.values()):
        species = [n for n in whole if unknowns.every[n].role in ("density", "potential")]
        speeds |= {n: reduce(fd.min_value, map(speeds.__getitem__, species)) for n in species}
    for front, left in lefts.items():
        reach = speeds[front] / area
        moved = [
            LUMPING_MARGIN
            * fd.max_value(1 - elapsed * reach, 0)
            * sum(capacity * slope[name] for name, capacity in left[front].items())
            for elapsed, slope in zip(problem.since_jump, slopes, strict=True)
        ]
        flux = -fd.dot(spread, problem.step.rate(*moved))
        for name in whole:
            share = 1 if name == front else _ratio(left, name, front, whole)
            fluxes[name] = fluxes[name] + share * flux if name in fluxes else share * flux
    return fluxes


def _beside_slower(whole: Matrix, front: str, diffusivity: dict[str, Any]) -> Matrix:
    """The capacities while each balance that is slower than this one keeps what it holds.

    This is Gauss's elimination from the slowest on, which splits the matrix into a term for each
    front. Each term is lumped on its own front's clock in every balance that it is in. Water that
    heat has driven out is then moved back with that heat, and not before it.
    """
    left, order = whole, list(whole)
    for other in (name for name in whole if name != front):
        before = fd.le if order.index(other) < order.index(front) else fd.lt
        is_slower = fd.conditional(before(diffusivity[other], diffusivity[front]), 1.0, 0.0)
        shares = {name: is_slower * _ratio(left, name, other, whole) for name in whole}
        left = {i: {j: left[i][j] - shares[i] * left[other][j] for j in left[i]} for i in whole}
    return left


def _ratio(left: Matrix, name: str, pivot: str, whole: Matrix) -> Any:
    """What one balance stores for each unit that the `pivot` does, by the pivot's own unknown."""
    stores = fd.gt(abs(left[pivot][pivot]), DEPENDENT * abs(whole[pivot][pivot]))
    divisor = fd.conditional(stores, left[pivot][pivot], 1.0)
    return fd.conditional(stores, left[name][pivot] / divisor, 0.0)


def _spread(mesh: fd.MeshGeometry) -> Any:
    """The diffusivity whose stiffness matrix is the lumped mass matrix less the consistent one."""
    dimension = mesh.topological_dimension
    edges = np.eye(dimension) / 6
    if mesh.ufl_cell().is_simplex:
        edges = ((dimension + 1) * np.eye(dimension) - 1) / ((dimension + 1) * (dimension + 2))
    jacobian = fd.Jacobian(mesh)
    return jacobian * fd.as_matrix(edges) * jacobian.T
