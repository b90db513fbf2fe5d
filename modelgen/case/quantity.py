"""A value of a case: a number, a number with a unit, or an expression that may hold such."""

import numbers
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from modelgen.case.expression import MOST_CHARACTERS, Expression, constant
from modelgen.case.reading.choice import read
from modelgen.case.reading.doubts import Context
from modelgen.errors import CaseError
from modelgen.units.notation import normalized
from modelgen.units.words import COMMON

# Variables by name, each with its unit where that is known.
Units = Mapping[str, str | None]


def read_expression(
    raw: Any,
    key: str,
    allowed: Collection[str] | Units = (),
    unit: str | None = None,
    unknowns: Units | None = None,
) -> Expression:
    """The value in SI units. `unit` is its dimension, where that is known.

    It may use the `allowed` variables, which are checked too if they come with units, and the
    model's `unknowns`.
    """
    if isinstance(raw, numbers.Real) and not isinstance(raw, bool):
        if not (raw < 1e308 and not raw < -1e308):
            raise CaseError(f"{key}: {raw} is not a finite number")
        return constant(float(raw))
    if not isinstance(raw, str):
        raise CaseError(f"{key}: expected a number or an expression in quotes, but found {raw!r}")
    if len(raw) > MOST_CHARACTERS:
        raise CaseError(f"{key}: an expression may have at most {MOST_CHARACTERS} characters")
    text = normalized(raw).partition("#")[0].strip()
    if "[" in text:
        raise CaseError(f'{key}: {raw!r} has square brackets; a unit needs none, as in "10 kPa"')
    variables = allowed if isinstance(allowed, Mapping) else dict.fromkeys(allowed)
    context = Context(key, unit, {**variables, **(unknowns or {})}, unknowns or ())
    try:
        return _unmistakable(read(text, context), context)
    except ValueError as error:
        raise context.error(str(error)) from None


def read_number(raw: Any, key: str, unit: str | None = None) -> float:
    """A constant in SI units."""
    return float(read_expression(raw, key, (), unit).evaluate({}))


def _unmistakable(value: Expression, context: Context) -> Expression:
    """The value, with brackets in its text if 2 / K would not be read back as it is meant."""
    text = value.text
    for name in value.names & COMMON.keys():
        text = re.sub(rf"(?<![\w.]){name}\b(?!\()", f"({name})", text)
    with suppress(CaseError):
        if text == value.text or read(value.text, context).text == value.text:
            return value
    return replace(value, text=text)
