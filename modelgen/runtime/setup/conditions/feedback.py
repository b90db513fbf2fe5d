"""Springs and leaks whose sign makes them drive what they should resist."""

import warnings

import numpy as np

from modelgen.case.expression import Expression, constant
from modelgen.errors import ModelWarning
from modelgen.runtime.parallel import Array, total
from modelgen.runtime.setup.conditions.condition import Condition
from modelgen.runtime.setup.conditions.kinds import Inflow
from modelgen.runtime.setup.essential.supports import spring_forces

# Values of an unknown, in any units, over which a leak's sign is judged.
LEVELS = (0.5, 2.0, 300.0, 1e5, 1e8)


def warn_of_feedback(condition: Condition, state: Array) -> None:
    """`state` is where a spring is tried."""
    if condition.is_spring and _pushes_on(condition, state):
        cause = (
            "it pushes the body further the way that it moves, where a spring would push it back"
        )
    elif isinstance(condition, Inflow) and (driver := _rises_with(condition)):
        cause = f"more enters as {driver} rises, where a leak would let more out"
    else:
        return
    warnings.warn(f"{condition.key}: {cause}. Check its sign", ModelWarning, stacklevel=2)


def _pushes_on(spring: Condition, state: Array) -> bool:
    """Whether its stiffness against a shift is negative along some axis, and positive on none."""
    names = spring.setting.names
    unknowns, axes = names.unknowns, names.data.domain.dimension
    names.take_at(1, 1)
    answer = spring_forces(unknowns, spring.balance, [spring], state)
    assert answer is not None
    shifts = np.tile(np.eye(axes), len(unknowns.points(spring.balance)))
    stiffness = total(unknowns.comm, [shift @ answer(shift) for shift in shifts])
    return bool(stiffness.max() < -1e-6 * stiffness.min() and stiffness.min() < 0)


def _rises_with(inflow: Condition) -> str | None:
    """The pressure, potential or temperature with which the inflow grows, if there is one."""
    names, (value,) = inflow.setting.names, inflow.values
    field = names.unknowns.every[inflow.balance]
    drivers = value.names & ({"p", field.potential} if field.traits.conserved else {field.name})
    if len(drivers) != 1 or not isinstance(value, Expression):
        return None
    (driver,) = drivers
    rates = []
    for level in LEVELS:
        known = names.explicit(value.substituted({driver: constant(level)}))
        rates.append(known.evaluate(dict.fromkeys(known.names, np.float64(1))))
    return driver if (np.diff(rates) > 0).all() else None
