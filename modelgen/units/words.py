"""The words for units. They are Pint's, with this field's spellings and without its constants.

Pint is slow to load, so the commonest words are listed here with the sizes that it gives them.
"""

import re
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from modelgen.units.dimension import (
    FORCE,
    LENGTH,
    MASS,
    POWER,
    PRESSURE,
    PURE,
    TEMPERATURE,
    TIME,
    Dimension,
)

BASES = {"[mass]": "kg", "[length]": "m", "[time]": "s", "[temperature]": "K"}
BASES |= {"[substance]": "mol", "[current]": "A", "[luminosity]": "cd"}
# To Pint, D is a debye, md a thousandth of a day, and cp a cup.
SPELLINGS = {
    r"([mnuµμ]?)(?:D|Darcy|[dD]arcies)": r"\1darcy",
    r"(milli|micro|nano)(?:Darcy|[dD]arcies)": r"\1darcy",
    r"([mnuµμ])d": r"\1darcy",
    r"cp": "centipoise",
    r"(psi|bar|kPa)[ag]": r"\1",
    r"wks?": "week",
    r"Celsius": "celsius",
}
FURTHER_UNITS = (
    "psf = force_pound / foot ** 2",
    "ksf = kip / foot ** 2",
    "tsf = 2 * kip / foot ** 2",
    "pcf = force_pound / foot ** 3",
)
# Pint defines these among its constants.
NOT_CONSTANTS = {"standard_atmosphere", "pi"}


class Word(NamedTuple):
    """A unit of one word. `size` and `zero` are in SI units; None leaves the size to Pint."""

    name: str
    dimension: Dimension
    size: float | None = None
    zero: float = 0.0


COMMON = {
    spelling: word
    for spellings, word in {
        "m": Word("meter", LENGTH, 1.0),
        "km": Word("kilometer", LENGTH, 1e3),
        "cm": Word("centimeter", LENGTH, 1e-2),
        "mm": Word("millimeter", LENGTH, 1e-3),
        "s": Word("second", TIME, 1.0),
        "min": Word("minute", TIME, 60.0),
        "h hours": Word("hour", TIME, 3600.0),
        "d days": Word("day", TIME, 86400.0),
        "yr years": Word("year", TIME, 31557600.0),
        "kg": Word("kilogram", MASS, 1.0),
        "mol": Word("mole", Dimension.of(mol=1), 1.0),
        "K": Word("kelvin", TEMPERATURE, 1.0),
        "degC °C": Word("degree_Celsius", TEMPERATURE, 1.0, 273.15),
        "Pa": Word("pascal", PRESSURE, 1.0),
        "kPa": Word("kilopascal", PRESSURE, 1e3),
        "MPa": Word("megapascal", PRESSURE, 1e6),
        "GPa": Word("gigapascal", PRESSURE, 1e9),
        "bar": Word("bar", PRESSURE, 1e5),
        "N": Word("newton", FORCE, 1.0),
        "kN": Word("kilonewton", FORCE, 1e3),
        "J": Word("joule", FORCE * LENGTH, 1.0),
        "W": Word("watt", POWER, 1.0),
        "mD md": Word("millidarcy", LENGTH**2, 9.869232667160131e-16),
        "%": Word("percent", PURE, 0.01),
    }.items()
    for spelling in (*spellings.split(), word.name)
}


@cache
def registry() -> Any:
    """The one unit registry."""
    import pint

    units: Any = pint.UnitRegistry()
    for definition in FURTHER_UNITS:
        units.define(definition)
    return units


@cache
def look_up(spelling: str) -> Word | None:
    """The unit that a word names, if any. Raises ValueError if it has two common meanings."""
    if spelling in COMMON:
        return COMMON[spelling]
    if re.fullmatch(r"[kmM]?bbls?", spelling):
        raise ValueError(
            f"{spelling} is ambiguous; write oil_bbl for 42 gallons, or barrel for 31.5"
        )
    for pattern, replacement in SPELLINGS.items():
        spelling = re.sub(f"^{pattern}$", replacement, spelling)
    try:
        unit = registry().parse_units(spelling)
        ((name, _),) = registry().Quantity(1, unit).unit_items()
    except Exception:  # Pint's parser raises errors of many kinds.
        return Word("dimensionless", PURE) if spelling == "dimensionless" else None
    if registry().parse_unit_name(name)[0][1] in _constants():
        return None
    powers = {BASES.get(base, base): n for base, n in unit.dimensionality.items()}
    return Word(name, Dimension.of(**powers))


@cache
def _constants() -> set[str]:
    text = files("pint").joinpath("constants_en.txt").read_text(encoding="utf-8")
    return set(re.findall(r"^(\w+)\s*=", text, re.MULTILINE)) - NOT_CONSTANTS
