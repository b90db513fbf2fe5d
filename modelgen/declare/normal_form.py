"""Bring what a user wrote to the few forms that the later stages handle."""

from fractions import Fraction
from functools import reduce
from typing import Any

import sympy
from sympy import Expr, Piecewise

from modelgen.tensor.algebra import Tr, as_tensor
from modelgen.tensor.calculus import Div, Grad, Rate, expand_derivatives, is_affine, jumps_in_space
from modelgen.tensor.functions import Antiderivative, MassAction, Slope
from modelgen.tensor.simplify import terms, tidy
from modelgen.tensor.symbols import (
    RANK_NAMES,
    Field,
    Identity,
    TensorError,
    dimension,
    rank,
    varies,
)

SUPPORTED_FUNCTIONS = (
    *(sympy.exp, sympy.log, sympy.sin, sympy.cos, sympy.tan, sympy.asin, sympy.acos, sympy.atan),
    *(sympy.sinh, sympy.cosh, sympy.tanh, sympy.erf, Piecewise, MassAction, Antiderivative),
)

GIVEN_SUPPLY = (
    "Give a flux or a reaction a rate and a dissipation of its own, and put what no energy drives "
    "in model.supply(...) or in a case's [sources]"
)

# At a tie, Max and Min choose opposite sides, so Max(e, 0)**2 + Min(e, 0)**2 is stiff at e = 0.
REWRITES = {
    sympy.Max: lambda *args: reduce(lambda b, a: Piecewise((a, a > b), (b, True)), args),
    sympy.Min: lambda *args: reduce(lambda b, a: Piecewise((a, a <= b), (b, True)), args),
    sympy.Abs: lambda a: Piecewise((a, a >= 0), (-a, True)),
    sympy.sign: lambda a: Piecewise((1, a >= 0), (-1, True)),
    sympy.Heaviside: lambda a, *_: Piecewise((1, a > 0), (0, True)),
    sympy.erfc: lambda a: 1 - sympy.erf(a),
    sympy.asinh: lambda a: sympy.log(a + sympy.sqrt(a**2 + 1)),
    sympy.acosh: lambda a: sympy.log(a + sympy.sqrt(a**2 - 1)),
    sympy.atanh: lambda a: sympy.log((1 + a) / (1 - a)) / 2,
}


def normalized(value: Any) -> Expr:
    """The value as an expression with exact fractions, and with every branch a Piecewise."""
    expr = as_tensor(value).replace(sympy.Integral, _antiderivative)
    expr = expr.xreplace({dimension: Tr(Identity)})
    rank(expr)
    if expr.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I):
        raise TensorError(f"{expr} is not finite and real")
    expr = expr.xreplace({number: _exact(number) for number in expr.atoms(sympy.Float)})
    expr = expr.replace(lambda e: type(e) in REWRITES, lambda e: REWRITES[type(e)](*e.args))
    for call in expr.atoms(sympy.Function, sympy.Derivative, sympy.Integral, sympy.Sum):
        if not isinstance(call, SUPPORTED_FUNCTIONS):
            raise TensorError(f"{call} cannot be written in a finite-element form")
        if isinstance(call, Piecewise) and call.args[-1].cond != sympy.true:
            raise TensorError(f"{call} has no value where no condition holds; end it with True")
    return expr


def scalar_density(value: Any) -> Expr:
    """A term of the energy or the dissipation, with gradients on single fields."""
    expr = normalized(value)
    if rank(expr):
        raise TensorError(
            f"it must be a scalar, but {expr} is {RANK_NAMES[rank(expr)]}; use inner, dot or tr"
        )
    expr = expand_derivatives(expr)
    for gradient in expr.atoms(Grad):
        if gradient.args[0].has(Grad):
            raise TensorError(f"{gradient} is a second derivative; only first ones are supported")
    return expr


def conservation_law(expr: Expr, densities: list[Expr], rates: list[Expr]) -> list[Expr]:
    """The density, flux and source of a constraint, read as Dt(density) + div(flux) = source."""
    changing = sorted(expr.atoms(Rate) - set(rates), key=str)
    if len(changing) != 1 or changing[0].args[0] not in densities:
        found = ", ".join(map(str, changing)) or "none"
        raise TensorError(
            f"it may hold Dt of one density, but it holds {found}. "
            "To tie densities together, constrain their values"
        )
    (change,), own = changing, [rate for rate in rates if not isinstance(rate, Rate)]
    if not is_affine(expr, [change, *rates]):
        raise TensorError(f"{expr} is not linear in the rates")

    expr = _with_divergences(expr)
    capacity = flux = source = sympy.S.Zero
    for term in terms(expr):
        factor, rest = term.as_independent(Div, change, as_Add=False)
        if rest == change and not varies(factor):
            capacity += factor
        elif isinstance(rest, Div) and not varies(factor) and not rest.has(change):
            flux += factor * rest.args[0]
        elif rest == 1:
            source -= term
        else:
            raise TensorError(
                f"{term} is not in conservation form; write Dt(density) + div(flux), "
                "with the fields inside the div"
            )
    flux, source = (tidy(expand_derivatives(part / capacity)) for part in (flux, source))
    if jumps_in_space(skeleton := flux.xreplace(dict.fromkeys(own, sympy.S.Zero))):
        raise TensorError(
            f"{skeleton} jumps in space, which would make a false source as the skeleton moves. "
            "Take the fluid content as the density, and put the jump in the energy"
        )
    for part in (flux, source):
        if (rest := part.xreplace(dict.fromkeys(rates, sympy.S.Zero))) != 0:
            raise TensorError(
                f"it is not linear in the rates: {rest} holds no rate. {GIVEN_SUPPLY}"
            )
        if any(gradient.args[0] in rates for gradient in part.atoms(Grad)):
            raise TensorError(f"{part} holds the gradient of a rate; only div(flux) may")
    return [change.args[0], flux, source]


def moved_into_flux(expr: Expr, rates: list[Expr]) -> frozenset[sympy.Symbol]:
    """What a constraint has before a div of these rates, or before Dt, and so is taken inside."""
    expr = _with_divergences(expr)
    parts = [term.as_independent(Div, Rate, as_Add=False) for term in terms(expr)]
    capacity = sympy.Add(
        *(factor for factor, rest in parts if isinstance(rest, Rate) and not rest.rank)
    )
    factors = [factor for factor, rest in parts if isinstance(rest, Div) and rest.has(*rates)]
    return frozenset(sympy.Tuple(*(tidy(f / (capacity or 1)) for f in factors)).free_symbols)


def rate_constraint(expr: Expr, rates: list[Expr], velocities: list[Expr]) -> list[Expr]:
    """The flux and source of a constraint on the rates alone, read as div(flux) = source.

    The skeleton's part stays under the source, which then holds across a change of material.
    """
    if not is_affine(expr, rates):
        raise TensorError(f"{expr} is not linear in the rates")
    expr = _with_divergences(expr)
    flux = sympy.S.Zero
    for term in terms(expr):
        factor, rest = term.as_independent(Div, as_Add=False)
        if isinstance(rest, Div) and not varies(factor):
            moved = rest.args[0]
            flux += factor * (moved - moved.xreplace(dict.fromkeys(velocities, sympy.S.Zero)))
    flux = tidy(expand_derivatives(flux))
    source = tidy(expand_derivatives(Div(flux) - expr))
    if (rest := source.xreplace(dict.fromkeys(rates, sympy.S.Zero))) != 0:
        raise TensorError(f"it is not linear in the rates: {rest} holds no rate. {GIVEN_SUPPLY}")
    return [flux, source]


def _antiderivative(integrand: Expr, *limits: sympy.Tuple) -> Expr:
    if len(limits) != 1 or len(limits[0]) != 3:
        raise TensorError("an Integral needs one variable and its limits: Integral(f, (s, a, b))")
    variable, low, high = limits[0]
    integrand = integrand.xreplace({variable: Slope.ARGUMENT})
    if integrand.has(Field, Antiderivative):
        raise TensorError(
            f"an integrand may hold parameters and {variable}, but no field and no other integral. "
            "Move those outside it, or into its limits"
        )
    return Antiderivative(integrand, low, high)


def _with_divergences(expr: Expr) -> Expr:
    """Each trace of a gradient as a divergence."""
    return expr.replace(
        lambda part: isinstance(part, Tr) and isinstance(part.args[0], Grad),
        lambda trace: Div(trace.args[0].args[0]),
    )


def _exact(number: Expr) -> Expr:
    """0.5 as 1/2, so that terms cancel exactly. Other numbers stay as they are."""
    fraction = Fraction(float(number)).limit_denominator(100)
    simple = float(fraction) == float(number) and abs(fraction) < 10_000
    return sympy.Rational(fraction.numerator, fraction.denominator) if simple else number
