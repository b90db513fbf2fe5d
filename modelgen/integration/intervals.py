"""Interval arithmetic on a case's expressions.

Sampling can pass over a narrow pulse or a small disc, however fine it is. Bounds cannot.
"""

from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from modelgen.case.expression import Expression
from modelgen.case.functions import NUMPY

# Gauss's rule resolves a function over a range of this width in its argument, or its logarithm.
SMOOTH = 1.0
# A function with values of order one is flat where it changes by less than this.
FLAT = 1e-15
# Whole powers up to this are integrated exactly.
POLYNOMIAL = 4


class Bounds(NamedTuple):
    """The least and the greatest value in each of many boxes.

    `sharp` marks the boxes in which a condition may switch, or a function varies too much.
    """

    low: Any
    high: Any
    sharp: Any = False


def enclose(expression: Expression, variables: Mapping[str, Any]) -> Bounds:
    """The bounds of an expression, given those of its variables, or their values."""
    return _bounds(expression.evaluate(variables, BACKEND))


def unresolved(expression: Expression, variables: Mapping[str, Any]) -> Any:
    """How far the value may range in each box that is sharp, and zero in the others."""
    low, high, sharp = enclose(expression, variables)
    with np.errstate(all="ignore"):
        return np.where(sharp, np.nan_to_num(high - low, nan=0.0, posinf=1e150), 0.0)


def _bounds(value: Any) -> Bounds:
    return value if isinstance(value, Bounds) else Bounds(value, value)


def _times(a: Bounds, b: Bounds) -> Bounds:
    # Zero times infinity is not a number, and is passed over.
    products = [np.multiply(x, y) for x in a[:2] for y in b[:2]]
    low, high = reduce(np.fmin, products), reduce(np.fmax, products)
    return Bounds(np.where(np.isnan(low), 0, low), np.where(np.isnan(high), 0, high))


def _spans_scales(a: Bounds, power: float = 1) -> Any:
    """Whether a range comes near zero, as measured by its own width."""
    return ~(np.abs(np.log(np.divide(a.high, a.low))) * max(power, 2) <= SMOOTH) & (a.high > a.low)


def _reciprocal(a: Bounds) -> Bounds:
    pole = (a.low <= 0) & (a.high >= 0)
    low, high = np.divide(1.0, a.high), np.divide(1.0, a.low)
    return Bounds(np.where(pole, -np.inf, low), np.where(pole, np.inf, high), _spans_scales(a))


def _divided(a: Bounds, b: Bounds) -> Bounds:
    inverse = _reciprocal(b)
    return _times(a, inverse)._replace(sharp=inverse.sharp)


def _magnitude(a: Bounds) -> Bounds:
    low = np.maximum(np.maximum(a.low, -a.high), 0)
    return Bounds(low, np.maximum(-a.low, a.high), (a.low < 0) & (a.high > 0))


def _power(a: Bounds, b: Bounds) -> Bounds:
    if np.ndim(b.low) or b.low != b.high:
        logarithm = _rising(np.log, a, least=0)
        result = _rising(np.exp, _times(logarithm, b))
        return result._replace(sharp=result.sharp | _spans_scales(a))
    n = float(b.low)
    low, high, _ = _magnitude(a) if n % 2 == 0 else a
    if n % 1:
        low, high = np.maximum(low, 0), np.maximum(high, 0)
    result = Bounds(np.power(low, abs(n)), np.power(high, abs(n)))
    sharp = False if n in range(POLYNOMIAL + 1) else _spans_scales(a, abs(n))
    return (_reciprocal(result) if n < 0 else result)._replace(sharp=sharp)


def _rising(function: Callable[[Any], Any], a: Bounds, least: float = -np.inf) -> Bounds:
    low, high = function(np.maximum(a.low, least)), function(np.maximum(a.high, least))
    return Bounds(low, high, (a.high - a.low > SMOOTH) & (high - low > FLAT))


def _sine(a: Bounds, shift: float = 0) -> Bounds:
    turns = [(end + shift) / (2 * np.pi) for end in a[:2]]
    ends = np.sin(a.low + shift), np.sin(a.high + shift)
    trough, crest = (np.floor(turns[1] - at) > np.floor(turns[0] - at) for at in (0.75, 0.25))
    low, high = np.where(trough, -1, np.minimum(*ends)), np.where(crest, 1, np.maximum(*ends))
    return Bounds(low, high, a.high - a.low > SMOOTH)


def _arcsine(a: Bounds) -> Bounds:
    low, high = (np.arcsin(np.clip(end, -1, 1)) for end in a[:2])
    inside = _magnitude(a)
    return Bounds(low, high, _spans_scales(Bounds(1 - inside.high, 1 - inside.low)))


def _arccosine(a: Bounds) -> Bounds:
    low, high, sharp = _arcsine(a)
    return Bounds(np.pi / 2 - high, np.pi / 2 - low, sharp)


def _angle(y: Bounds, x: Bounds) -> Bounds:
    corners = [np.arctan2(b, a) for b in y[:2] for a in x[:2]]
    cut = (x.low <= 0) & (y.low <= 0) & (y.high >= 0)
    low = np.where(cut, -np.pi, reduce(np.minimum, corners))
    high = np.where(cut, np.pi, reduce(np.maximum, corners))
    return Bounds(low, high, high - low > SMOOTH / 2)


def _truth(always: Any, possibly: Any) -> Bounds:
    return Bounds(1.0 * always, 1.0 * possibly, np.not_equal(always, possibly))


def _equal(a: Bounds, b: Bounds) -> Bounds:
    return _truth((a.low == b.high) & (a.high == b.low), (a.low <= b.high) & (b.low <= a.high))


def _unequal(a: Bounds, b: Bounds) -> Bounds:
    low, high, sharp = _equal(a, b)
    return Bounds(1 - high, 1 - low, sharp)


def _extreme(pick: Callable[[Any, Any], Any], a: Bounds, b: Bounds) -> Bounds:
    return Bounds(pick(a.low, b.low), pick(a.high, b.high), (a.low < b.high) & (b.low < a.high))


def _where(condition: Bounds, a: Bounds, b: Bounds) -> Bounds:
    always, possibly, sharp = _unequal(condition, Bounds(0.0, 0.0))
    low = np.where(sharp, np.fmin(a.low, b.low), np.where(always, a.low, b.low))
    high = np.where(sharp, np.fmax(a.high, b.high), np.where(possibly, a.high, b.high))
    return Bounds(low, high, sharp)


RULES: dict[str, Callable[..., Bounds]] = {
    "+": lambda a, b: Bounds(a.low + b.low, a.high + b.high),
    "-": lambda a, b: Bounds(a.low - b.high, a.high - b.low),
    "*": _times,
    "/": _divided,
    "**": _power,
    "negative": lambda a: Bounds(-a.high, -a.low),
    "<": lambda a, b: _truth(a.high < b.low, a.low < b.high),
    "<=": lambda a, b: _truth(a.high <= b.low, a.low <= b.high),
    ">": lambda a, b: _truth(a.low > b.high, a.high > b.low),
    ">=": lambda a, b: _truth(a.low >= b.high, a.high >= b.low),
    "==": _equal,
    "!=": _unequal,
    "abs": _magnitude,
    "sqrt": lambda a: _power(a, Bounds(0.5, 0.5)),
    "log": lambda a: _rising(np.log, a, least=0)._replace(sharp=_spans_scales(a)),
    **{name: partial(_rising, NUMPY[name]) for name in ("exp", "atan", "sinh", "tanh", "erf")},
    "cosh": lambda a: _rising(np.cosh, _magnitude(a)),
    "sin": _sine,
    "cos": partial(_sine, shift=np.pi / 2),
    "tan": lambda a: _divided(_sine(a), _sine(a, np.pi / 2)),
    "asin": _arcsine,
    "acos": _arccosine,
    "atan2": _angle,
    "min": partial(_extreme, np.minimum),
    "max": partial(_extreme, np.maximum),
    "where": _where,
}


def _apply(rule: Callable[..., Bounds], *operands: Any) -> Bounds:
    parts = [_bounds(operand) for operand in operands]
    low, high, sharp = rule(*parts)
    return Bounds(low, high, reduce(np.logical_or, (part.sharp for part in parts), sharp))


BACKEND = {name: partial(_apply, rule) for name, rule in RULES.items()}
