"""PETSc options for each solver preset, chosen from the kinds of unknown."""

from collections.abc import Collection
from typing import Any

from modelgen.spec import Field, ModelSpec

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


def presets(spec: ModelSpec) -> dict[str, Options]:
    """A model's options by preset.

    The split "solid" is the displacement. The rest is one split, "flow", or one for each field:
    "flow0", "flow1" and so on.
    """
    unknowns = [field for field in spec.fields if field.solved == "globally"]
    return presets_for(unknowns, spec.constant_stiffness)


def presets_for(unknowns: Collection[Field], constant_stiffness: bool) -> dict[str, Options]:
    """The options by preset, for a matrix with these unknowns."""
    flows = [field for field in unknowns if not _is_solid(field)]
    has_solid, saddle = len(flows) < len(unknowns), _is_saddle_point(flows)
    kept = {"ksp_reuse_preconditioner": True} if constant_stiffness else {}

    def split(kind: str, solid: Options, flow: Options, by_field: bool = False) -> Options:
        names = [f"flow{index}" for index in range(len(flows))] if by_field else ["flow"]
        blocks = {"solid": solid} if has_solid else {}
        return _blocks(kind, blocks | dict.fromkeys(names[: len(flows)], LU if saddle else flow))

    factors = CHOLESKY | kept if constant_stiffness else LU
    by_field = len(flows) > 1 and not saddle
    multigrid = split("multiplicative", TWO_LEVELS | kept, MULTIGRID, by_field)
    return {
        "direct": NEWTON | ONCE | LU,
        "factored": NEWTON | ONCE | split("multiplicative", factors, SPARSE_LU),
        "fieldsplit": NEWTON | GMRES | multigrid,
        "paper": NEWTON | {"snes_lag_jacobian": 1} | GMRES | split("additive", MULTIGRID, JACOBI),
    }


def _blocks(kind: str, blocks: dict[str, Options]) -> Options:
    if len(blocks) == 1:
        return next(iter(blocks.values()))
    options = {
        f"fieldsplit_{name}_{key}": value
        for name, own in blocks.items()
        for key, value in (ONCE | own).items()
    }
    return {"pc_type": "fieldsplit", "pc_fieldsplit_type": kind, **options}


def _is_solid(field: Field) -> bool:
    return field.traits.takes_force and field.traits.has_history


def _is_saddle_point(flows: list[Field]) -> bool:
    """Whether there is a rate among them, or a density beside its potential."""
    names = {field.name for field in flows}
    return any(field.traits.takes_force or field.potential in names for field in flows)
