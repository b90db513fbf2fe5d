"""Units of measure, by Pint. It is slow to load, so only a value that has a unit loads it."""

import re
from functools import cache
from typing import Any


@cache
def registry() -> Any:
    """The one unit registry."""
    import pint

    return pint.UnitRegistry()


def parse_unit(text: str) -> Any:
    """A Pint unit. Raises ValueError if the text is none."""
    # Pint would read mD as a thousandth of a debye.
    spelled = re.sub(r"\bmD\b", "millidarcy", text.strip())
    # Pint evaluates powers as Python integers, so they are limited here.
    if len(spelled) > 100 or re.search(
        r"(\^|\*\*)(?!\s*\(?-?\d{1,2}(\.\d+|/\d)?\)?\s*($|[^\d\s^*]|\*[^*]|\s\w))", spelled
    ):
        raise ValueError(f"{text!r} is not a unit")
    try:
        return registry().parse_units("" if spelled == "1" else spelled)
    except Exception:  # Pint's parser raises errors of many kinds.
        raise ValueError(f"{text!r} is not a unit") from None


def to_si(value: Any, unit: str, expected: str | None = None) -> Any:
    """A number or an array in SI units. Raises ValueError unless `unit` is like `expected`."""
    quantity = registry().Quantity(value, parse_unit(unit))
    if expected is not None and quantity.dimensionality != parse_unit(expected).dimensionality:
        raise ValueError(
            f"{unit} cannot be converted to {expected if expected != '1' else 'a pure number'}"
        )
    return quantity.to_base_units().magnitude
