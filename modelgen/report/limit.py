"""The linear limit."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import sympy
from sympy import Expr, S

from modelgen.derive.linear import linearize
from modelgen.derive.system import Balance, System
from modelgen.discretize.formulas import plain, supply
from modelgen.report.equation import Equation, Section
from modelgen.report.writer import Writer
from modelgen.tensor.algebra import Cofactor, Inv, Tr, Transpose
from modelgen.tensor.calculus import Div, Dt, Grad, Rate, expand_derivatives
from modelgen.tensor.simplify import size, terms, tidy
from modelgen.tensor.symbols import Identity, linear_parts, split_product, varies

# A constant is factored only if it has no more letters than this.
SHORT = 40


def linear_limit(system: System, write: Writer) -> Iterator[Section]:
    """The section, unless a law has an infinite slope in the reference state."""
    supplied = tuple(replace(b, value=b.value - supply(system, b)) for b in system.balances)
    linear = linearize(replace(system, balances=supplied))
    balances = linear.in_pressure or linear.balances
    parts = sympy.Tuple(*(part for b in balances for part in (b.storage, b.value, b.flux)))
    branches = {
        c: c.xreplace(system.model.defaults) for c in parts.atoms(sympy.Rel) if not varies(c)
    }
    found = [_equation(balance, branches, write) for balance in balances]
    if linear.pressure not in (0, system.pressure):
        pressure = write.without_shorthands(linear.pressure)
        found.insert(0, Equation("Pressure", system.pressure, pressure))
    if not any(equation.left.has(S.NaN, S.ComplexInfinity) for equation in found):
        text = (
            "Here each unknown stands for its small departure from the reference state. Terms that "
            "hold no unknown, such as a weight, are left out."
        )
        text += " Branches are those that the default parameters take." * bool(branches)
        yield Section("Linear limit", text, found)


def _equation(balance: Balance, branches: Mapping[Expr, Expr], write: Writer) -> Equation:
    limit = balance.threshold
    if limit is not None and limit.size != 0:
        return Equation(f"Rest of {balance.field}, below its threshold", Rate(balance.field))
    parts = (balance.storage, balance.value, balance.flux)
    storage, value, flux = (_first_order(part.xreplace(branches)) for part in parts)
    coefficients: dict[Expr, Expr] = {}
    for term in terms(Dt(storage) + value + _divergence(flux)):
        constant, varying = term.as_independent(*_varying(term), as_Add=False)
        coefficients[varying] = coefficients.get(varying, S.Zero) + constant
    left = sympy.Add(*(_term(constant, part, write) for part, constant in coefficients.items()))
    if balance.role == "internal" and balance.at_end and (limit or not balance.local):
        return Equation(f"{balance.title}, where it changes", left)
    return Equation(balance.title, left)


def _term(constant: Expr, part: Expr, write: Writer) -> Expr:
    """With its constant over one line, if that is shorter."""
    if isinstance(part, Div) and part.has(Inv):
        factor, flux = split_product(write.without_shorthands(part.args[0]))
        constant, part = (
            (constant, Div(factor * flux)) if varies(factor) else (constant * factor, Div(flux))
        )
    forms = [constant, *([sympy.factor(constant)] if size(constant) <= SHORT else [])]
    return min((write.without_shorthands(form * part) for form in forms), key=size)


def _varying(term: Expr) -> list[Expr]:
    return [factor for factor in sympy.Mul.make_args(term) if varies(factor)]


def _first_order(expr: Expr) -> Expr:
    """Without the cofactors that make up a derivative, and the inverses of multiples of I."""
    expr = expand_derivatives(plain(expr))
    cofactors = {}
    for part in expr.atoms(Cofactor):
        change = part.args[0] - Identity
        if varies(change) and all(varies(tensor) for _, tensor in linear_parts(change)):
            cofactors[part] = (1 + Tr(change)) * Identity - Transpose(change)
    scaled = {part: split_product(part.args[0]) for part in expr.atoms(Inv)}
    inverses = {part: Identity / k for part, (k, tensor) in scaled.items() if tensor == Identity}
    return tidy(expr.xreplace(cofactors | inverses))


def _divergence(flux: Expr) -> Expr:
    """The divergence with constant factors outside, and that of a multiple of I as a gradient."""
    total = S.Zero
    for coefficient, tensor in linear_parts(flux) if flux != 0 else ():
        for term in terms(coefficient):
            constant, varying = term.as_independent(*_varying(term), as_Add=False)
            total += constant * (Grad(varying) if tensor == Identity else Div(varying * tensor))
    return total
