"""Cheap, predictable simplification. SymPy's `simplify` is neither, so nothing here calls it."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import lru_cache
from itertools import product

import sympy
from sympy import Expr

from modelgen.tensor.calculus import invariants
from modelgen.tensor.symbols import Node, linear_parts, rank, varies

# Beyond these sizes, multiplying out or factoring costs more than it gains.
MOST_TERMS = 400
MOST_TERMS_TO_FACTOR = 8
LONG = 200


def terms(expr: Expr) -> list[Expr]:
    """The terms of the expression with its products multiplied out. Powers stay whole."""
    if expr.is_Add:
        return [term for part in expr.args for term in terms(part)]
    if not expr.is_Mul:
        return [expr]
    factors = [terms(factor) for factor in expr.args]
    if sympy.prod(map(len, factors)) > MOST_TERMS:
        return [expr]
    return [merge_powers(sympy.Mul(*choice)) for choice in product(*factors)]


def is_factor(factor: Expr, expr: Expr) -> bool:
    """Whether a symbol multiplies every term of the expression."""
    exponents = (term.as_powers_dict().get(factor, 0) for term in terms(expr))
    return expr != 0 and all(sympy.sympify(exponent - 1).is_nonnegative for exponent in exponents)


def merge_powers(term: Expr) -> Expr:
    """A product with one power of each base: rho**gamma / rho becomes rho**(gamma - 1)."""
    exponents: dict[Expr, Expr] = defaultdict(lambda: sympy.S.Zero)
    kept = []
    for factor in sympy.Mul.make_args(term):
        if factor.is_Number:
            kept.append(factor)
        else:
            base, exponent = factor.as_base_exp()
            exponents[base] += exponent
    return sympy.Mul(*kept, *(base**exponent for base, exponent in exponents.items()))


def share_powers(expr: Expr) -> Expr:
    """Write a**(n + 1) as a a**n beside an a**n: it factors, and powers are slow to compute."""
    families: dict[tuple[Expr, Expr], dict[Expr, Expr]] = defaultdict(dict)
    for power in expr.atoms(sympy.Pow):
        offset, variable = power.exp.as_coeff_Add()
        if variable != 0 and offset.is_Integer:
            families[power.base, variable][power] = offset
    shared = {}
    for (base, variable), offsets in families.items():
        least = min(offsets.values())
        for power, offset in offsets.items():
            shared[power] = base ** (variable + least) * base ** (offset - least)
    return expr.xreplace(shared)


@lru_cache(maxsize=1 << 12)
def tidy(expr: Expr) -> Expr:
    """Cancel what cancels, and gather a tensor's terms by their tensor factor."""
    if rank(expr) == 0:
        return _tidy_scalar(expr)
    coefficients = defaultdict(list)
    for coefficient, tensor in linear_parts(expr):
        coefficients[tensor].append(coefficient)
    return sympy.Add(*(tidy(sympy.Add(*parts)) * tensor for tensor, parts in coefficients.items()))


def substituted(expr: Expr, values: Mapping[Expr, Expr]) -> Expr:
    """The expression at these values, with what then cancels taken out, also under its powers."""
    if not expr.has(*values):
        return expr
    sums = {p.base for p in expr.atoms(sympy.Pow) if p.base.is_Add and p.base.has(*values)}
    bases = {base: tidy(base.xreplace(values)) for base in sums}
    expr = expr.xreplace(bases | dict(values))
    squares = [p for p in expr.atoms(sympy.Pow) if p.exp == 2 and p.base in bases.values()]
    expr = expr.xreplace(
        {square: sympy.expand_multinomial(square, deep=False) for square in squares}
    )
    return tidy(sympy.Add(*terms(expr)))


def _tidy_scalar(scalar: Expr) -> Expr:
    expanded = sympy.Add(*terms(scalar))
    if not expanded.is_Add:
        return expanded
    if size(expanded) > max(2 * size(scalar), LONG):
        return scalar
    candidates = [expanded]
    # Factoring a sum of moduli would break up E/(1 + nu), which the model file may have named.
    moduli = all(isinstance(part, Node) for part in invariants(expanded))
    if not (moduli and any(base.is_Add for base in _denominators(expanded))):
        shared = share_powers(expanded)
        candidates.insert(0, merge_powers(_as_polynomial(sympy.factor_terms, shared)))
        sums_below = sum(base.is_Add for base in _denominators(expanded))
        if len(expanded.args) <= MOST_TERMS_TO_FACTOR and sums_below <= 1:
            candidates.append(merge_powers(_as_polynomial(sympy.factor, shared)))
    # The original will do only if it has no singularity that has just cancelled.
    if _denominators(scalar) <= _denominators(expanded):
        candidates.append(scalar)
    return min(candidates, key=size)


def _denominators(scalar: Expr) -> set[Expr]:
    singular = {log for log in scalar.atoms(sympy.log) if varies(log)}
    return singular | {p.base for p in scalar.atoms(sympy.Pow) if p.exp.is_negative}


def _as_polynomial(transform: Callable[[Expr], Expr], scalar: Expr) -> Expr:
    """Apply `transform` with functions, operators and fractional powers held whole."""
    whole = {
        part
        for part in scalar.atoms(Node, sympy.Function, sympy.Pow, sympy.Float, sympy.Symbol)
        if not (part.is_Pow and part.exp.is_Integer)
    }
    # SymPy would order T and T0 by chance, and the sign of a factor follows that order.
    ordered = sorted(whole, key=lambda part: (not varies(part), sympy.default_sort_key(part)))
    names = {part: sympy.Symbol(f"_{index:03}") for index, part in enumerate(ordered)}
    result = transform(scalar.xreplace(names))
    return result.xreplace({name: part for part, name in names.items()})


def size(expr: Expr) -> int:
    """The number of leaves in the expression: a measure of how long it is to read."""
    return sum(map(size, expr.args)) if expr.args else 1


def expand_logs(scalar: Expr) -> Expr:
    """Split the logarithms of products and powers, whose factors are taken to be positive."""

    def split(argument: Expr) -> Expr:
        if argument.could_extract_minus_sign() and argument.is_Mul:
            return sympy.log(argument)
        powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(argument))
        return sympy.Add(*(exponent * sympy.log(base) for base, exponent in powers))

    return scalar.replace(sympy.log, split)
