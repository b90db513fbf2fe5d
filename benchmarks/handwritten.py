"""The paper's footing as a Firedrake user would write it, with three choices of solver."""

import time

import firedrake as fd

REUSED_FOR = 200
SOLVERS = {
    # GAMG stands in for BoomerAMG, which not every PETSc has.
    "paper's settings": {
        "mat_type": "nest",
        "sub_mat_type": "aij",
        "ksp_type": "gmres",
        "pc_type": "fieldsplit",
        "pc_fieldsplit_type": "additive",
        "fieldsplit_0": {"ksp_type": "preonly", "pc_type": "gamg"},
        "fieldsplit_1": {"ksp_type": "preonly", "pc_type": "jacobi"},
    },
    "Firedrake's default": None,
    "reused LU": {
        "snes_linesearch_type": "basic",
        "snes_lag_jacobian": REUSED_FOR,
        "snes_lag_jacobian_persists": True,
        "ksp_type": "preonly",
        "pc_type": "lu",
        # Its solves take little more than half the time of those of MUMPS or UMFPACK.
        "pc_factor_mat_solver_type": "petsc",
    },
}


def footing(
    solver: str, cells: int, steps: int, sides: str = "roller"
) -> tuple[list[float], list[float], list[float]]:
    """The seconds that each step took, and the energy and mass after it, at gamma = 2."""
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
    newton = fd.NonlinearVariationalSolver(problem, solver_parameters=SOLVERS[solver])
    energy, mass = (fd.inner(stress(u), fd.grad(u)) / 2 + rho**gamma) * dx, rho * dx

    seconds, energies, masses = [], [], []
    for step in range(steps):
        began = time.perf_counter()
        old.assign(new)
        load.assign(100 * min((step + 0.5) * float(dt), 1))
        newton.solve()
        energies.append(fd.assemble(energy))
        masses.append(fd.assemble(mass))
        seconds.append(time.perf_counter() - began)
    return seconds, energies, masses
