"""The times of a record: seconds from the start of the run, or dates that need an origin."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from modelgen.case.gauges.column_units import column_unit
from modelgen.case.gauges.dates import ORDERS, TIME_OF_DAY, read_stamps, seconds_of_day
from modelgen.case.gauges.serial import COMPACT, COUNTS, STAMP_LABEL, as_stamps, count_of_dates
from modelgen.case.gauges.spreadsheet import Sheet
from modelgen.case.gauges.zones import offsets, zone_in
from modelgen.case.table import Table
from modelgen.units import to_si

ELAPSED, UNIVERSAL, LOCAL, UNDATED = "elapsed times", "a zone", "no zone", "no date"
FORMATS = {
    "day-first": r"(dd|tt|jj)\W?mm",
    "month-first": r"mm\W?dd",
    "year-first": r"yy\W?mm\W?dd",
}


@dataclass(frozen=True)
class Clock:
    """`readings` has the seconds under each order of day and month that the record allows.

    Only clocks of one `kind` can be compared. `offsets` are those of the zones that it is in.
    """

    readings: dict[str, Any]
    kind: str = ELAPSED
    offsets: frozenset[float] = frozenset()


def counted(seconds: Any, places: Sequence[str], kind: str = ELAPSED) -> Clock:
    """From times that leave no doubt. Raises ValueError if they fall."""
    if (row := _first_fall(seconds)) is not None:
        pair = f"{seconds[row]:g} follows {seconds[row - 1]:g}" if kind == ELAPSED else "they do"
        raise ValueError(f"{places[row]}: the times must not fall, but {pair}")
    return Clock({"": seconds}, kind)


def dated(table: Table, stamps: Sequence[str], places: Sequence[str], label: str = "") -> Clock:
    """From dates. `label` may give their order or their zone. Raises ValueError."""
    shown = [order for order, form in FORMATS.items() if re.search(form, label, re.IGNORECASE)]
    order = table.choice("date_order", ORDERS) if "date_order" in table else None
    walls, zones = read_stamps(stamps, places, order or next(reversed(shown), None))
    heading = zone_in(label)
    zones = [zone or heading for zone in zones]
    given = str(table.raw("time_zone")) if "time_zone" in table else None
    readings, falls, faults, east = {}, [], [], None
    for tried, wall in walls.items():
        try:
            shifts = offsets(wall, zones, given, places)
        except ValueError as error:
            faults.append(error)
            continue
        seconds = wall if shifts is None else wall - shifts
        if (row := _first_fall(seconds)) is None:
            readings[tried], east = seconds, shifts
        else:
            falls.append(row)
    if falls and not readings:
        row = max(falls)
        raise ValueError(
            f"{places[row]}: the times must not fall, but {stamps[row]} follows {stamps[row - 1]}; "
            'sort the rows, or if the clocks went back give time_zone, such as "Europe/Paris"'
        )
    if not readings:
        raise faults[0]
    if east is None:
        return Clock(readings, f"the zone {zones[0]}" if zones[0] else LOCAL)
    return Clock(readings, UNIVERSAL, frozenset(east.tolist()))


def read_clock(table: Table, sheet: Sheet, columns: list[int], mark: str, end: float) -> Clock:
    """From a file's columns of time. Raises ValueError."""
    label = " ".join(label for i in columns for label in sheet.header.labels(i))
    if sheet.kinds.get(columns[0]) not in ("date", "clock"):
        if len(columns) < 3:
            return _numbered(table, sheet, columns, mark, end)
        rows = zip(*map(sheet.column, columns), strict=True)
        form = "{}-{}-{} {}:{:0>2}:{:0>2}"
        return dated(table, [form.format(*row, 0, 0, 0) for row in rows], sheet.places, label)
    texts = [i for i in columns if sheet.header.name(i) != "ms"]
    parts = (_with_colons(sheet.column(index)) for index in texts)
    stamps = [" ".join(row) for row in zip(*parts, strict=True)]
    if sheet.kinds[columns[0]] == "clock":
        clock = _undated(stamps, sheet.places, label)
    else:
        clock = dated(table, stamps, sheet.places, label)
    for index in set(columns) - set(texts):
        for seconds in clock.readings.values():
            seconds += sheet.numbers(index, mark) / 1000
    seconds = next(iter(clock.readings.values()))
    if (repeats := np.flatnonzero(seconds[2:] == seconds[:-2])).size:
        raise ValueError(
            f"{sheet.places[repeats[0] + 2]}: a third row has the time {stamps[repeats[0]]}; "
            "save the times in full, or list all their columns in time_column"
        )
    return clock


def _with_colons(texts: list[str]) -> list[str]:
    """Hours, or times such as 930, as a clock shows them. Other columns stay as they are."""
    if not all(map(str.isdecimal, texts)):
        return texts
    width = (max(map(len, texts)) + 1) // 2 * 2
    return [":".join(re.findall("..", text.zfill(width).ljust(4, "0"))) for text in texts]


def _undated(stamps: list[str], places: Sequence[str], label: str) -> Clock:
    """Times of day, or a stopwatch's."""
    in_minutes = re.search(r"(?i)(?<![h:])\b(mm|min):s", label)
    seconds = []
    for place, stamp in zip(places, stamps, strict=True):
        match = TIME_OF_DAY.fullmatch(stamp)
        seconds.append(seconds_of_day(match[1], match[2]) if match else None)
        if seconds[-1] is None:
            raise ValueError(f"{place}: {stamp!r} is not a time, such as 14:30:00")
    return counted(np.array(seconds) / (60 if in_minutes else 1), places, UNDATED)


def _numbered(table: Table, sheet: Sheet, columns: list[int], mark: str, end: float) -> Clock:
    """Elapsed times, or dates that are written as numbers."""
    times: Any = sum(sheet.numbers(index, mark) for index in columns)
    label, given = " ".join(sheet.header.labels(columns[0])), table.raw("time_unit", None)
    compact = map(COMPACT.fullmatch, sheet.column(columns[0]))
    if STAMP_LABEL.search(label) and given is None and all(parts := list(compact)):
        stamps = [f"{part[1]}T{part[2] or '00'}" for part in parts if part]
        return dated(table, stamps, sheet.places, label)
    if given is None and re.search(r"(?i)serial|excel", label):
        given = "serial"
    if given not in COUNTS:
        unit = column_unit(sheet.header, columns[0], "s", given, "time_unit")
        seconds = to_si(times, unit, "s") if unit else times
        given = count_of_dates(times, unit, label, end, table.key)
        if given is None:
            return counted(seconds, sheet.places)
    stamps = as_stamps(times, given)
    return dated(table, stamps, sheet.places, label if given == "serial" else "UTC")


def _first_fall(seconds: Any) -> int | None:
    falls = np.flatnonzero(np.diff(seconds) < 0)
    return int(falls[0]) + 1 if falls.size else None
