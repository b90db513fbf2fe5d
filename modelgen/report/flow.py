"""Balances with a threshold or a flow rule, as equations that a reader can check."""

from dataclasses import replace

import sympy
from sympy import Expr, S

from modelgen.derive.system import Balance, System
from modelgen.tensor.algebra import Dev, inner
from modelgen.tensor.calculus import Rate
from modelgen.tensor.symbols import field, rank


def with_resistance(system: System, balance: Balance) -> Balance:
    """A force balance, with a name for the force of the terms that became a flow rule."""
    rate = balance.field if balance.role == "rate" else Rate(balance.field)
    if rate not in system.resistance.rules:
        return balance
    resistance = field(f"resistance_{balance.field}", rank(rate))
    title = f"{balance.title}, where its flow rule ties {resistance} to the rate"
    return replace(balance, title=title, value=balance.value + resistance)


def while_flowing(system: System, balance: Balance) -> Balance:
    """The equation that holds once a threshold is reached. Its title says when that is."""
    limit, name, rate = balance.threshold, balance.field, Rate(balance.field)
    if limit is None:
        if balance.role == "internal" and balance.at_end and not balance.local:
            return replace(balance, title=f"{balance.title} where it grows; it never falls")
        return balance
    force = -balance.value
    if not limit.surface:
        direction = S.One if limit.one_sided else _unit(rate)
        title = f"Force balance of {name} where it moves; under a smaller force it rests"
        return replace(balance, title=title, value=limit.size * direction - force)
    leader = system.balance(limit.leader or name)
    assert leader.threshold is not None
    multiplier = field(f"lambda_{leader.field}")
    if limit.leader is None:
        _, normal, opening = limit.surface
        normal += opening * _unit(Dev(force)) if opening != 0 else S.Zero
    else:
        (normal,) = limit.surface
    level = leader.threshold.surface[0]
    title = f"Flow of {name}, with {level} <= 0 <= {multiplier}, and one of these two zero"
    return replace(balance, title=title, value=rate - multiplier * normal)


def below_threshold(balance: Balance) -> Balance:
    """A small departure from the reference state reaches no threshold."""
    if balance.threshold is None or balance.threshold.size == 0:
        return balance
    title = f"Rest of {balance.field}, below its threshold"
    return replace(balance, title=title, value=Rate(balance.field))


def _unit(tensor: Expr) -> Expr:
    return tensor / sympy.sqrt(inner(tensor, tensor))
