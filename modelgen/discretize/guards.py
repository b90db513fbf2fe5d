"""Keep laws and their derivatives finite where a density or a norm is zero."""

from collections.abc import Collection

import sympy
from sympy import Expr

from modelgen.derive.reference import is_singular
from modelgen.tensor.algebra import Dot, Inner
from modelgen.tensor.calculus import Grad
from modelgen.tensor.functions import Difference, LogSlope, Positive, PowerSlope, Reciprocal
from modelgen.tensor.simplify import share_powers


def guarded(expr: Expr, densities: Collection[Expr]) -> Expr:
    """The expression with its logarithms, roots and inverses of these densities made safe."""
    sloped = {part for slope in expr.atoms(LogSlope, PowerSlope) for part in _factors(slope)}
    if floors := {density: Positive(density) for density in densities if density in sloped}:
        # A slope near zero is huge, and only cancels if every factor sees the same floor.
        expr = expr.xreplace({part: part for part in expr.atoms(Difference, Grad)} | floors)

    def floored(operand: Expr) -> Expr:
        powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(operand))
        return sympy.Mul(*((Positive(b) if b in densities else b) ** n for b, n in powers))

    def guard(part: Expr) -> Expr:
        if isinstance(part, sympy.log):
            return sympy.log(floored(part.args[0]))
        if isinstance(part, PowerSlope) and _may_vanish(part):
            return PowerSlope(Positive(part.args[0]), Positive(part.args[1]), part.args[2])
        if not (part.is_Pow and is_singular(part)):
            return part
        base, exponent = part.args
        if _is_square(base):
            return Positive(base) ** exponent
        if exponent.is_Integer:
            return Reciprocal(base) ** -exponent if base in densities else part
        return (Positive(base) if _may_vanish(base) else floored(base)) ** exponent

    return share_powers(sympy.bottom_up(expr, guard))


def _factors(slope: Expr) -> set[Expr]:
    return {f.as_base_exp()[0] for operand in slope.args[:2] for f in sympy.Mul.make_args(operand)}


def _may_vanish(base: Expr) -> bool:
    """Whether the base is a squared norm or a branch, whose root has no derivative at zero."""
    return base.has(sympy.Piecewise) or any(map(_is_square, (base, *base.atoms(Dot, Inner))))


def _is_square(expr: Expr) -> bool:
    if expr.is_Pow:
        return expr.exp == 2 and not expr.base.is_Add
    return isinstance(expr, Dot | Inner) and expr.args[0] == expr.args[1]
