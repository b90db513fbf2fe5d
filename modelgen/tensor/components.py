"""Tensor expressions written out in Cartesian components."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import sympy
from sympy import Expr, ImmutableMatrix

from modelgen.tensor import algebra
from modelgen.tensor.calculus import Div, Grad, Rate
from modelgen.tensor.functions import Antiderivative, Difference, MassAction, Positive, Uniform
from modelgen.tensor.symbols import Identity, Node, height, prestress, t, up, x, y, z


def to_components(
    expr: Expr, dimension: int, values: Mapping[Expr, Any], size: int | None = None
) -> Any:
    """A scalar, a column or a square SymPy matrix.

    `values` gives each field in x, y, z and t, and may also give rates, gradients or parameters.
    Tensors have `size` rows, by default as many as there are dimensions.
    """
    size = size or dimension
    axes = (x, y, z)[:size]
    identity = ImmutableMatrix(sympy.eye(size))
    known = {Identity: identity, up: identity[:, dimension - 1], height: axes[dimension - 1]}
    known |= {prestress: 0 * identity, **values}

    def gradient(value: Any) -> Any:
        if value.is_Matrix:
            return value.jacobian(axes)
        return ImmutableMatrix([value.diff(axis) for axis in axes])

    def divergence(value: Any, node: Expr) -> Any:
        rows = [value] if node.rank == 0 else [value[i, :] for i in range(size)]
        sums = [sum(row[i].diff(axis) for i, axis in enumerate(axes)) for row in rows]
        return sums[0] if node.rank == 0 else ImmutableMatrix(sums)

    def stacked(entries: list[Any], node: Expr) -> Any:
        zero: Any = 0 if node.rank == 1 else sympy.zeros(size, 1)
        padded = [*entries, zero, zero][:size]
        return ImmutableMatrix(padded if node.rank == 1 else [list(row) for row in padded])

    rules: dict[type, Callable[..., Any]] = {
        algebra.Transpose: lambda node, a: a.T,
        algebra.Sym: lambda node, a: (a + a.T) / 2,
        algebra.Dev: lambda node, a: a - a.trace() / 3 * identity,
        algebra.Tr: lambda node, a: a.trace(),
        algebra.Dot: lambda node, a, b: a * b if node.rank else a.dot(b),
        algebra.Inner: lambda node, a, b: sum(a.multiply_elementwise(b)),
        algebra.Outer: lambda node, a, b: a * b.T,
        algebra.Det: lambda node, a: a.det(method="laplace"),
        algebra.Cofactor: lambda node, a: a.cofactor_matrix() if size > 1 else identity,
        algebra.Inv: lambda node, a: a.inv(method="ADJ"),
        algebra.Components: lambda node, *entries: stacked(list(entries), node),
        Grad: lambda node, a: gradient(a),
        Div: lambda node, a: divergence(a, node),
        Rate: lambda node, a: a.diff(t),
    }

    @cache
    def write(part: Expr) -> Any:
        if part in known:
            value = known[part]
            if not isinstance(value, list):
                return sympy.sympify(value)
            return ImmutableMatrix(value if isinstance(value[0], list) else [*value, 0, 0][:size])
        if isinstance(part, MassAction | Positive | Difference | Antiderivative | Uniform):
            return write(part.definition())
        operands = [write(operand) for operand in part.args]
        if isinstance(part, Node):
            return rules[type(part)](part, *operands)
        if part.is_Add:
            return sum(operands[1:], operands[0])
        if part.is_Mul:
            return sympy.prod(operands)
        return part.func(*operands) if operands else part

    return write(expr)
