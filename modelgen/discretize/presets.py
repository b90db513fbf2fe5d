"""PETSc options for each solver preset, chosen from the structure of the system."""

from typing import Any

from modelgen.derive.system import System

Options = dict[str, Any]

# snes_stol bounds the estimated error of each field, relative to its change over the step.
# A lag of -2 keeps the Jacobian until convergence slows.
NEWTON: Options = {
    "snes_type": "newtonls",
    "snes_linesearch_type": "basic",
    "snes_max_it": 30,
    "snes_stol": 1e-8,
    "snes_lag_jacobian": -2,
}
LU: Options = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
MULTIGRID: Options = {"ksp_type": "preonly", "pc_type": "gamg"}
JACOBI: Options = {"ksp_type": "preonly", "pc_type": "jacobi"}
GMRES: Options = {"ksp_type": "gmres", "ksp_gmres_restart": 100, "ksp_max_it": 1000}


def presets(system: System) -> dict[str, Options]:
    """The options by preset. The splits are "solid", the displacement, and "flow", all else."""
    roles = {balance.role for balance in system.balances}
    # With potentials or rates among the unknowns, the flow block is a saddle point.
    saddle = bool(roles & {"potential", "rate"})
    return {
        "direct": NEWTON | LU,
        "fieldsplit": NEWTON
        | _split(roles, "multiplicative", MULTIGRID, LU if saddle else MULTIGRID)
        | GMRES
        | {"ksp_rtol": 1e-6},
        "paper": NEWTON
        | {"snes_lag_jacobian": 1}
        | _split(roles, "additive", MULTIGRID, LU if saddle else JACOBI)
        | GMRES
        | {"ksp_rtol": 1e-6},
    }


def _split(roles: set[Any], kind: str, solid: Options, flow: Options) -> Options:
    if "displacement" not in roles or len(roles) == 1:
        return solid if "displacement" in roles else flow
    return {
        "pc_type": "fieldsplit",
        "pc_fieldsplit_type": kind,
        **{f"fieldsplit_solid_{key}": value for key, value in solid.items()},
        **{f"fieldsplit_flow_{key}": value for key, value in flow.items()},
    }
