"""From a column's numbers to values in SI units."""

import re
import warnings
from typing import Any

import numpy as np

from modelgen.case.gauges.column_units import check_sense, column_unit
from modelgen.case.gauges.header import Header
from modelgen.case.gauges.spellings import fits
from modelgen.case.gauges.unread import warn_of_unread
from modelgen.case.quantity import read_number
from modelgen.case.reading.temperatures import LEAST_LEVEL
from modelgen.case.table import Table
from modelgen.errors import ModelWarning
from modelgen.units import to_si
from modelgen.units.notation import normalized


def unit_of_values(
    table: Table, header: Header, column: int, expected: str | None, key: str = "unit"
) -> str | None:
    """That which the header or the case's `key` states. Raises ValueError."""
    unit: str | None = column_unit(header, column, expected, table.raw(key, None), key)
    if "scale" not in table or key != "unit":
        check_sense(header, column, unit)
        warn_of_unread(table, key, header, column, expected, unit)
    return unit


def calibrated(table: Table, numbers: Any, unit: str | None, expected: str | None) -> Any:
    """`scale` and `offset` act on the reading as it is written, so on degrees and not on kelvin."""
    scale = read_number(table.raw("scale", 1), table.path("scale"), "1")
    try:
        zero = to_si(0.0, unit, expected) if unit else 0.0
    except ValueError as error:
        remedy = "; if the file means another, give that as unit, and scale for any factor"
        raise ValueError(f"{error}{remedy * ('unit' not in table)}") from None
    with np.errstate(over="ignore"):
        levels = scale * (to_si(numbers, unit, expected) if unit else numbers) + (1 - scale) * zero
    offset, is_temperature = table.raw("offset", 0), fits("K", expected)
    if is_temperature and isinstance(offset, str) and np.nanmax(levels) >= LEAST_LEVEL:
        offset = re.sub(r"(?<![A-Za-z_Δ])(?:°|deg)([CF])\b", r"delta_deg\1", normalized(offset))
    levels = levels + read_number(offset, table.path("offset"), expected)
    if is_temperature and not unit and np.nanmax(levels) < LEAST_LEVEL:
        warnings.warn(
            f"{table.key}: its temperatures have no unit, so they are at most "
            f'{np.nanmax(levels):g} K; give unit = "degC", or "K"',
            ModelWarning,
            stacklevel=2,
        )
    return levels


def said_unit(unit: str | None, expected: str | None) -> str:
    """How an account of a file gives a column's unit."""
    if unit:
        return f"in {unit}"
    return "with no unit" + f", so in {expected}" * (expected not in (None, "1"))
