"""Sums of products, as dictionaries: far quicker to rearrange than SymPy's expressions."""

from collections import Counter
from collections.abc import Iterable
from functools import reduce

import sympy
from sympy import Expr

from modelgen.tensor.symbols import varies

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


def expanded(expr: Expr) -> Polynomial:
    """The products multiplied out. Powers stay whole."""
    if expr.is_Add:
        return collected(term for part in expr.args for term in expanded(part).items())
    if expr.is_Mul and any(factor.is_Add for factor in expr.args):
        return reduce(multiplied, map(expanded, expr.args))
    return collected([monomial(expr)])


def term_count(expr: Expr) -> int:
    """The number of terms, were the products multiplied out."""
    if expr.is_Add or expr.is_Mul:
        return int((sum if expr.is_Add else sympy.prod)(map(term_count, expr.args)))
    return 1


def merged(
    factors: Monomial, number: Expr, preferred: list[Expr] | None = None
) -> tuple[Monomial, Expr]:
    """A product in which sums that are multiples of each other are the same sum."""
    known = [base for base in preferred or () if base.is_Add]
    found = [(base, exponent) for base, exponent in factors if not base.is_Add]
    for base, exponent in sorted(factors.difference(found), key=lambda f: (f[0].sort_key(), f[1])):
        for other in known:
            if ratio := _ratio(base, other):
                base, number = other, number * ratio**exponent
                break
        known.append(base)
        found.append((base, exponent))
    return times(found), number


def _ratio(one: Expr, other: Expr) -> Expr | None:
    above, below = one.as_coefficients_dict(), other.as_coefficients_dict()
    ratios = {above[key] / below[key] for key in above} if above.keys() == below.keys() else set()
    return ratios.pop() if len(ratios) == 1 else None


def divided(terms: Polynomial, name: Expr, parts: Polynomial, steps: int) -> Polynomial | None:
    """Fewer terms, by naming a multiple of a sum among them. Its square takes two steps."""
    lead = _lead(parts)
    multiples = ordered({m: n for m, n in terms.items() if _divides(lead, m)})
    for term in sorted(multiples, key=lambda m: not _divides(lead, over(m, lead))):
        if all(times(over(term, lead), part) in terms for part in parts):
            left = _named(terms, term, name, parts)
            if len(left) < len(terms):
                return left
            if steps > 1 and (fewer := divided(left, name, parts, steps - 1)):
                return fewer
    return None


def cancelled(terms: Polynomial) -> Polynomial | None:
    """Fewer terms, by partial fractions: 1 + a / (1 - a) is 1 / (1 - a)."""
    sums = {base for term in terms for base, n in term if n < 0 and base.is_Add and varies(base)}
    if not sums:
        return None
    below = sorted(sums, key=sympy.default_sort_key)
    fewest = collected(merged(*term, below) for term in terms.items())
    for base in below:
        parts, left = expanded(base), fewest
        if sum(varies(product(part)) for part in parts) != 1:
            continue
        lead = _lead(parts)
        while len(left) <= 2 * len(terms) and (
            found := [m for m in ordered(left) if dict(m).get(base, 0) < 0 and _divides(lead, m)]
        ):
            left = _named(left, found[0], base, parts)
        fewest = min(fewest, left, key=len)
    return fewest if len(fewest) < len(terms) else None


def _lead(parts: Polynomial) -> Monomial:
    return max(ordered(parts), key=lambda part: (varies(product(part)), len(part)))


def _divides(factor: Monomial, term: Monomial) -> bool:
    return common_factor([factor, term]) == factor


def _named(terms: Polynomial, term: Monomial, name: Expr, parts: Polynomial) -> Polynomial:
    """One step of long division: the term's factor that leads a sum, by that sum's name."""
    lead = _lead(parts)
    rest, number = over(term, lead), terms[term] / parts[lead]
    others = {m: n for m, n in parts.items() if m != lead}
    kept = [(m, n) for m, n in terms.items() if m != term]
    taken = multiplied({rest: -number}, others)
    return collected([*kept, *taken.items(), (times(rest, [(name, 1)]), number)])
