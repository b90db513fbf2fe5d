"""Signs that a run does not start as its author means it to."""

import warnings

import numpy as np

from modelgen.errors import ModelWarning
from modelgen.integration.signals import INSTANT
from modelgen.runtime.parallel import Array, anywhere, total
from modelgen.runtime.setup.problem import Problem

# A force or a motion stands out from round-off if it is this many times larger.
DISTINCT = 1e5


def warn_of_data(problem: Problem) -> None:
    """Of what the case alone shows."""
    _warn(_late_load(problem), _borne_stage(problem) or _old_well(problem), _unfelt(problem))


def warn_of_state(problem: Problem, values: Array, residual: Array, at_rest: bool) -> None:
    """Of what shows in the state that was found for t = 0."""
    if u := problem.displacement:
        _warn(_tension(problem, u, values), None if at_rest else _weight(problem, u, residual))


def _warn(*signs: str | None) -> None:
    for sign in filter(None, signs):
        warnings.warn(sign, ModelWarning, stacklevel=3)


def _late_load(problem: Problem) -> str | None:
    """A pressure or a stress at the start suggests that the loads were there before it too."""
    case = problem.case
    pressed = anywhere(problem.comm, problem.initial != 0) and any(
        name not in problem.module.references(problem.parameters) for name in case.initial
    )
    if "start" in case.resolved or not (pressed or case.initial_stress):
        return None
    for condition in problem.conditions:
        loads = condition.is_force and condition.sudden and not condition.is_spring
        if loads and any(signal.starts_with_jump() for signal in condition.signals()):
            return (
                f"{condition.key}: it is put on suddenly at t = 0, over the initial "
                f"{'pressure' if pressed else 'stress'}. If the body bears it already, give "
                'start = "loaded"; if the jump is meant, start = "unloaded"'
            )
    return None


def _unfelt(problem: Problem) -> str | None:
    blind = [field.name for field in problem.module.SPEC.fields if field.blind_to_prestress]
    if not (blind and problem.case.initial_stress):
        return None
    return (
        f"initial.stress: it does not drive {' or '.join(blind)}, which is not in series with the "
        "whole skeleton. That stress never relaxes by it, and counts towards no threshold of it"
    )


def _borne_stage(problem: Problem) -> str | None:
    """A first stage looks like the first piece of work, but the start takes in its data too."""
    start = problem.case.start
    for condition in problem.conditions:
        is_constant = not any("t" in value.names for value in condition.values)
        if not (condition.key.startswith("stages[0]") and condition.is_borne and is_constant):
            continue
        sudden = (s for a in condition.amounts for s in a.signals(problem.stage, sudden=True))
        if not condition.uses_unknowns and any(signal.starts_with_jump() for signal in sudden):
            return (
                f'{condition.key}: with start = "{start}" it is there before the run, so the '
                "results leave out what it causes. To put it on at t = 0, multiply it by (t > 0); "
                "if it is there already, give it outside [[stages]]"
            )
    return None


def _old_well(problem: Problem) -> str | None:
    """A well that is to be shut or changed later was likely not meant to have run for ever."""
    case = problem.case
    for name, well in problem.stage.wells.items() if case.start == "steady" else ():
        is_replaced = case.stages[-1].wells[name] is not well
        for balance, rate in well.inflow.items():
            if problem.names.uses_unknowns(rate) or not (is_replaced or "t" in rate.names):
                continue
            place = dict(zip("xyz", well.points[0], strict=False))
            first, soon = (
                problem.names.explicit(rate).evaluate({**place, "t": time})
                for time in (0.0, INSTANT * case.time.end)
            )
            if first and np.isclose(first, soon, atol=0):
                return (
                    f'{well.key}.inflow.{balance}: with start = "steady" the well has run for ever '
                    "before t = 0, so the results leave out what that causes. To start it at "
                    "t = 0, multiply its rate by (t > 0)"
                )
    return None


def _tension(problem: Problem, u: str, values: Array) -> str | None:
    """Soil mechanics counts compression as positive, and a case does not."""
    case, unknowns = problem.case, problem.unknowns
    normal = [value for (row, column), value in case.initial_stress.items() if row == column]
    if case.start == "unloaded" or not normal:
        return None
    names, place = problem.names, dict(zip("xyz", unknowns.points(u).T, strict=False))
    stresses = np.hstack([names.explicit(value).evaluate(place) for value in normal])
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
