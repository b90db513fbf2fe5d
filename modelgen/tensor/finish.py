"""Signs and numbers as a person would write them."""

from collections.abc import Mapping
from fractions import Fraction

import sympy
from sympy import Expr, S

from modelgen.tensor.algebra import Dev, Dot, Outer
from modelgen.tensor.symbols import Node, up

# A number is taken for a root if its square is a fraction with no larger a denominator.
SIMPLE = 32
# What a confined column makes of a deviator.
UNIAXIAL = {Dot(up, Dot(Dev(Outer(up, up)), up)): sympy.Rational(2, 3)}


class Root(Node):
    """The square root of a fraction, which SymPy would take apart."""

    rank = 0

    def __new__(cls, square: Expr) -> Expr:
        return cls.unevaluated(square)


def finished(expr: Expr, typical: Mapping[Expr, Expr]) -> Expr:
    """Write 2 (1 + nu) for 2 + 2 nu, and a root for its digits.

    A factor that is a sum of constants gets the sign that makes it positive at `typical` values.
    """
    if expr.is_Float:
        return _root(expr)
    if not expr.args or not isinstance(expr, Expr) or isinstance(expr, Node | sympy.Piecewise):
        return expr
    parts = [finished(part, typical) for part in expr.args]
    if not expr.is_Mul:
        return expr.func(*parts) if parts != list(expr.args) else expr
    factors = []
    for factor in parts:
        base, power = factor.args if factor.is_Pow else (factor, S.One)
        number = _content(base, typical) if base.is_Add and power.is_Integer else S.One
        factors += [number**power, (base / number) ** power]
    return sympy.Mul(*factors)


def _content(total: Expr, typical: Mapping[Expr, Expr]) -> Expr:
    numbers = [term.as_coeff_Mul()[0] for term in total.args]
    least, *others = sorted(map(abs, numbers))
    shared = least.is_Integer or (least.is_Rational and least in others and 1 not in others)
    number = least if shared and all((size / least).is_Integer for size in others) else S.One
    value = total.xreplace(typical) if total.free_symbols <= typical.keys() else S.Zero
    turns = max(numbers) < 0 or (min(numbers) < 0 and value.is_negative)
    return -number if turns else number


def _root(number: sympy.Float) -> Expr:
    square = Fraction(float(number) ** 2).limit_denominator(SIMPLE)
    root = sympy.sqrt(sympy.Rational(square))
    if root.is_Rational or square > SIMPLE or abs(abs(number) / float(root) - 1) > 1e-15:
        return number
    return sympy.sign(number) * Root(sympy.Rational(square))
