"""Random tensor expressions, and their values by plain NumPy, for brute-force comparisons."""

import numpy as np
import sympy

from modelgen import Identity, as_tensor, det, dot, grad, inner, inv, outer, sym, transpose
from modelgen.tensor import algebra, functions
from modelgen.tensor.symbols import Node, field, up

u, a, b = field("u", 1), field("a"), field("b")
VARIABLES = (u, grad(u), a, grad(a), b)


def random_expression(random, order=0, depth=3):
    """A smooth expression of the given rank."""

    def sub(order):
        return random_expression(random, order, depth - 1)

    def invertible():
        return Identity + sub(2) / 50

    leaves = [[a, b], [u, grad(a), up, as_tensor([a, 2, b])], [grad(u), Identity, grad(u)]][order]
    if depth == 0:
        return leaves[random.integers(len(leaves))]
    builders = [
        [
            lambda: algebra.Tr(sub(2)),
            lambda: dot(sub(1), sub(1)),
            lambda: inner(sub(2), sub(2)),
            lambda: det(Identity + sub(2)),
            lambda: sympy.log(2 + sub(0) ** 2),
            lambda: sympy.tanh(sub(0)),
            lambda: (1 + sub(0) ** 2) ** sympy.Rational(-3, 4),
            lambda: sub(0) / (3 + sub(0) ** 2),
        ],
        [lambda: dot(sub(2), sub(1)), lambda: dot(sub(1), sub(2))],
        [
            lambda: sym(sub(2)),
            lambda: transpose(sub(2)),
            lambda: outer(sub(1), sub(1)),
            lambda: dot(sub(2), sub(2)),
            lambda: inv(invertible()),
        ],
    ][order] + [lambda: sub(order) + 2 * sub(order), lambda: sub(0) * sub(order)]
    return builders[random.integers(len(builders))]()


def random_values(random, dimension, variables=VARIABLES):
    return {v: random.uniform(0.2, 0.9, [dimension] * v.rank) for v in variables}


def value_of(expr, values, dimension):
    """The expression's value, with no help from the tensor layer."""

    def stacked(*entries):
        return np.array([*entries, 0 * entries[0], 0 * entries[0]][:dimension])

    def divided(function, new, old):
        return (function(new) - function(old)) / (new - old) if new != old else 0.0

    rules = {
        sympy.Add: lambda *terms: sum(terms),
        sympy.Mul: lambda *factors: np.prod(np.broadcast_arrays(*factors), axis=0),
        sympy.Pow: np.power,
        algebra.Transpose: np.transpose,
        algebra.Sym: lambda m: (m + m.T) / 2,
        algebra.Tr: np.trace,
        algebra.Dot: np.dot,
        algebra.Inner: lambda m, n: (m * n).sum(),
        algebra.Outer: np.outer,
        algebra.Det: np.linalg.det,
        algebra.Inv: np.linalg.inv,
        algebra.Cofactor: lambda m: np.linalg.det(m) * np.linalg.inv(m).T,
        algebra.Components: stacked,
        functions.Positive: lambda x: x,
        functions.Difference: np.subtract,
        functions.LogSlope: lambda new, old: divided(np.log, new, old),
        functions.PowerSlope: lambda new, old, n: divided(lambda s: s**n, new, old),
    }

    def value(part, known):
        if part in known:
            return known[part]
        if isinstance(part, functions.Slope):
            ends = (value(end, known) for end in part.args[1:])
            return divided(lambda s: value(part.args[0], {**known, part.ARGUMENT: s}), *ends)
        if isinstance(part, sympy.Piecewise):
            return next(value(e, known) for e, condition in part.args if value(condition, known))
        if not part.args:
            return True if part == sympy.true else float(part)
        operands = [value(operand, known) for operand in part.args]
        if isinstance(part, Node) or type(part) in rules:
            return rules[type(part)](*operands)
        result = part.func(*map(float, operands))
        return bool(result) if isinstance(part, sympy.Rel) else float(result)

    return value(
        sympy.sympify(expr), {Identity: np.eye(dimension), up: np.eye(dimension)[-1], **values}
    )
