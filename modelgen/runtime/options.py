"""The PETSc options of a run: the module's preset, with the case's own on top."""

from typing import Any

from modelgen.runtime.problem import Problem

# Up to this many unknowns, by dimension, a factorization that is kept beats multigrid.
DIRECT_UP_TO = {1: 10**9, 2: 1_500_000, 3: 40_000}
# The exact energy law holds only as well as its equations are solved.
EXACT_TOLERANCE = 1e-13


def choose_preset(problem: Problem) -> str:
    """The case's preset, with "auto" decided by size and dimension."""
    if problem.case.preset != "auto":
        return problem.case.preset
    small = problem.unknowns.space.dim() <= DIRECT_UP_TO[problem.domain.dimension]
    return "direct" if small else "fieldsplit"


def solver_options(problem: Problem) -> dict[str, Any]:
    options = dict(problem.module.PRESETS[choose_preset(problem)])
    if problem.case.time.scheme == "exact":
        options["snes_stol"] = EXACT_TOLERANCE
    return options | dict(problem.case.petsc)
