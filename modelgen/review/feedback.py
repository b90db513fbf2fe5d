"""Springs and leaks whose sign makes them drive what they should resist."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from modelgen.case.expression import Expression, constant
from modelgen.case.schema import Stage, Value
from modelgen.case.values import AXES
from modelgen.review.survey import Supply, Survey

# Values of an unknown, in any units, over which a leak's sign is judged.
LEVELS = (0.5, 2.0, 300.0, 1e5, 1e8)
# Springs are tried with a motion of this share of the domain's size.
NUDGE = 1e-6


def signs(survey: Survey) -> Iterator[str]:
    for stage in survey.case.stages:
        for supply in survey.supplies(stage):
            if survey.is_spring(supply) and _pushes_on(survey, supply, stage):
                yield (
                    f"{supply.key}: it pushes the body further the way that it moves, where a "
                    "spring would push it back. Check its sign"
                )
            elif ".inflow." in supply.key and (driver := _rises_with(survey, supply)):
                yield (
                    f"{supply.key}: more enters as {driver} rises, where a leak would let more "
                    "out. Check its sign"
                )


def _with(survey: Survey, value: Value, numbers: dict[str, float]) -> Any:
    given = {name: constant(number) for name, number in numbers.items()}
    return survey.explicit(value.substituted(given) if isinstance(value, Expression) else value)


def _pushes_on(survey: Survey, spring: Supply, stage: Stage) -> bool:
    """Whether its stiffness against a shift is negative along some axis, and positive on none."""
    motions = [f"{survey.displacement}_{axis}" for axis in AXES[: survey.grid.dimension]]
    known = {**dict(zip(AXES, spring.places.T, strict=False)), "t": (stage.start + stage.end) / 2}
    nudge = NUDGE * np.ptp(survey.grid.points, axis=0).max()

    def force(axis: int, shift: float) -> float:
        moved = dict.fromkeys(motions, 0.0) | {motions[axis]: shift}
        parts = zip(spring.values, spring.shares, strict=True)
        return sum((_with(survey, v, moved).evaluate(known) * s[:, axis]).sum() for v, s in parts)

    stiffness = np.array([force(axis, -nudge) - force(axis, nudge) for axis in range(len(motions))])
    return bool(stiffness.max() < -1e-6 * stiffness.min() and stiffness.min() < 0)


def _rises_with(survey: Survey, inflow: Supply) -> str | None:
    """The pressure, potential or temperature with which the inflow grows, if there is one."""
    fields = {field.name: field for field in (*survey.spec.fields, *survey.spec.layered)}
    field, (value,) = fields[inflow.balance], inflow.values
    drivers = value.names & ({"p", field.potential} if field.traits.conserved else {field.name})
    if len(drivers) != 1:
        return None
    (driver,) = drivers
    known = (_with(survey, value, {driver: level}) for level in LEVELS)
    rates = [rate.evaluate(dict.fromkeys(rate.names, np.float64(1))) for rate in known]
    return driver if (np.diff(rates) > 0).all() else None
