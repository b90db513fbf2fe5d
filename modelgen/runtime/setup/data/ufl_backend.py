"""The functions of a case's expressions, in UFL."""

import operator

import ufl

from modelgen.case.functions import UNARY, Backend

TESTS = {"<": ufl.lt, "<=": ufl.le, ">": ufl.gt, ">=": ufl.ge, "==": ufl.eq, "!=": ufl.ne}

UFL: Backend = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    **{name: getattr(ufl, name) for name in UNARY if hasattr(ufl, name)},
    **{
        name: lambda a, b, test=test: ufl.conditional(test(a, b), 1, 0)
        for name, test in TESTS.items()
    },
    "**": operator.pow,
    "negative": operator.neg,
    "abs": abs,
    "log": ufl.ln,
    "atan2": ufl.atan2,
    "min": ufl.min_value,
    "max": ufl.max_value,
    "where": lambda condition, a, b: ufl.conditional(ufl.ne(condition, 0), a, b),
}
