"""Check the names and numbers that a model file passes in."""

import keyword
import math
import re
from typing import Any

from modelgen.declare.location import calling_location
from modelgen.spec import Range

NAME_RULE = (
    "a name has ASCII letters, digits and inner underscores, starts with a letter, "
    "and is not a Python keyword"
)


def is_identifier(name: Any) -> bool:
    """Whether generated code can use the name."""
    pattern = r"[A-Za-z]([A-Za-z0-9_]*[A-Za-z0-9])?"
    return (
        isinstance(name, str) and bool(re.fullmatch(pattern, name)) and not keyword.iskeyword(name)
    )


def check_identifier(name: Any) -> None:
    if not is_identifier(name):
        raise calling_location().error(
            f"the name {name!r} cannot be used in generated code: {NAME_RULE}"
        )


def checked_range(name: str, limits: Any) -> Range:
    try:
        low, high = (None if end is None or math.isinf(end) else float(end) for end in limits)
    except (TypeError, ValueError):
        raise calling_location().error(
            f"the range of {name!r} must be (low, high), with None for an open end"
        ) from None
    return low, high


def checked_default(name: str, default: Any, limits: Range) -> float:
    try:
        value = math.nan if isinstance(default, str | bool) else float(default)
    except (TypeError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise calling_location().error(f"the default of {name!r} must be a number, not {default!r}")
    low, high = limits
    if (low is not None and value < low) or (high is not None and value > high):
        raise calling_location().error(f"the default of {name!r} is outside its range {limits}")
    return value
