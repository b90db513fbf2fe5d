"""Keep laws and their derivatives finite where a density or a norm is zero."""

from collections.abc import Collection

import sympy
from sympy import Expr

from modelgen.declare.declaration import Declaration
from modelgen.derive.elimination import is_factor
from modelgen.derive.reference import is_singular, singular_at_zero
from modelgen.tensor.algebra import Dot, Inner
from modelgen.tensor.calculus import Grad
from modelgen.tensor.functions import Difference, LogSlope, Positive, PowerSlope, Reciprocal
from modelgen.tensor.simplify import share_powers


def nonnegative_densities(model: Declaration) -> list[sympy.Symbol]:
    """The densities for which a negative value has no meaning."""
    moved = [c.density for c in model.constraints if is_factor(c.density, c.flux)]
    return [d for d in model.densities if d in moved or d in singular_at_zero(model)]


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
        if exponent.is_Integer:
            return Reciprocal(base) ** -exponent if base in densities else part
        return (Positive(base) if _may_vanish(base) else floored(base)) ** exponent

    return share_powers(sympy.bottom_up(expr, guard))


def _factors(slope: Expr) -> set[Expr]:
    return {f.as_base_exp()[0] for operand in slope.args[:2] for f in sympy.Mul.make_args(operand)}


def _may_vanish(base: Expr) -> bool:
    """Whether the base is a squared norm or a branch, whose root has no derivative at zero."""
    squares = (product.args[0] == product.args[1] for product in base.atoms(Dot, Inner))
    return base.has(sympy.Piecewise) or any(squares)
