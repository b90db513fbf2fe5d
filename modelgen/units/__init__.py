"""Units of measure: their words, their notation, and their dimensions."""

from typing import Any

import numpy as np

from modelgen.units.notation import Unit, read_unit
from modelgen.units.words import registry

__all__ = ["Unit", "parse_unit", "read_unit", "readable", "registry", "span", "to_si"]


def parse_unit(text: str) -> Any:
    """A Pint unit. Raises ValueError if the text is none. `read_unit` seldom has to load Pint."""
    return read_unit(text).in_pint


def span(values: Any, unit: str | None = None) -> str:
    """The least and the greatest of some numbers in SI units, for people."""
    ends = dict.fromkeys(f"{value:.6g}" for value in (np.min(values), np.max(values)))
    return " ".join(filter(None, (" to ".join(ends), readable(unit))))


def readable(unit: str | None) -> str:
    """One that was put together from others is shortened, and that of a pure number is empty."""
    short = (
        str(read_unit(unit).dimension) if unit and unit.startswith(("(", "Pa/(", "Pa*")) else unit
    )
    return "" if short in (None, "1") else str(short)


def to_si(value: Any, unit: str, expected: str | None = None) -> Any:
    """A number or an array in SI units. Raises ValueError unless `unit` is like `expected`."""
    found = read_unit(unit)
    if expected is not None and found.dimension != (wanted := read_unit(expected).dimension):
        found = read_unit(unit, slash_extends=True)
        if found.dimension != wanted:
            name = expected if expected != "1" else "a pure number"
            raise ValueError(f"{unit} cannot be converted to {name}")
    return found.to_si(value)
