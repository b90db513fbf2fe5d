"""What a cell holds: a number in any locale, a date, a time of day, or a gap."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np

from modelgen.case.gauges.dates import STAMP, TIME_OF_DAY

Kind = Literal["number", "date", "clock", "gap", "text"]
VALUES = ("number", "date", "clock")
LOOKS_NUMERIC = re.compile(r"[-+]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?")
GAP = re.compile(r"[-*?./]*|#.*|[-+]?(nan|inf)|n/?[ad]|null|none|missing", re.IGNORECASE)
GROUPS = {".": "' ,", ",": "' ."}
NUMBERS = {
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([{group}]\d{{3}})+)(\{mark}\d*)?|\{mark}\d+)([eE][-+]?\d+)?"
    )
    for mark, group in GROUPS.items()
}
# What loggers write for no reading. The second kind could as well be readings.
CODES = (-9999, -9999.9, -9999.99, -99999, -999999)
RARE_CODES = (-999, -999.25, -999.9, -999.99, -99.99, -888.88, -6999, -7999, 9999, 99999, 999999)


def kind(cell: str) -> Kind:
    if is_number(cell):
        return "number"
    if GAP.fullmatch(cell):
        return "gap"
    if STAMP.fullmatch(cell):
        return "date"
    return "clock" if TIME_OF_DAY.fullmatch(cell) else "text"


def is_number(cell: str) -> bool:
    return bool(NUMBERS["."].fullmatch(cell) or NUMBERS[","].fullmatch(cell))


def is_gap(cell: str) -> bool:
    """Nothing, or a word in place of a reading. A mistyped number is no gap."""
    return cell.startswith("#") or not any(map(str.isdigit, cell))


def decimal_marks(cells: Iterable[str]) -> list[str]:
    """The marks under which every cell that is a number under either is one."""
    marked = [cell for cell in set(cells) if ("." in cell or "," in cell) and is_number(cell)]
    return [mark for mark, number in NUMBERS.items() if all(map(number.fullmatch, marked))]


def numbers(cells: Sequence[str], mark: str) -> Any:
    """NaN where a cell is no number with this decimal mark."""
    plain = str.maketrans(mark, ".", GROUPS[mark])
    fits = NUMBERS[mark].fullmatch
    return np.array([float(cell.translate(plain)) if fits(cell) else np.nan for cell in cells])


def coded_gaps(levels: Any) -> Any:
    """Where a code such as -9999 stands, and the readings around it show that it is not one."""
    common, rare = np.isin(levels, CODES), np.isin(levels, RARE_CODES)
    real = np.flatnonzero(~common & ~rare & np.isfinite(levels))
    if not real.size:
        return common
    after = np.searchsorted(real, np.arange(len(levels)))
    sides = levels[real[np.clip([after - 1, after], 0, len(real) - 1)]]
    between = (sides.min(axis=0) <= levels) & (levels <= sides.max(axis=0))
    low, high = levels[real].min(), levels[real].max()
    far = (low < high) & (abs(levels - (low + high) / 2) > 2 * (high - low))
    return (common & ~between) | (rare & far)
