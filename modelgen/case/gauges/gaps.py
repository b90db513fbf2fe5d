"""Numbers that stand for no value: a logger's codes, and the fill values of arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from modelgen.case.quantity import read_number
from modelgen.case.table import Table

KEYS = ("gaps", "missing")
# What loggers write for no reading. The second kind could as well be readings.
CODES = (-9999, -9999.9, -9999.99, -99999, -999999)
RARE_CODES: tuple[float, ...] = (
    -999,
    -999.25,
    -999.9,
    -999.99,
    -99.99,
    -888.88,
    -6999,
    -7999,
    9999,
    99999,
    999999,
)
RARE_CODES += (-99.9, -888, 999.9, 6999, 7999, 9999.9, -32768, -32767, 32767, 65535)
# The fills of netCDF, GDAL, Surfer and CDF are all beyond this, however they are rounded.
ABSURD = 0.99e30
# That of climate models is 1e20, which is also a viscosity among others above this.
LARGE = 1e15


def with_gaps(
    table: Table, values: Any, place: Callable[[int], str], logged: bool, default: str = "refuse"
) -> Any:
    """NaN in each gap. Raises ValueError, naming the first `place`, unless the case bridges them.

    Values that are not `logged` come from a program, which has no use for the rare codes.
    """
    flat = values.ravel()
    coded = np.abs(flat) >= ABSURD
    if "missing" in table:
        given = table.raw("missing")
        for code in given if isinstance(given, list | tuple) else [given]:
            coded |= is_code(flat, read_number(code, table.path("missing")))
    else:
        filled = np.isclose(np.abs(flat), 1e20, rtol=1e-3)
        coded |= filled & ~(np.abs(flat[~filled & ~coded]) > LARGE).any()
        coded |= _coded(np.where(coded, np.nan, flat), RARE_CODES if logged else ())
    gaps = np.flatnonzero(coded | np.isnan(flat))
    if len(gaps) == len(flat):
        raise ValueError("it has no values, but only gaps or fill values")
    if table.choice("gaps", ("refuse", "bridge"), default) == "refuse" and gaps.size:
        row, more = gaps[0], f", as do {len(gaps) - 1} more" * (len(gaps) > 1)
        code = f"; {flat[row]:g} is a code for no value" * bool(coded[row])
        real = ", or missing = [] if it is a reading" * bool(code and abs(flat[row]) < ABSURD)
        raise ValueError(
            f'{place(row)} lacks a number{more}{code}; give gaps = "bridge" to pass over gaps{real}'
        )
    return np.where(coded, np.nan, flat).reshape(values.shape)


def is_code(values: Any, code: float) -> Any:
    """A code of more than six digits may have been rounded to single precision, or in print."""
    is_long = float(f"{code:.6g}") != code or abs(code) > 1e9
    return (values == code) | np.isclose(values, code, rtol=5e-6 if is_long else 1e-7, atol=0)


def _coded(levels: Any, rare_codes: tuple[float, ...]) -> Any:
    """Where a code such as -9999 stands, and the readings around it show that it is not one."""
    common = np.isin(levels, [*CODES, *np.array(CODES, np.float32)])
    rare = np.isin(levels, rare_codes)
    real = np.flatnonzero(~common & ~rare & np.isfinite(levels))
    if not (real.size and (common | rare).any()):
        return common
    after = np.searchsorted(real, np.arange(len(levels)))
    sides = levels[real[np.clip([after - 1, after], 0, len(real) - 1)]]
    between = (sides.min(axis=0) <= levels) & (levels <= sides.max(axis=0))
    low, high = levels[real].min(), levels[real].max()
    far = (low < high) & (abs(levels - (low + high) / 2) > 2 * (high - low))
    return (common & ~between) | (rare & far)
