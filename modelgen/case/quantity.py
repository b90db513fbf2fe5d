"""A value of a case: a number, a number with a unit, or an expression that may hold such."""

import numbers
import re
from collections.abc import Collection
from typing import Any

from modelgen.case.expression import FUNCTIONS, Expression, constant, finite, parse
from modelgen.case.text import PLAIN
from modelgen.errors import CaseError
from modelgen.units import parse_unit, to_si

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?+"
WITH_UNIT = re.compile(rf"\s*([-+]?(?>{NUMBER}))(?:\s*((?:[^\W\d_]|[°%]).*?)|\s+(1\s*/.*?))\s*")
# Within an expression a unit is one word, since what follows it may be arithmetic.
INNER_UNIT = re.compile(
    rf"(?<![\w.])((?>{NUMBER}))\s*(?!(?:and|or|if|else)\b)([^\W\d_]+)\b(\s*(?:\^|\*\*))?"
)


def read_expression(
    raw: Any, key: str, allowed: Collection[str] = (), unit: str | None = None
) -> Expression:
    """The value in SI units. `unit` is its dimension, where that is known."""
    if isinstance(raw, numbers.Real) and not isinstance(raw, bool):
        if not (raw < 1e308 and not raw < -1e308):
            raise CaseError(f"{key}: {raw} is not a finite number")
        return constant(float(raw))
    if not isinstance(raw, str):
        raise CaseError(f"{key}: expected a number or an expression in quotes, but found {raw!r}")
    text = raw.translate(PLAIN)
    names = {*allowed, "pi", *FUNCTIONS} - {"min"}
    try:
        whole = WITH_UNIT.fullmatch(text)
        if whole and _is_unit(written := whole[2] or whole[3]):
            clashes = set(re.findall(r"[^\W\d]\w*", written)) & names
            # Where the dimension is known and fits, "300 K" is a temperature whatever else K is.
            if not clashes or _fits(written, unit):
                return finite(constant(to_si(float(whole[1]), written, unit)), key)
        text = INNER_UNIT.sub(lambda match: _inner_value(match, names), text)
    except ValueError as error:
        raise CaseError(f"{key}: {error}") from None
    return parse(text, key, allowed)


def read_number(raw: Any, key: str, unit: str | None = None) -> float:
    """A constant in SI units."""
    return float(read_expression(raw, key, (), unit).evaluate({}))


def _is_unit(text: str) -> bool:
    try:
        parse_unit(text)
    except ValueError:
        return False
    return True


def _fits(written: str, unit: str | None) -> bool:
    return (
        unit is not None and parse_unit(written).dimensionality == parse_unit(unit).dimensionality
    )


def _inner_value(match: re.Match[str], names: Collection[str]) -> str:
    number, word, power = match.groups()
    if word in names:
        raise ValueError(
            f"in {number} {word}, {word} is a name; write {number} * {word} for the product, "
            "or spell the unit out"
        )
    if power or to_si(0.0, word) != 0:
        raise ValueError(f"{match[0]!r} is ambiguous within an expression; give it in SI units")
    return f"({to_si(float(number), word)!r})"
