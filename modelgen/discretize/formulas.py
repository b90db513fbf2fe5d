"""Laws and balances as a reader expects them, without the forms that exist for round-off."""

from collections.abc import Callable

import sympy
from sympy import Expr, S

from modelgen.derive.pressure import wall_pressure
from modelgen.derive.system import Balance, System
from modelgen.tensor.calculus import Div, Grad, Rate
from modelgen.tensor.functions import Difference, Positive, Uniform
from modelgen.tensor.notation import Notation
from modelgen.tensor.polynomial import merged, monomial, product
from modelgen.tensor.simplify import tidy
from modelgen.tensor.styles import ASCII
from modelgen.tensor.symbols import Identity, Leaf, linear_parts, varies

# The pressure in the reference state.
P_REFERENCE = Leaf("p_ref")
in_ascii = Notation(ASCII, {})


def plain_law(system: System, symbol: Expr) -> Expr:
    """A quantity's value, as if the material were uniform and numbers exact."""
    if symbol == system.wall_pressure:
        return _wall_pressure(system)
    return plain(system.quantities[symbol].value)


def plain(expr: Expr) -> Expr:
    expr = expr.replace(lambda part: isinstance(part, Uniform | Positive), lambda a: a.args[0])
    return expr.xreplace({d: S.Zero for d in expr.atoms(Difference) if d.args[0] == d.args[1]})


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


def left_side(storage: Expr, value: Expr, flux: Expr, neat: Callable[[Expr], Expr]) -> Expr:
    """Dt(storage) + value + div(flux), with each part gathered."""
    change = S.Zero
    for term in sympy.Add.make_args(neat(storage)) if storage != 0 else ():
        constant, varying = _split(term)
        change += constant * Rate(varying) if varying != 1 else S.Zero
    flux = neat(flux)
    return change + neat(value) + (-Div(-flux) if is_negative(flux) else Div(flux))


def spread_divergence(flux: Expr) -> Expr:
    """The divergence with constant factors outside, and that of a multiple of I as a gradient."""
    total = S.Zero
    for coefficient, tensor in linear_parts(flux) if flux != 0 else ():
        for term in sympy.Add.make_args(coefficient) if tensor == Identity else (coefficient,):
            constant, varying = _split(term)
            total += constant * (Grad(varying) if tensor == Identity else Div(varying * tensor))
    return total


def balance_comment(system: System, balance: Balance, neat: Callable[[Expr], Expr]) -> str:
    """A balance's title and its strong form."""
    if balance.threshold:
        force = in_ascii(neat(-balance.value))
        return f"{balance.title}: it moves only where {force} has reached its threshold"
    left = left_side(balance.storage, plain(balance.value), balance.flux, neat)
    return f"{balance.title}: {in_ascii(left)} = {system.supplies.get(balance.field, 0)}"


def _split(term: Expr) -> tuple[Expr, Expr]:
    constant = sympy.Mul(*(factor for factor in sympy.Mul.make_args(term) if not varies(factor)))
    return constant, term / constant


def is_negative(expr: Expr) -> bool:
    """Whether every term has a minus sign."""
    return all(term.as_coeff_Mul()[0] < 0 for term in sympy.Add.make_args(expr))
