"""The paper's footing as a Firedrake user would write it, with a choice of solver."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import clock
import firedrake as fd

REUSED_FOR = 200
# The tolerances are those of the authors' own code.
NEWTON = {"snes_rtol": 1e-6, "snes_atol": 1e-7, "snes_max_it": 60}
SOLVERS = {
    # GAMG stands in for BoomerAMG, which not every PETSc has.
    "paper's settings": {
        **NEWTON,
        "mat_type": "nest",
        "sub_mat_type": "aij",
        "ksp_type": "gmres",
        "ksp_rtol": 1e-5,
        "ksp_atol": 1e-7,
        "pc_type": "fieldsplit",
        "pc_fieldsplit_type": "additive",
        "fieldsplit_0": {"ksp_type": "preonly", "pc_type": "gamg"},
        "fieldsplit_1": {"ksp_type": "preonly", "pc_type": "jacobi"},
    },
    "reused LU": {
        **NEWTON,
        "snes_linesearch_type": "basic",
        "snes_lag_jacobian": REUSED_FOR,
        "snes_lag_jacobian_persists": True,
        "ksp_type": "preonly",
        "pc_type": "lu",
        # Its solves take little more than half the time of those of MUMPS or UMFPACK.
        "pc_factor_mat_solver_type": "petsc",
    },
}
SOLVERS["converged"] = SOLVERS["reused LU"] | {
    "snes_rtol": 1e-11,
    "snes_atol": 1e-13,
    "snes_stol": 1e-14,
}


class Step(NamedTuple):
    """What a step took, and the changes of energy and mass from the start to its end."""

    seconds: float
    energy: float
    mass: float


def footing(
    solver: str, cells: int, steps: Iterable[int], states: dict[int, Any], sides: str = "roller"
) -> dict[int, Step]:
    """Take the steps of these numbers, at gamma = 2.

    A step starts from the entry of `states` for the one before it, if there is one. Entries that
    are None are filled in.
    """
    mesh = fd.UnitSquareMesh(cells, cells, diagonal="right")
    space = fd.VectorFunctionSpace(mesh, "CG", 2) * fd.FunctionSpace(mesh, "CG", 1)
    new, old = fd.Function(space), fd.Function(space)
    new.sub(1).assign(1)
    (u, rho), (u_old, rho_old), (w, psi) = fd.split(new), fd.split(old), fd.TestFunctions(space)
    dt, gamma, kappa, load = (fd.Constant(value) for value in (1e-3, 2, 1e-2, 0))
    mu, lam = fd.Constant(1000 / 2.4), fd.Constant(200 / 0.72)
    dx = fd.dx(degree=4)

    def stress(displacement: fd.Function) -> fd.Function:
        return 2 * mu * fd.sym(fd.grad(displacement)) + lam * fd.div(displacement) * fd.Identity(2)

    rho_mid = (rho + rho_old) / 2
    slope, curvature = gamma * rho_old ** (gamma - 1), gamma * (gamma - 1) * rho_old ** (gamma - 2)
    force = rho_mid * fd.grad(slope) + rho_old * fd.grad(curvature * (rho - rho_old) / 2)
    residual = (
        fd.inner(stress((1 + dt) * u + (1 - dt) * u_old) / 2, fd.grad(w)) * dx
        + fd.dot(force, w) * dx
        + load * w[1] * fd.ds(4)
        + (rho - rho_old) * psi * dx
        + fd.dot(dt * kappa * force - rho_mid * (u - u_old), fd.grad(psi)) * dx
    )
    walls = [fd.DirichletBC(space.sub(0), 0, 3), fd.DirichletBC(space.sub(1), 1, 4)]
    if sides != "free":
        held = space.sub(0) if sides == "fixed" else space.sub(0).sub(0)
        walls.append(fd.DirichletBC(held, 0, (1, 2)))
    problem = fd.NonlinearVariationalProblem(residual, new, walls)
    modes = _rigid_modes(space) if SOLVERS[solver]["pc_type"] == "fieldsplit" else None
    newton = fd.NonlinearVariationalSolver(
        problem, solver_parameters=SOLVERS[solver], near_nullspace=modes
    )
    energy, mass = (fd.inner(stress(u), fd.grad(u)) / 2 + rho**gamma) * dx, rho * dx

    taken = {}
    for step in steps:
        began = clock.now()
        if states.get(step - 1) is not None:
            for part, values in zip(new.subfunctions, states[step - 1], strict=True):
                part.dat.data_wo[:] = values
        old.assign(new)
        load.assign(100 * min((step - 0.5) * float(dt), 1))
        newton.solve()
        changes = fd.assemble(energy) - 1, fd.assemble(mass) - 1
        taken[step] = Step(clock.now() - began, *changes)
        if step in states and states[step] is None:
            states[step] = [part.dat.data_ro.copy() for part in new.subfunctions]
    return taken


def _rigid_modes(space: fd.FunctionSpace) -> fd.MixedVectorSpaceBasis:
    """What algebraic multigrid needs to know of elasticity."""
    x, y = fd.SpatialCoordinate(space.mesh())
    motions = fd.Constant((1, 0)), fd.Constant((0, 1)), fd.as_vector((-y, x))
    basis = fd.VectorSpaceBasis([fd.Function(space[0]).interpolate(one) for one in motions])
    basis.orthonormalize()
    return fd.MixedVectorSpaceBasis(space, [basis, space.sub(1)])
