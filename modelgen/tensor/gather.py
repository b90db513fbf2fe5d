"""The last step of the algebra: leave an expression as a person would.

Functions are held whole, so what is guarded against a zero stays guarded.
"""

from collections import Counter
from collections.abc import Mapping

import sympy
from sympy import Expr, S

from modelgen.tensor.algebra import Dot, Inv
from modelgen.tensor.functions import Positive, Reciprocal
from modelgen.tensor.polynomial import (
    Monomial,
    Polynomial,
    cancelled,
    collected,
    common_factor,
    divided,
    expanded,
    expression,
    merged,
    monomial,
    over,
    term_count,
    times,
)
from modelgen.tensor.simplify import size
from modelgen.tensor.symbols import rank, split_product, varies

MOST_TERMS = 60
# How long a letter is to read, where a number is 1.
LETTER = 2


class Gatherer:
    """Takes out common factors, and puts in names: each key of `named` for its value.

    `definitions` has each of those values in terms of the shorter ones.
    """

    def __init__(self, named: Mapping[Expr, Expr]) -> None:
        self.definitions: dict[Expr, Expr] = {}
        self._sums: dict[Expr, Polynomial] = {}
        self._products: dict[Expr, tuple[Monomial, Expr]] = {}
        self._done: dict[Expr, Expr] = {}
        for name in sorted(named, key=lambda name: (size(named[name]), str(name))):
            # Lame's lambda is not to be written with mu, for the sake of one letter.
            value = self(named[name])
            if self._length(value) > self._length(named[name]) - 2 * LETTER:
                value = named[name]
            self.definitions[name] = value
            if value.is_Add:
                self._sums[name] = expanded(value)
            elif size(value) > 2:
                self._products[name] = monomial(value)
            self._done.clear()

    def __call__(self, expr: Expr) -> Expr:
        if expr not in self._done:
            self._done[expr] = self._shortest(expr) if expr.args else expr
        return self._done[expr]

    def _shortest(self, expr: Expr) -> Expr:
        if isinstance(expr, sympy.exp | sympy.log | Positive):
            return expr.func(self(expr.args[0]))
        if expr.is_Pow and not expr.exp.is_Integer:
            return self(expr.base) ** expr.exp
        if isinstance(expr, Inv):
            factor, matrix = split_product(self(expr.args[0]))
            unguarded = {
                part: 1 / part.args[0]
                for part in sympy.Mul.make_args(factor)
                if isinstance(part, Reciprocal)
            }
            return Inv.unevaluated(matrix) / factor.xreplace(unguarded)
        if isinstance(expr, Dot) and isinstance(expr.args[0], Inv):
            factor, inverse = split_product(self(expr.args[0]))
            return factor * Dot.unevaluated(inverse, expr.args[1])
        if not (expr.is_Add or expr.is_Mul or expr.is_Pow):
            return expr
        kept = collected(map(self._term, sympy.Add.make_args(expr)))
        whole = expression(kept)
        forms = [kept]
        if not rank(expr) and len(kept) < term_count(whole) <= MOST_TERMS:
            forms.append(expanded(whole))
        forms += filter(None, [cancelled(forms[-1])])
        return min(expr, *(_factored(self._with_sums(form)) for form in forms), key=self._length)

    def _length(self, expr: Expr) -> int:
        """The letters and numbers that are written. A sign or a fraction's line is neither."""
        if expr.is_Number:
            return int(expr != -1)
        if expr in self.definitions or not expr.args:
            return LETTER
        return sum(self._length(part) or expr.is_Add for part in expr.args)

    def _term(self, term: Expr) -> tuple[Monomial, Expr]:
        if term.is_Mul and rank(term):
            coefficient, tensor = split_product(term)
            term = self(coefficient) * tensor
        factors, number = monomial(term)
        parts = [(_primitive(self(base)), exponent) for base, exponent in factors]
        factors = times((b, n * exponent) for (part, _), exponent in parts for b, n in part)
        factors, number = merged(factors, number * sympy.prod(k**n for (_, k), n in parts))
        for name, (wanted, scale) in reversed(self._products.items()):
            alike, ratio = merged(factors, number, [base for base, _ in wanted])
            if common_factor([alike, wanted]) == wanted:
                factors, number = times(over(alike, wanted), [(name, 1)]), ratio / scale
        return factors, number

    def _with_sums(self, terms: Polynomial) -> Polynomial:
        # A matrix is looked for after its square, whose terms it would take.
        for name, parts in sorted(self._sums.items(), key=lambda s: -rank(s[0]) * len(s[1])):
            while len(terms) >= len(parts) and (fewer := divided(terms, name, parts, steps=2)):
                terms = fewer
        return terms


def _primitive(factor: Expr) -> tuple[Monomial, Expr]:
    """A factor as a monomial. A mean gives up its half."""
    if factor.is_Add and all(abs(term.as_coeff_Mul()[0]) == S.Half for term in factor.args):
        return times([(2 * factor, 1)]), S.Half
    return monomial(factor)


def _factored(terms: Polynomial) -> Expr:
    """Take out the factor that saves the most, and so on until none is shared."""
    while len(terms) > 1:
        counts = Counter((base, exponent > 0) for term in terms for base, exponent in term)
        shared = {key: count for key, count in counts.items() if count > 1}
        if not shared:
            break
        base, above = max(
            shared, key=lambda k: (rank(k[0]), shared[k], k[1], varies(k[0]), k[0].sort_key())
        )
        group = {
            m: n for m, n in terms.items() if any(b == base and (e > 0) == above for b, e in m)
        }
        common, number = common_factor(group), _common_number(list(group.values()))
        inside = _factored({over(m, common): n / number for m, n in group.items()})
        factors, scale = monomial(inside)
        others = [term for term in terms.items() if term[0] not in group]
        terms = collected([*others, merged(times(common, factors), number * scale)])
        # Terms that are a multiple of the same sum share it next: a (b + c) + b + c.
        while inside.is_Add and (fewer := divided(terms, inside, expanded(inside), steps=1)):
            terms = fewer
    return expression(terms)


def _common_number(numbers: list[Expr]) -> Expr:
    """The least of them in size, if most are of that size and the others are its multiples."""
    sizes = sorted(map(abs, numbers))
    least, sign = sizes[0], -1 if all(number < 0 for number in numbers) else 1
    whole = all(each == least or (each / least).is_Integer for each in sizes)
    return sign * (least if whole and sizes[len(sizes) // 2] == least else S.One)
