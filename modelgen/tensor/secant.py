"""Discrete gradients: derivatives that give the exact change of a scalar over a finite step.

The chain rule holds exactly for divided differences, and so does the product rule if each factor
is replaced by the mean of its end values. Applying both to an energy gives tensors G with
f(new) - f(old) = sum of inner(G, new - old), symmetric in the two ends and so of second order.
"""

from collections.abc import Mapping

import sympy
from sympy import Expr, S

from modelgen.tensor.algebra import Det, Dot, Inv, Operator, Transpose, inner
from modelgen.tensor.calculus import invariants, variables
from modelgen.tensor.functions import Antiderivative, LogSlope, MeanValue, PowerSlope, Slope
from modelgen.tensor.symbols import rank


class Secant:
    """Discrete gradients between the values `old` and the fields that are their keys."""

    def __init__(self, old: Mapping[Expr, Expr]) -> None:
        self.old = dict(old)

    def partial(self, scalar: Expr, variable: Expr) -> Expr:
        """The discrete gradient's component for one field, or for one field's gradient."""
        return self._pull(scalar, S.One, variable)

    def _before(self, expr: Expr) -> Expr:
        return expr.xreplace(self.old)

    def _mean(self, expr: Expr) -> Expr:
        return (expr + self._before(expr)) / 2

    def _moves(self, expr: Expr) -> bool:
        return expr.has(*self.old)

    def _pull(self, part: Expr, seed: Expr, variable: Expr) -> Expr:
        if part == variable:
            return seed
        if variable not in variables(part):
            return S.Zero
        return sympy.Add(*(self._pull(*branch, variable) for branch in self._branches(part, seed)))

    def _branches(self, part: Expr, seed: Expr) -> list[tuple[Expr, Expr]]:
        """Each operand of `part`, with the seed that its own change is weighted by."""
        if part.is_Add:
            return [(term, seed) for term in part.args]
        if part.is_Mul:
            first = min(filter(self._moves, part.args), key=sympy.default_sort_key)
            rest = sympy.Mul(*(factor for factor in part.args if factor != first))
            return [
                (one, seed * self._mean(other) if rank(one) else inner(seed, self._mean(other)))
                for one, other in ((first, rest), (rest, first))
            ]
        if isinstance(part, Operator):
            return [(a, self._adjoint(part, i, seed)) for i, a in enumerate(part.args)]
        return [(operand, seed * slope) for operand, slope in self._slopes(part)]

    def _adjoint(self, node: Operator, index: int, seed: Expr) -> Expr:
        means = [self._mean(operand) for operand in node.args]
        if isinstance(node, Det):
            # Simpson's rule is exact for the quadratic cofactor.
            new = node.adjoint(0, seed, node.args)
            old = node.adjoint(0, seed, [self._before(node.args[0])])
            return (new + 4 * node.adjoint(0, seed, means) + old) / 6
        if isinstance(node, Inv):
            new, old = Transpose(node), Transpose(self._before(node))
            return -(Dot(new, Dot(seed, old)) + Dot(old, Dot(seed, new))) / 2
        return node.adjoint(index, seed, means)

    def _slopes(self, function: Expr) -> list[tuple[Expr, Expr]]:
        """The divided differences of a scalar function with respect to its operands."""
        if function.is_Pow:
            base, exponent = function.args
            if self._moves(exponent):
                power = exponent * sympy.log(base)
                return [(power, Slope(sympy.exp(Slope.ARGUMENT), power, self._before(power)))]
            return [(base, _power_slope(base, self._before(base), exponent))]
        if isinstance(function, Antiderivative):
            integrand, low, high = function.args
            ends = ((low, -1), (high, 1))
            return [(e, sign * MeanValue(integrand, self._before(e), e)) for e, sign in ends]
        if isinstance(function, sympy.log):
            (operand,) = function.args
            return [(operand, LogSlope(operand, self._before(operand)))]
        if len(function.args) == 1 and not isinstance(function, sympy.Piecewise):
            (operand,) = function.args
            return [(operand, Slope(function.func(Slope.ARGUMENT), operand, self._before(operand)))]
        return self._stepwise_slopes(function)

    def _stepwise_slopes(self, function: Expr) -> list[tuple[Expr, Expr]]:
        """Change one invariant at a time, and average over an order and its reverse."""
        moving = list(filter(self._moves, invariants(function)))
        slopes = []
        for index, part in enumerate(moving):
            total = S.Zero
            for unchanged in (moving[:index], moving[index + 1 :]):
                values = {other: other for other in moving}
                values |= {other: self._before(other) for other in unchanged}
                values[part] = Slope.ARGUMENT
                total += Slope(function.xreplace(values), part, self._before(part))
            slopes.append((part, total / 2))
        return slopes


def _power_slope(new: Expr, old: Expr, exponent: Expr) -> Expr:
    if not exponent.is_Integer:
        return PowerSlope(new, old, exponent)
    count = abs(int(exponent))
    slope = sympy.Add(*(new**k * old ** (count - 1 - k) for k in range(count)))
    return slope if exponent > 0 else -slope / (new * old) ** count
