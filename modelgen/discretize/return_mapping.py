"""The call that keeps the force on an internal variable within its threshold over a step."""

from collections.abc import Callable

from sympy import Expr

from modelgen.derive.system import Balance, System
from modelgen.discretize.program import Record

Evaluate = Callable[[Expr], Expr]
SURFACE = ("level", "normal", "opening")


def return_mapping(system: System, balance: Balance, at_end: Evaluate, old: Evaluate) -> Record:
    """The residual of a balance that has a threshold."""
    limit, levels = balance.threshold, (balance.field, old(balance.field))
    assert limit is not None
    if limit.leader is not None:
        led = return_mapping(system, system.balance(limit.leader), at_end, old)
        along = at_end(limit.surface[0])
        return Record("step.following", led.entries, (*levels, along, *led.positional))
    if limit.surface:
        name, law = "confined", dict(zip(SURFACE, limit.surface, strict=True))
    else:
        name, law = "advancing" if limit.one_sided else "yielding", {"threshold": limit.size}
    law = {
        "force": -balance.value,
        **law,
        "stiffness": limit.stiffness,
        "viscosity": limit.viscosity,
    }
    return Record(f"step.{name}", {key: at_end(value) for key, value in law.items()}, levels)
