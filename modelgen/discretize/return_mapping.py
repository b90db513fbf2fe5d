"""The call that keeps the force on an internal variable within its threshold over a step."""

from collections.abc import Callable

from sympy import Expr

from modelgen.derive.system import Balance, System
from modelgen.discretize.program import Call
from modelgen.tensor.symbols import rank

Evaluate = Callable[[Expr], Expr]


def return_mapping(system: System, balance: Balance, at_end: Evaluate, old: Evaluate) -> Expr:
    """The residual of a balance that has a threshold."""

    def arguments(of: Balance) -> tuple[Expr, ...]:
        limit = of.threshold
        assert limit is not None
        if limit.leader is not None:
            normal = at_end(limit.surface[0])
            return of.field, old(of.field), normal, *arguments(system.balance(limit.leader))
        law = (-of.value, *(limit.surface or (limit.size,)), limit.stiffness, limit.viscosity)
        return of.field, old(of.field), *map(at_end, law)

    threshold = balance.threshold
    assert threshold is not None
    if threshold.surface:
        name = "confined" if threshold.leader is None else "following"
    else:
        name = "advancing" if threshold.one_sided else "yielding"
    return Call(f"step.{name}", rank(balance.field), *arguments(balance))
