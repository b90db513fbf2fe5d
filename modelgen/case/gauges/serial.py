"""Dates that are written as numbers: a spreadsheet's serial days, and Unix time."""

import re
from typing import Any

import numpy as np

from modelgen.case.gauges.dates import DAY, formatted
from modelgen.case.gauges.header import DATE_LABEL
from modelgen.units import to_si

COUNTS = ("serial", "unix", "unix ms")
SERIAL_1970 = 25569
STAMP_LABEL = re.compile(rf"^({DATE_LABEL.pattern}|data$)|stamp|stempel|unix|epoch", re.IGNORECASE)
COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)(\d\d(?:\d\d){0,2})?")
HINT = 'if these are a spreadsheet\'s dates, give time_unit = "serial"'


def are_compact(texts: list[str]) -> bool:
    """Whether several numbers are all dates such as 20240130, which is no accident."""
    days = (COMPACT.fullmatch(text) for text in texts)
    return len(texts) > 1 and all(day and formatted(day[1], "%Y%m%d") for day in days)


def look_serial(times: Any) -> bool:
    """Whether numbers lie close together among a spreadsheet's days from 1970 to 2119."""
    return bool(times.min() > SERIAL_1970 and times.max() < min(1.1 * times.min(), 80_000))


def count_of_dates(times: Any, unit: str | None, label: str, end: float) -> str | None:
    """Which of COUNTS these numbers are, or None for elapsed times. Raises ValueError."""
    size, low, high = to_si(1.0, unit) if unit else None, times.min(), times.max()
    is_date, is_stamp = DATE_LABEL.match(label), STAMP_LABEL.search(label)
    # From 1927 to 2119. Without a header to say so, they must also lie close together.
    if low >= 10_000 and high <= 80_000 and size in (None, DAY):
        if is_date or (is_stamp and (unit or look_serial(times))):
            return "serial"
        if unit and low * DAY > end:
            raise ValueError(f"its first time, day {low:g}, is after the run; {HINT}")
    for name, tick in (("unix", 1), ("unix ms", 1e-3)):
        if is_stamp and size in (None, tick) and max(1e8, end) < low * tick <= high * tick < 5e9:
            return name
    if is_date and not unit and low:
        raise ValueError(
            f"the numbers under {label!r} are not dates; give time_unit, or date_format"
        )
    return None


def as_stamps(times: Any, count: str) -> list[str]:
    """ISO time stamps, to the millisecond. Raises ValueError."""
    zero, tick = {"serial": (SERIAL_1970, DAY * 1e3), "unix": (0, 1e3), "unix ms": (0, 1)}[count]
    milliseconds = np.round((times - zero) * tick)
    if not abs(milliseconds).max() <= 1e14:
        raise ValueError(f"{abs(times).max():g} is too large for a {count} date")
    return list(np.datetime_as_string(milliseconds.astype("datetime64[ms]")).tolist())
