"""A case's values as UFL code."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from modelgen.case.expression import Expression
from modelgen.case.functions import UNARY, Backend

TESTS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}


class Code(NamedTuple):
    """An expression. If it is 1 or 0, `condition` is what decides."""

    text: str
    condition: str | None = None


def number(value: float) -> str:
    """As a person would write it."""
    return repr(int(value)) if value == int(value) and abs(value) < 1e4 else repr(float(value))


def code(value: Expression, names: Mapping[str, str]) -> str:
    """The value, with this code for each name in it."""
    return _text(value.evaluate({name: Code(text) for name, text in names.items()}, _CODE))


def _text(part: Any) -> str:
    return part.text if isinstance(part, Code) else f"({number(part)})"


def _condition(part: Any) -> str:
    return getattr(part, "condition", None) or f"ne({_text(part)}, 0)"


def _call(name: str, *parts: Any) -> Code:
    return Code(f"{name}({', '.join(map(_text, parts))})")


def _infix(sign: str, left: Any, right: Any) -> Code:
    return Code(f"({_text(left)} {sign} {_text(right)})")


def _truth(condition: str) -> Code:
    return Code(f"conditional({condition}, 1, 0)", condition)


def _test(sign: str, left: Any, right: Any) -> Code:
    if sign == "!=" and right == 0 and getattr(left, "condition", None):
        return _truth(left.condition)
    return _truth(_call(TESTS[sign], left, right).text)


def _extreme(name: str, join: str) -> Callable[[Any, Any], Code]:
    def extreme(*parts: Any) -> Code:
        if all(getattr(part, "condition", None) for part in parts):
            return _truth(f"{join}({', '.join(map(_condition, parts))})")
        return _call(name, *parts)

    return extreme


_CODE: Backend = {
    **{sign: partial(_infix, sign) for sign in ("+", "-", "*", "/", "**")},
    **{sign: partial(_test, sign) for sign in TESTS},
    **{name: partial(_call, name) for name in (*UNARY, "atan2")},
    "log": partial(_call, "ln"),
    "negative": lambda part: Code(f"(-{_text(part)})"),
    "min": _extreme("min_value", "And"),
    "max": _extreme("max_value", "Or"),
    "where": lambda test, a, b: Code(f"conditional({_condition(test)}, {_text(a)}, {_text(b)})"),
}
