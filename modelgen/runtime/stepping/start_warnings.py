"""Signs in the state at t = 0 that a run does not start as its author means it to."""

import warnings

import numpy as np

from modelgen.case.maps import Map
from modelgen.errors import ModelWarning
from modelgen.runtime.parallel import Array, anywhere, total
from modelgen.runtime.setup.problem import Problem

# A force or a motion stands out from round-off if it is this many times larger.
DISTINCT = 1e5


def warn_of_state(problem: Problem, values: Array, residual: Array, at_rest: bool) -> None:
    if u := problem.displacement:
        _warn(_tension(problem, u, values), None if at_rest else _weight(problem, u, residual))


def warn_if_unresolved(problem: Problem, found: Array, refined: Array) -> None:
    """A start that moves when it is solved again from itself was set by round-off."""
    unknowns = problem.unknowns
    names = [name for name, field in unknowns.fields.items() if field.on in ("nodes", "cells")]
    moved, whole = (unknowns.largest(refined - since, names) for since in (found, problem.initial))
    is_loose = moved > 1e-3 * whole + 1e-11 * unknowns.natural_sizes(refined, names)
    if loose := [name for name, moves in zip(names, is_loose, strict=True) if moves]:
        _warn(
            f"start: round-off sets the level of {', '.join(loose)}, so do not trust it. Is a "
            "seal, a leak or a spring some 1e14 times weaker than what lies behind it?"
        )


def _warn(*signs: str | None) -> None:
    for sign in filter(None, signs):
        warnings.warn(sign, ModelWarning, stacklevel=3)


def _tension(problem: Problem, u: str, values: Array) -> str | None:
    """Soil mechanics counts compression as positive, and a case does not."""
    case, unknowns = problem.case, problem.unknowns
    normal = [value for (row, column), value in case.initial_stress.items() if row == column]
    if case.start == "unloaded" or not normal:
        return None
    names, place = problem.names, dict(zip("xyz", unknowns.points(u).T, strict=False))
    stresses = np.hstack(
        [v.mean if isinstance(v, Map) else names.explicit(v).evaluate(place) for v in normal]
    )
    is_tension = anywhere(problem.comm, stresses > 0) and not anywhere(problem.comm, stresses < 0)
    (moved,) = unknowns.largest(values, [u])
    if not (is_tension and moved > DISTINCT * np.finfo(float).eps * unknowns.length):
        return None
    return (
        "initial.stress: it is a tension, which the loads at t = 0 do not balance. "
        "Give a compression with a minus sign"
    )


def _weight(problem: Problem, u: str, residual: Array) -> str | None:
    """Whether the supports bear more than the loads, while nothing sets the fluid at rest."""
    case, unknowns = problem.case, problem.unknowns
    is_meant = "start" in case.resolved and case.start == "unloaded"
    is_acted_on = problem.conditions or len(case.stages) > 1
    is_given = any(name not in unknowns.named("temperature") for name in case.initial)
    forces = [condition.supply.nodal for condition in problem.conditions if condition.is_force]
    # Radial forces have no resultant, so there a load or a stress cannot be told from a weight.
    is_radial = problem.domain.symmetry and problem.domain.dimension == 1
    is_level = is_radial and problem.domain.symmetry == "axial"
    is_masked = is_radial and (case.start == "loaded" or case.initial_stress or case.initial)
    if is_meant or is_given or is_masked or is_level or not is_acted_on or not all(forces):
        return None
    rows, axes = unknowns.rows(u), problem.domain.dimension
    reactions = residual[rows]
    applied = sum((nodal.now for nodal in forces if nodal), start=0 * reactions)
    upward = (reactions + applied)[axes - 1 :: axes]
    noise = np.abs(problem.constraints.gathered(residual)[rows][~problem.constraints.closed[rows]])
    net, gross, least = total(problem.comm, [upward.sum(), np.abs(upward).sum(), noise.sum()])
    if not net > max(gross / DISTINCT, DISTINCT * least):
        return None
    return (
        "start: the body has weight, and its fluid is not at rest at t = 0, so the results include "
        'its settling under that weight. For a site at rest, give start = "steady" or an initial '
        'pressure; if the settling is meant, start = "unloaded"'
    )
