"""The operators and functions that an expression may use, and their values in NumPy."""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

Backend = Mapping[str, Callable[..., Any]]
OPERATORS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "**",
    ast.USub: "negative",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
UNARY: tuple[str, ...] = (
    "abs",
    "sqrt",
    "exp",
    "log",
    "ln",
    "log10",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
)
UNARY += ("sinh", "cosh", "tanh", "erf", "erfc", "step", "sign")
# The least and the most arguments.
FUNCTIONS = {
    **dict.fromkeys(UNARY, (1, 1)),
    "atan2": (2, 2),
    "where": (3, 3),
    "min": (2, 99),
    "max": (2, 99),
}
NUMPY: Backend = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    **{name: lambda a, b, test=test: 1.0 * test(a, b) for name, test in COMPARISONS.items()},
    **{name: getattr(np, name) for name in UNARY if hasattr(np, name)},
    "negative": np.negative,
    "min": np.minimum,
    "max": np.maximum,
    "atan2": np.atan2,
    "erf": np.vectorize(math.erf, otypes=[float]),
    "where": np.where,
}
# Functions that are written in terms of the others.
DERIVED: dict[str, Callable[..., Any]] = {
    "ln": lambda call, a: call("log", a),
    "log10": lambda call, a: call("/", call("log", a), math.log(10)),
    "erfc": lambda call, a: call("-", 1.0, call("erf", a)),
    "step": lambda call, a: call(">", a, 0.0),
    "sign": lambda call, a: call("-", call(">", a, 0.0), call("<", a, 0.0)),
}
