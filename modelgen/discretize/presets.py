"""PETSc options for each solver preset, chosen from the structure of the system."""

from typing import Any

from modelgen.derive.system import System
from modelgen.tensor.calculus import Grad, Rate, derivative, variables
from modelgen.tensor.symbols import field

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
ONCE: Options = {"ksp_type": "preonly"}
GMRES: Options = {
    "ksp_type": "gmres",
    "ksp_gmres_restart": 100,
    "ksp_max_it": 1000,
    "ksp_rtol": 1e-7,
}
# Pivoting may need more room than MUMPS foresees.
LU: Options = {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": 200}
SPARSE_LU: Options = {"pc_type": "lu", "pc_factor_mat_solver_type": "petsc"}
# Nested dissection leaves smaller factors than CHOLMOD's own choice, and each solve reads them.
CHOLESKY: Options = {
    "pc_type": "cholesky",
    "pc_factor_mat_solver_type": "cholmod",
    "pc_factor_mat_ordering_type": "nd",
}
JACOBI: Options = {"pc_type": "jacobi"}
# The first matrix may be that of the initial equilibrium, whose flow block is the identity.
MULTIGRID: Options = {"pc_type": "gamg", "pc_gamg_reuse_interpolation": False}
# Quadratic elements are smoothed, and handed to algebraic multigrid as linear ones.
TWO_LEVELS: Options = {
    "pc_type": "mg",
    "mg_levels_ksp_type": "chebyshev",
    "mg_levels_ksp_max_it": 2,
    "mg_levels_pc_type": "jacobi",
    "mg_coarse_ksp_type": "preonly",
    "mg_coarse_pc_type": "gamg",
    "mg_coarse_pc_gamg_aggressive_coarsening": 0,
    # In 3D the small levels are nearly dense. Without these, their aggregates grow too large.
    "mg_coarse_pc_gamg_threshold": 0.01,
    "mg_coarse_pc_gamg_coarse_eq_limit": 500,
    "mg_coarse_mg_levels_ksp_max_it": 3,
}


def presets(system: System) -> dict[str, Options]:
    """The options by preset.

    The split "solid" is the displacement. The rest is one split, "flow", or one for each field:
    "flow0", "flow1" and so on.
    """
    roles = [balance.role for balance in system.balances]
    flows = sum(role != "displacement" for role in roles)
    # With potentials or rates among the unknowns, the flow block is a saddle point.
    saddle = "potential" in roles or "rate" in roles
    constant = solid_block_is_constant(system)
    kept = {"ksp_reuse_preconditioner": True} if constant else {}

    def split(kind: str, solid: Options, flow: Options, by_field: bool = False) -> Options:
        blocks = {"solid": solid} if "displacement" in roles else {}
        names = [f"flow{index}" for index in range(flows)] if by_field else ["flow"] * (flows > 0)
        blocks |= dict.fromkeys(names, LU if saddle else flow)
        if len(blocks) == 1:
            return next(iter(blocks.values()))
        options = {
            f"fieldsplit_{name}_{k}": v
            for name, own in blocks.items()
            for k, v in (ONCE | own).items()
        }
        return {"pc_type": "fieldsplit", "pc_fieldsplit_type": kind, **options}

    return {
        "direct": NEWTON | ONCE | LU,
        "factored": NEWTON
        | ONCE
        | split("multiplicative", CHOLESKY | kept if constant else LU, SPARSE_LU),
        "fieldsplit": NEWTON
        | GMRES
        | split("multiplicative", TWO_LEVELS | kept, MULTIGRID, flows > 1 and not saddle),
        "paper": NEWTON | {"snes_lag_jacobian": 1} | GMRES | split("additive", MULTIGRID, JACOBI),
    }


def solid_block_is_constant(system: System) -> bool:
    """Whether the force balance's derivative in the displacement is one symmetric matrix."""
    u = system.model.displacement
    if u is None:
        return False
    momentum, direction = system.balance(u), field("_direction", 2)
    value, flux, carried = (
        system.inline_towards(part, u) for part in (momentum.value, momentum.flux, momentum.carried)
    )
    stiffness = system.inline(derivative(flux, {Grad(u): direction}))
    return not (
        value.has(u) or carried.has(u) or flux.has(Rate) or variables(stiffness) - {direction}
    )
