"""Signs in a case that its run will not start as its author means it to."""

from collections.abc import Iterator

import numpy as np

from modelgen.case.expression import Expression
from modelgen.case.walls import is_zero
from modelgen.review.survey import Supply, Survey


def signs(survey: Survey) -> Iterator[str]:
    supplies = list(survey.supplies(survey.case.stages[0]))
    borne = _borne_stage(survey, supplies) or _old_well(survey)
    return filter(None, (_late_load(survey, supplies), borne, _unfelt(survey)))


def _is_on(survey: Survey, supply: Supply) -> bool:
    """Whether it is not zero just after t = 0."""
    stage = survey.case.stages[0]
    signals = (survey.signal(supply.key, value, supply.places, stage) for value in supply.values)
    return any(signal.starts_with_jump() for signal in signals)


def _late_load(survey: Survey, supplies: list[Supply]) -> str | None:
    """A pressure or a stress at the start suggests that the loads were there before it too."""
    case, states = survey.case, survey.spec.names("density", "temperature", "field", "internal")
    pressures = (value for name, value in case.initial.items() if name not in states)
    pressed = any(not (isinstance(value, Expression) and is_zero(value)) for value in pressures)
    if "start" in case.resolved or not (pressed or case.initial_stress):
        return None
    for supply in (s for s in supplies if s.is_force and s.on_wall and not survey.is_spring(s)):
        if _is_on(survey, supply):
            return (
                f"{supply.key}: it is put on suddenly at t = 0, over the initial "
                f"{'pressure' if pressed else 'stress'}. If the body bears it already, give "
                'start = "loaded"; if the jump is meant, start = "unloaded"'
            )
    return None


def _unfelt(survey: Survey) -> str | None:
    blind = [field.name for field in survey.spec.fields if field.blind_to_prestress]
    if not (blind and survey.case.initial_stress):
        return None
    return (
        f"initial.stress: it does not drive {' or '.join(blind)}, which is not in series with the "
        "whole skeleton. That stress never relaxes by it, and counts towards no threshold of it"
    )


def _borne_stage(survey: Survey, supplies: list[Supply]) -> str | None:
    """A first stage looks like the first piece of work, but the start takes in its data too."""
    start = survey.case.start
    for supply in (supply for supply in supplies if supply.key.startswith("stages[0]")):
        is_borne = start == "steady" or (start == "loaded" and supply.is_force)
        changes = any("t" in value.names or survey.uses_unknowns(value) for value in supply.values)
        if is_borne and not changes and _is_on(survey, supply):
            return (
                f'{supply.key}: with start = "{start}" it is there before the run, so the '
                "results leave out what it causes. To put it on at t = 0, multiply it by (t > 0); "
                "if it is there already, give it outside [[stages]]"
            )
    return None


def _old_well(survey: Survey) -> str | None:
    """A well that is to be shut or changed later was likely not meant to have run for ever."""
    case, stage = survey.case, survey.case.stages[0]
    for name, well in stage.wells.items() if case.start == "steady" else ():
        is_replaced = case.stages[-1].wells[name] is not well
        for balance, rate in well.inflow.items():
            if survey.uses_unknowns(rate) or not (is_replaced or "t" in rate.names):
                continue
            signal = survey.signal(well.key, rate, np.array(well.points[:1]), stage)
            first, soon = signal.at([0.0, signal.instant])[:, 0]
            if first and np.isclose(first, soon, atol=0):
                return (
                    f'{well.key}.inflow.{balance}: with start = "steady" the well has run for ever '
                    "before t = 0, so the results leave out what that causes. To start it at "
                    "t = 0, multiply its rate by (t > 0)"
                )
    return None
