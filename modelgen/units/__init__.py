"""Units of measure: their words, their notation, and their dimensions."""

from typing import Any

from modelgen.units.notation import Unit, read_unit
from modelgen.units.words import registry

__all__ = ["Unit", "parse_unit", "read_unit", "registry", "to_si"]


def parse_unit(text: str) -> Any:
    """A Pint unit. Raises ValueError if the text is none. `read_unit` seldom has to load Pint."""
    return read_unit(text).in_pint


def to_si(value: Any, unit: str, expected: str | None = None) -> Any:
    """A number or an array in SI units. Raises ValueError unless `unit` is like `expected`."""
    found = read_unit(unit)
    if expected is not None and found.dimension != (wanted := read_unit(expected).dimension):
        found = read_unit(unit, slash_extends=True)
        if found.dimension != wanted:
            name = expected if expected != "1" else "a pure number"
            raise ValueError(f"{unit} cannot be converted to {name}")
    return found.to_si(value)
