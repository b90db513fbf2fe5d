"""Laws and balances as a reader expects them, without the forms that exist for round-off."""

from collections.abc import Callable

import sympy
from sympy import Expr, S

from modelgen.derive.pressure import wall_pressure
from modelgen.derive.system import Balance, System
from modelgen.tensor.calculus import Div, Grad, Rate
from modelgen.tensor.functions import (
    Antiderivative,
    Difference,
    LogSlope,
    MeanValue,
    Positive,
    PowerSlope,
    Slope,
    Uniform,
)
from modelgen.tensor.notation import Notation
from modelgen.tensor.polynomial import merged, monomial, product
from modelgen.tensor.simplify import tidy
from modelgen.tensor.styles import ASCII
from modelgen.tensor.symbols import Leaf, varies

# The pressure in the reference state.
P_REFERENCE = Leaf("p_ref")
WITHOUT_ROUND_OFF = (Difference, MeanValue, Slope, LogSlope, PowerSlope)
in_ascii = Notation(ASCII, {})


def plain_law(system: System, symbol: Expr) -> Expr:
    """A quantity's value, as if the material were uniform and numbers exact."""
    if symbol == system.wall_pressure:
        return _wall_pressure(system)
    return plain(system.quantities[symbol].value)


def plain(expr: Expr) -> Expr:
    """Without floors and means, and with each divided difference as a fraction."""
    expr = expr.replace(lambda part: isinstance(part, Uniform | Positive), lambda a: a.args[0])
    return expr.replace(lambda part: isinstance(part, WITHOUT_ROUND_OFF), _spelled)


def _spelled(part: Expr) -> Expr:
    if isinstance(part, Difference):
        return part.definition()
    if isinstance(part, MeanValue):
        _, low, high = part.args
        return Antiderivative(*part.args) / (high - low)
    if isinstance(part, Slope):
        function, new, old = part.args
    else:
        new, old, *power = part.args
        function = Slope.ARGUMENT ** power[0] if power else sympy.log(Slope.ARGUMENT)
    if new == old:
        return function.diff(Slope.ARGUMENT).xreplace({Slope.ARGUMENT: new})
    after, before = (function.xreplace({Slope.ARGUMENT: end}) for end in (new, old))
    return (after - before) / (new - old)


def at_reference(system: System, expr: Expr) -> Expr:
    """A scalar's value in the reference state."""
    return tidy(plain(system.inline(expr).xreplace(system.laws.reference)))


def _wall_pressure(system: System) -> Expr:
    model, laws = system.model, system.laws
    potentials = {
        d: laws.potentials[d]
        if model.free_energy.has(Grad(d))
        else system.inline(laws.gradients[d])
        for d in model.densities
    }
    whole = laws.closed(wall_pressure(model, potentials))
    share = product(*merged(*monomial(whole / (system.inline(system.pressure) or S.One))))
    if varies(share) or system.pressure == 0:
        return whole - at_reference(system, whole)
    return share * (system.pressure - P_REFERENCE * int(at_reference(system, whole) != 0))


def supply(system: System, balance: Balance) -> Expr:
    """What the model supplies to a balance. Mass brings its enthalpy."""
    total = system.supplies.get(balance.field, S.Zero)
    if system.heat and balance.role == "temperature":
        for density, enthalpy in system.heat.advected.items():
            total += enthalpy * system.supplies.get(density, S.Zero)
    return total


def left_side(balance: Balance, neat: Callable[[Expr], Expr]) -> Expr:
    """Dt(storage) + value + div(flux), with each part gathered. A stress keeps its own sign."""
    total = neat(plain(balance.value))
    for term in sympy.Add.make_args(neat(balance.storage)):
        factors = sympy.Mul.make_args(term)
        if varying := [factor for factor in factors if varies(factor)]:
            constants = (factor for factor in factors if factor not in varying)
            stored = sympy.Mul(*varying)
            stored = stored.args[0] if isinstance(stored, Difference) else stored
            total += sympy.Mul(*constants, Rate(stored))
    flux, reverse = neat(balance.flux), neat(-balance.flux)
    is_stress = balance.role in ("displacement", "rate", "internal", "field")
    turned = is_negative(flux) or (is_stress and not is_negative(reverse))
    return total - Div(reverse) if turned else total + Div(flux)


def balance_comment(system: System, balance: Balance, neat: Callable[[Expr], Expr]) -> str:
    """A balance's title and its strong form."""
    if balance.threshold:
        force = in_ascii(neat(-balance.value))
        return f"{balance.title}: it moves only where {force} has reached its threshold"
    left = left_side(balance, neat)
    return f"{balance.title}: {in_ascii(left)} = {in_ascii(supply(system, balance))}"


def is_negative(expr: Expr) -> bool:
    """Whether every term has a minus sign."""
    return all(term.as_coeff_Mul()[0] < 0 for term in sympy.Add.make_args(expr))
