"""Scalar operations on arrays, each with its derivative in every operand."""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.special


class Operation(NamedTuple):
    """`slopes` takes the result and then the operands. A test or a step has none.

    `code` is the name of a function in C, or an expression with a place for each operand.
    """

    code: str
    value: Callable[..., Any]
    slopes: Callable[..., tuple[Any, ...]] | None = None


def _unary(code: str, value: Callable[[Any], Any], slope: Callable[[Any, Any], Any]) -> Operation:
    return Operation(code, value, lambda result, a: (slope(result, a),))


OPERATIONS: dict[str, Operation] = {
    "sum": Operation("{} + {}", operator.add, lambda result, a, b: (1.0, 1.0)),
    "product": Operation("{} * {}", operator.mul, lambda result, a, b: (b, a)),
    "division": Operation("{} / {}", np.divide, lambda result, a, b: (1 / b, -result / b)),
    "power": Operation(
        "pow", np.power, lambda r, a, b: (b * a ** (b - 1), r * np.log(np.abs(a) + (a == 0)))
    ),
    "atan2": Operation(
        "atan2", np.arctan2, lambda r, a, b: (b / (a * a + b * b), -a / (a * a + b * b))
    ),
    "abs": _unary("fabs", np.abs, lambda result, a: np.sign(a)),
    "sqrt": _unary("sqrt", np.sqrt, lambda result, a: 0.5 / result),
    "exp": _unary("exp", np.exp, lambda result, a: result),
    "ln": _unary("log", np.log, lambda result, a: 1 / a),
    "sin": _unary("sin", np.sin, lambda result, a: np.cos(a)),
    "cos": _unary("cos", np.cos, lambda result, a: -np.sin(a)),
    "tan": _unary("tan", np.tan, lambda result, a: 1 + result**2),
    "asin": _unary("asin", np.arcsin, lambda result, a: 1 / np.sqrt(1 - a * a)),
    "acos": _unary("acos", np.arccos, lambda result, a: -1 / np.sqrt(1 - a * a)),
    "atan": _unary("atan", np.arctan, lambda result, a: 1 / (1 + a * a)),
    "sinh": _unary("sinh", np.sinh, lambda result, a: np.cosh(a)),
    "cosh": _unary("cosh", np.cosh, lambda result, a: np.sinh(a)),
    "tanh": _unary("tanh", np.tanh, lambda result, a: 1 - result**2),
    "erf": _unary(
        "erf", scipy.special.erf, lambda result, a: 2 / math.sqrt(math.pi) * np.exp(-a * a)
    ),
    "lt": Operation("{} < {}", np.less),
    "le": Operation("{} <= {}", np.less_equal),
    "gt": Operation("{} > {}", np.greater),
    "ge": Operation("{} >= {}", np.greater_equal),
    "eq": Operation("{} == {}", np.equal),
    "ne": Operation("{} != {}", np.not_equal),
    "and_condition": Operation("{} & {}", np.logical_and),
    "or_condition": Operation("{} | {}", np.logical_or),
    "not_condition": Operation("~{}", np.logical_not),
    # The tape chooses between the branches' derivatives itself: the other's may not be finite.
    "conditional": Operation("chosen({}, {}, {})", np.where),
}
