"""The equations that hold: with their supplies, and with thresholds as inequalities."""

from collections.abc import Iterator
from dataclasses import replace

import sympy
from sympy import Expr, S

from modelgen.derive.heat import per_unit
from modelgen.derive.system import Balance, System
from modelgen.discretize.formulas import supply
from modelgen.report.equation import Equation
from modelgen.report.writer import Writer
from modelgen.tensor.algebra import Dev, inner
from modelgen.tensor.calculus import Rate
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import field, rank


def resistance(rate: Expr) -> Expr:
    """The force that the terms of a flow rule set against a rate."""
    return field(f"resistance_{getattr(rate, 'changing', rate)}", rank(rate))


def with_resistance(system: System, balance: Balance) -> Balance:
    """A force balance, with a name for the force of the terms that became a flow rule."""
    rate = balance.field if balance.role == "rate" else Rate(balance.field)
    if rate not in system.resistance.rules:
        return balance
    title = f"{balance.title}, with the resistance that its flow rule ties to the rate"
    return replace(balance, title=title, value=balance.value + resistance(rate))


def plastic_multiplier(variable: Expr) -> Expr:
    return field(f"lambda_{variable}")


def conditions(system: System, balance: Balance, write: Writer) -> Iterator[Equation]:
    """A balance as one equation, or as an equation and the inequality that limits it."""
    limit, name, rate = balance.threshold, balance.field, Rate(balance.field)
    if limit is None:
        equation = write.balance(balance, supply(system, balance))
        if balance.role == "internal" and balance.at_end and not balance.local:
            title = f"{balance.title}, which never falls. The sides are equal where it grows"
            equation = replace(equation, title=title, relation=">=")
        yield equation
    elif limit.surface:
        yield from _on_surface(system, balance, write)
    else:
        force = write(-balance.value)
        direction = S.One if limit.one_sided else rate / _norm(rate)
        moves = "grows" if limit.one_sided else "changes"
        yield Equation(f"{balance.title}, where it {moves}", force, write(limit.size) * direction)
        title = f"Threshold, below which {name} rests"
        bounded = force if limit.one_sided else _norm(force)
        yield Equation(title, bounded, write(limit.size), relation="<=")


def _on_surface(system: System, balance: Balance, write: Writer) -> Iterator[Equation]:
    limit, name = balance.threshold, balance.field
    assert limit is not None
    if limit.leader is None:
        level, normal, opening = limit.surface
        deviator = Dev(-balance.value) if opening != 0 else S.Zero
        normal += opening * deviator / _norm(deviator) if opening != 0 else S.Zero
    else:
        (normal,) = limit.surface
    flow = plastic_multiplier(limit.leader or name) * write(normal)
    yield Equation(f"Flow of {name}", Rate(name), flow)
    if limit.leader is None:
        title = "Yield criterion. Inside it the multiplier is zero, and on it never negative"
        yield Equation(title, write(level), relation="<=")


def entropy_balance(system: System, write: Writer) -> Equation:
    """The second law. It follows from the balances that are solved."""
    assert system.heat is not None
    model, temperature = system.model, system.model.temperature
    flux = sympy.Add(*model.symbols("heat flux")) / temperature
    gained = (system.dissipation_rate + system.supplies.get(temperature, S.Zero)) / temperature
    for density, entropy in system.heat.carried_entropy.items():
        carried = tidy(per_unit(system.laws, entropy, density))
        flux += carried * system.balance(density).flux
        gained += carried * system.supplies.get(density, S.Zero)
    title = "Entropy balance, which is equivalent to that of energy"
    return write.balance(
        Balance(temperature, "temperature", title, system.heat.entropy, flux=flux), gained
    )


def _norm(value: Expr) -> Expr:
    return sympy.sqrt(inner(value, value)) if rank(value) else sympy.Abs(value, evaluate=False)
