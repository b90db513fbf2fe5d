"""Sums of products, as dictionaries: far quicker to rearrange than SymPy's expressions."""

from collections import Counter
from collections.abc import Iterable

import sympy
from sympy import Expr

# Each base with its whole exponent. Any other power is a base of its own.
Monomial = frozenset[tuple[Expr, int]]
# The number that multiplies each monomial.
Polynomial = dict[Monomial, Expr]


def monomial(product: Expr) -> tuple[Monomial, Expr]:
    """The factors of a product, and its number."""
    number, rest = product.as_coeff_Mul()
    factors = sympy.Mul.make_args(rest) if rest != 1 else ()
    powers = ((f.base, int(f.exp)) if f.is_Pow and f.exp.is_Integer else (f, 1) for f in factors)
    return times(powers), number


def times(*factors: Iterable[tuple[Expr, int]]) -> Monomial:
    exponents = Counter[Expr]()
    for base, exponent in (power for factor in factors for power in factor):
        exponents[base] += exponent
    return frozenset(power for power in exponents.items() if power[1])


def over(above: Monomial, below: Monomial) -> Monomial:
    return times(above, ((base, -exponent) for base, exponent in below))


def common_factor(monomials: Iterable[Monomial]) -> Monomial:
    """What all of them have above the line, or all below it."""
    first, *others = map(dict, monomials)
    return frozenset(
        (base, min((exponent, *(other[base] for other in others)), key=abs))
        for base, exponent in first.items()
        if all(other.get(base, 0) * exponent > 0 for other in others)
    )


def collected(terms: Iterable[tuple[Monomial, Expr]]) -> Polynomial:
    total: Polynomial = {}
    for factors, number in terms:
        total[factors] = total[factors] + number if factors in total else number
    return {factors: number for factors, number in total.items() if not number.is_zero}


def multiplied(left: Polynomial, right: Polynomial) -> Polynomial:
    return collected((times(a, b), m * n) for a, m in left.items() for b, n in right.items())


def product(factors: Monomial, number: Expr = sympy.S.One) -> Expr:
    return sympy.Mul(number, *(base**exponent for base, exponent in factors))


def expression(polynomial: Polynomial) -> Expr:
    return sympy.Add(*(product(*term) for term in polynomial.items()))


def ordered(polynomial: Polynomial) -> list[Monomial]:
    """The monomials in an order that does not follow the hash seed."""
    return sorted(polynomial, key=lambda m: sorted((base.sort_key(), n) for base, n in m))
