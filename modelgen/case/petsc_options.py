"""The PETSc options that a user gives, and how they are laid over a preset's."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

from modelgen.errors import CaseError, ModelWarning
from modelgen.spec.presets import MULTIGRID, Options

# These take the name of a viewer, or nothing.
PRINTING = re.compile(r"monitor|_view|converged_(reason|rate)")
# These would end a solve by the size of a residual, which the runtime has scaled.
UNHEEDED = re.compile(r"snes_[ra]tol|snes_convergence_test|(.*_)?ksp_atol")
LOOSEST_TOLERANCE = 1e-4


def heeded(given: Mapping[str, Any]) -> Options:
    """The options as PETSc takes them, without those that would pass an unsolved step."""
    options = {}
    for key, value in given.items():
        word = str(value).lower()
        if UNHEEDED.fullmatch(key):
            _warn(
                f"{key} has no effect, since a step is judged by its error; snes_stol bounds that"
            )
        elif not (PRINTING.search(key) and word in ("false", "no", "off", "0")):
            flag = PRINTING.search(key) and word in ("true", "yes", "on", "1")
            options[key] = None if flag else value
    if _number(options, "snes_stol") > LOOSEST_TOLERANCE:
        _warn(f"snes_stol would leave steps unsolved, so {LOOSEST_TOLERANCE:g} is used")
        options["snes_stol"] = LOOSEST_TOLERANCE
    if "snes_lag_jacobian" in options:
        options["snes_lag_jacobian"] = int(_number(options, "snes_lag_jacobian", least=-2))
    return options


def laid_over(preset: Options, given: Options) -> Options:
    """The preset, less what does not go with the user's options, and then those."""
    if given.keys() & {"ksp_type", "ksp_pc_side", "ksp_norm_type"}:
        preset = {key: value for key, value in preset.items() if not key.startswith("ksp_guess")}
        if preset.get("ksp_type") == "fgmres":
            preset["ksp_type"] = "gmres"
    if given.get("pc_fieldsplit_type") == "schur":
        preset = _in_two_blocks(preset)
        if given.get("fieldsplit_solid_pc_type") == "mg":
            raise CaseError(
                'solver.petsc: fieldsplit_solid_pc_type = "mg" cannot be used in a Schur split; '
                'use "gamg"'
            )
    return preset | given


def _in_two_blocks(preset: Options) -> Options:
    """A Schur split has two, and makes their solvers too late for us to give one its levels."""
    others = re.compile(r"fieldsplit_(flow[1-9]|solid_mg_)")
    options = {k.replace("flow0", "flow"): v for k, v in preset.items() if not others.match(k)}
    if options.get("fieldsplit_solid_pc_type") == "mg":
        options |= {f"fieldsplit_solid_{key}": value for key, value in MULTIGRID.items()}
    return options


def _number(options: Options, key: str, least: float = 0) -> float:
    try:
        if (number := float(options.get(key, 0))) >= least:
            return number
    except (TypeError, ValueError):
        pass
    raise CaseError(f"solver.petsc.{key}: expected a number from {least}, not {options[key]!r}")


def _warn(message: str) -> None:
    warnings.warn(f"solver.petsc: {message}", ModelWarning, stacklevel=3)
