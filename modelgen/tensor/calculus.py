"""Derivatives in space, in time, along a direction, and with respect to a field."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import sympy
from sympy import Expr, S
from sympy.core.relational import Relational

from modelgen.tensor.algebra import Components, Dot, Operator, Outer, Tr, as_tensor, inner
from modelgen.tensor.symbols import (
    Coordinate,
    Field,
    Node,
    TensorError,
    field,
    height,
    linear_parts,
    rank,
    t,
    up,
    varies,
    x,
    y,
    z,
)

COORDINATE_GRADIENTS = {
    height: up,
    t: S.Zero,
    **{axis: Components.axis(index) for index, axis in enumerate((x, y, z))},
}


class Rate(Node):
    """The time derivative of a field."""

    @property
    def changing(self) -> Expr:
        return self.args[0]

    @property
    def rank(self) -> int:
        return rank(self.args[0])

    def _sympystr(self, printer: sympy.StrPrinter) -> str:
        return f"Dt({printer._print(self.args[0])})"


class Grad(Node):
    """The gradient; for a vector, entry (i, j) is the derivative of component i along j."""

    def __new__(cls, operand: Any) -> Expr:
        operand = as_tensor(operand)
        if rank(operand) > 1:
            raise TensorError(f"grad needs a scalar or a vector, but {operand} is a matrix")
        if operand in COORDINATE_GRADIENTS:
            return COORDINATE_GRADIENTS[operand]
        return cls.unevaluated(operand) if varies(operand) else S.Zero

    @property
    def rank(self) -> int:
        return rank(self.args[0]) + 1


class Div(Node):
    """The divergence, over the last index."""

    def __new__(cls, operand: Any) -> Expr:
        operand = as_tensor(operand)
        if operand != 0 and rank(operand) == 0:
            raise TensorError(f"div needs a vector or a matrix, but {operand} is a scalar")
        return cls.unevaluated(operand) if varies(operand) else S.Zero

    @property
    def rank(self) -> int:
        return rank(self.args[0]) - 1


def Dt(expr: Any) -> Expr:
    """The time derivative at a fixed point."""
    expr = as_tensor(expr)
    if expr.has(Rate):
        raise TensorError(f"Dt({expr}) is a second time derivative, and models have no inertia")
    return derivative(expr, {t: S.One, **{part: Rate(part) for part in expr.atoms(Field)}})


def variables(expr: Expr) -> set[Expr]:
    """The fields, rates, gradients and coordinates that the expression depends on pointwise."""
    if isinstance(expr, Field | Coordinate | Rate | Grad | Div):
        return {expr}
    return set().union(*map(variables, expr.args))


def invariants(scalar: Expr) -> list[Expr]:
    """The outermost varying symbols and operators of an expression, in a fixed order."""
    found = set()
    traversal = sympy.preorder_traversal(scalar)
    for part in traversal:
        if isinstance(part, Field | Coordinate | Node):
            traversal.skip()
            if varies(part):
                found.add(part)
    return sorted(found, key=sympy.default_sort_key)


@lru_cache(maxsize=1 << 14)
def _scalar_partial(scalar: Expr, invariant: Expr) -> Expr:
    if not scalar.has(invariant):
        return S.Zero
    # A logarithm of a quotient is differentiated factor by factor, which gives far shorter laws.
    logs = [log for log in scalar.atoms(sympy.log) if log.args[0].is_Mul]
    whole = {part: sympy.Dummy(real=True) for part in (*scalar.atoms(Node), *logs)}
    frozen = scalar.xreplace(whole)
    total = frozen.diff(whole.get(invariant, invariant))
    for log in logs:
        if frozen.has(whole[log]):
            shares = (_scalar_partial(f, invariant) / f for f in log.args[0].args)
            total += frozen.diff(whole[log]) * sympy.Add(*shares)
    return total.xreplace({dummy: part for part, dummy in whole.items()})


def _chain(scalar: Expr, derive: Callable[[Expr], Expr]) -> Expr:
    """The chain rule: `derive` gives the derivative of each invariant."""
    changes = ((invariant, derive(invariant)) for invariant in invariants(scalar))
    return sympy.Add(
        *(_scalar_partial(scalar, part) * change for part, change in changes if change != 0)
    )


def derivative(expr: Expr, directions: Mapping[Expr, Expr]) -> Expr:
    """The derivative when each key (a field, a rate or a gradient) moves in its direction."""

    def derive(part: Expr) -> Expr:
        if part in directions:
            return directions[part]
        if isinstance(part, Rate) or not part.has(*directions):
            return S.Zero
        if isinstance(part, Grad | Div):
            return part.func(derive(part.args[0]))
        if isinstance(part, Operator):
            changes = enumerate(map(derive, part.args))
            return sympy.Add(*(part.tangent(i, change) for i, change in changes if change != 0))
        if rank(part) == 0:
            return _chain(part, derive)
        return sympy.Add(*(derive(c) * a + c * derive(a) for c, a in linear_parts(part)))

    return derive(expr) if directions else S.Zero


def partial(scalar: Expr, variable: Expr) -> Expr:
    """The derivative of a scalar with respect to one of its `variables`, the others held fixed."""

    def pull(part: Expr, seed: Expr) -> Expr:
        if part == variable:
            return seed
        if variable not in variables(part):
            return S.Zero
        if isinstance(part, Operator):
            return sympy.Add(
                *(
                    pull(operand, part.adjoint(index, seed, part.args))
                    for index, operand in enumerate(part.args)
                    if variable in variables(operand)
                )
            )
        if rank(part) == 0:
            return _chain(part, lambda invariant: pull(invariant, seed))
        parts = linear_parts(part)
        return sympy.Add(*(pull(c, inner(seed, a)) + pull(a, c * seed) for c, a in parts))

    return pull(scalar, S.One)


def expand_derivatives(expr: Expr) -> Expr:
    """Apply the chain rule until grad acts on single fields and rates, and div is tr(grad)."""

    def expand(node: Expr) -> Expr:
        if isinstance(node, Grad):
            return _gradient(node.args[0])
        if node.rank:
            raise TensorError(f"{node} takes the divergence of a matrix, which is not supported")
        return Tr(_gradient(node.args[0]))

    return expr.replace(lambda part: isinstance(part, Grad | Div), expand)


def _gradient(expr: Expr) -> Expr:
    if isinstance(expr, Field | Coordinate | Rate) or not varies(expr):
        return Grad(expr)
    if isinstance(expr, Dot) and expr.rank == 0:
        left, right = expr.args
        return Dot(left, _gradient(right)) + Dot(right, _gradient(left))
    if jumps_in_space(expr):
        raise TensorError(f"{expr} jumps in space, so its gradient would hold a delta function")
    if isinstance(expr, Node):
        # A second derivative: it stays whole, for the caller to refuse or to evaluate.
        return Grad(expr)
    if rank(expr) == 0:
        return _chain(expr, _gradient)
    return sympy.Add(*(c * _gradient(a) + Outer(a, _gradient(c)) for c, a in linear_parts(expr)))


def limit_at(expr: Expr, values: Mapping[Expr, Expr]) -> Expr:
    """A derivative at these values, where it may divide by a norm that is zero there.

    The derivative of |v| v has the term v v / |v|, which vanishes with v.
    """
    inverses = [power for power in expr.atoms(sympy.Pow) if power.exp.is_negative]
    vanishing = {power: S.Zero for power in inverses if power.base.xreplace(values) == 0}
    return expr.xreplace(vanishing).xreplace(values)


def is_affine(expr: Expr, fields: list[Expr]) -> bool:
    """Whether the expression is linear, up to a constant, in these fields or rates together."""
    directions = {
        part: field(f"_direction{index}", rank(part))
        for index, part in enumerate(fields)
        if expr.has(part)
    }
    if not directions:
        return True
    # A step has a slope of zero on either side, and is no constant for that.
    switches = any(condition.has(*directions) for condition in expr.atoms(Relational))
    return not switches and not derivative(expr, directions).has(*directions)


def jumps_in_space(expr: Expr) -> bool:
    """Whether the expression changes branch with the position."""
    return any(condition.has(Coordinate) for condition in expr.atoms(Relational))
