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
# No number or date is longer, so no pattern need be tried on such a cell.
LONGEST_VALUE = 80


def kind(cell: str) -> Kind:
    if len(cell) > LONGEST_VALUE:
        return "text"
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
