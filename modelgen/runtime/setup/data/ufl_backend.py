"""The functions of a case's expressions, in UFL."""

import operator
from typing import Any

import ufl
from ufl.algorithms import extract_coefficients

from modelgen.case.functions import UNARY, Backend

TESTS = {"<": ufl.lt, "<=": ufl.le, ">": ufl.gt, ">=": ufl.ge, "==": ufl.eq, "!=": ufl.ne}


def _power(base: Any, exponent: Any) -> Any:
    """A root has no slope at zero, where a law such as sqrt(max(p, 0)) rests. It is given none."""
    is_number = isinstance(exponent, float | int)
    power = ufl.sqrt(base) if is_number and exponent == 0.5 else base**exponent
    if not extract_coefficients(ufl.as_ufl(base)) or (is_number and not 0 < exponent < 1):
        return power
    rests = ufl.eq(base, 0)
    if not is_number:
        rests = ufl.And(rests, ufl.And(ufl.gt(exponent, 0), ufl.lt(exponent, 1)))
    return ufl.conditional(rests, 0, power)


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
    "**": _power,
    "sqrt": lambda a: _power(a, 0.5),
    "negative": operator.neg,
    "abs": abs,
    "log": ufl.ln,
    "atan2": ufl.atan2,
    "min": ufl.min_value,
    "max": ufl.max_value,
    "where": lambda condition, a, b: ufl.conditional(ufl.ne(condition, 0), a, b),
}
