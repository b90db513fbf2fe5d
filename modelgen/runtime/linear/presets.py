"""Which preset a run takes, and that preset's PETSc options for it."""

import math
from typing import Any

import firedrake as fd
from firedrake.petsc import PETSc

from modelgen.case.memory import available_memory
from modelgen.runtime.evaluator import evaluator
from modelgen.runtime.linear.fixed_stress import coupling_strength
from modelgen.runtime.parallel import largest
from modelgen.runtime.setup.problem import Problem
from modelgen.spec.presets import presets, presets_for

# Up to this many unknowns, by dimension, a factorization that is kept beats multigrid.
DIRECT_UP_TO = {1: 10**9, 2: 1_000_000, 3: 40_000}
# Beyond that in 3D, symmetric factors take as long as one step by multigrid for every so many
# unknowns. They need this many bytes, times the unknowns to the power of 4/3.
UNKNOWNS_A_STEP, FACTOR_BYTES = 20_000, 300
# A run must afford this many of them to gain by the first.
FEWEST_FACTORIZATIONS = 1.5
# From this size, and below this coupling, it pays to factor the blocks and not the whole.
FACTORED_FROM, WEAK_COUPLING = 20_000, 0.03
# The exact energy law holds only as well as its equations are solved.
EXACT_TOLERANCE = 1e-13
SERIAL_FACTORIZATIONS = ("cholmod", "petsc")


def choose_preset(problem: Problem) -> str:
    """The case's preset, with "auto" decided by size, dimension, steps and coupling."""
    if problem.case.preset != "auto":
        return problem.case.preset
    size = problem.unknowns.space.dim()
    constant = "fieldsplit_solid_ksp_reuse_preconditioner" in _presets(problem)["factored"]
    pays = constant and affordable_factorizations(problem) >= FEWEST_FACTORIZATIONS
    if size > DIRECT_UP_TO[problem.domain.dimension] and not pays:
        return "fieldsplit"
    # Options of the user's own are meant for the whole system, unless they name a preset.
    if size < FACTORED_FROM or not constant or problem.case.petsc:
        return "direct"
    # A constraint stores nothing, so it couples the blocks as strongly as can be.
    if problem.unknowns.multipliers or problem.unknowns.named("field"):
        return "direct"
    # A sealed wall that moves through space couples the blocks in its thin layer of cells. The
    # blocks then need GMRES. Without the symmetric factors of one rank, that only pays if a
    # changing step would keep renewing a whole LU.
    drained = {
        p
        for wall in problem.walls
        if wall.prescribed - {problem.displacement}
        for p in wall.patches
    }
    sealed = problem.case.walls == "spatial" and problem.moving - drained
    if sealed and problem.case.time.step and problem.comm.size > 1:
        return "direct"
    problem.unknowns.write(problem.unknowns.old, problem.initial)
    cells = fd.FunctionSpace(problem.domain.mesh, "DG", 0)
    strength = largest(problem.comm, [evaluator(coupling_strength(problem), cells)()])[0]
    return "factored" if strength < WEAK_COUPLING else "direct"


def affordable_factorizations(problem: Problem) -> float:
    """How many symmetric ones "auto" takes in a stage, before multigrid would have cost less."""
    size, dimension, case = problem.unknowns.space.dim(), problem.domain.dimension, problem.case
    if case.preset != "auto" or size <= DIRECT_UP_TO[dimension]:
        return math.inf
    fits = FACTOR_BYTES * size ** (4 / 3) < available_memory() / 2
    if not (case.time.step and dimension == 3 and fits) or problem.comm.size > 1 or case.petsc:
        return 0
    return (problem.stage.end - problem.stage.start) / case.time.step * UNKNOWNS_A_STEP / size


def preset_options(problem: Problem, preset: str) -> dict[str, Any]:
    """The options for this run, on this PETSc and this number of ranks."""
    by_preset = _presets(problem)
    options = dict(by_preset[preset])
    if problem.case.time.scheme == "exact":
        options["snes_stol"] = EXACT_TOLERANCE
        if any(field.name in problem.unknowns.fields for field in problem.module.SPEC.projections):
            options = _with_saddle_flow(options, by_preset["direct"])
    for key, value in options.items():
        if (
            problem.comm.size > 1
            and key.endswith("mat_solver_type")
            and value in SERIAL_FACTORIZATIONS
        ):
            options[key] = "mumps"
        if preset == "paper" and value == "gamg" and PETSc.Sys.hasExternalPackage("hypre"):
            options[key] = "hypre"
    return options


def _presets(problem: Problem) -> dict[str, dict[str, Any]]:
    """The module's own if it spells them out or changes them, or else those of this matrix."""
    spec, own = problem.module.SPEC, problem.module.PRESETS
    if own != presets(spec):
        return dict(own)
    projected = {field.name for field in spec.projections}
    unknowns = [field for name, field in problem.unknowns.fields.items() if name not in projected]
    return presets_for(unknowns, spec.constant_stiffness)


def _with_saddle_flow(options: dict[str, Any], direct: dict[str, Any]) -> dict[str, Any]:
    """Projected potentials make the flow block a saddle point, which needs a factorization."""
    factorization = {key: value for key, value in direct.items() if not key.startswith("snes_")}
    kept = {key: value for key, value in options.items() if not key.startswith("fieldsplit_flow")}
    if "fieldsplit_solid_pc_type" not in options:
        return kept | factorization
    return kept | {f"fieldsplit_flow_{key}": value for key, value in factorization.items()}
