"""A clock from a file's columns of time, which must advance. Faults raise ValueError."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from modelgen.case.gauges.clock import ELAPSED, UNDATED, UNIVERSAL, Clock, Falling, counted, dated
from modelgen.case.gauges.column_units import column_unit
from modelgen.case.gauges.dates import TIME_OF_DAY, formatted, seconds_of_day
from modelgen.case.gauges.epochs import date_in, take_epoch
from modelgen.case.gauges.header import Header, is_time_label
from modelgen.case.gauges.levels import said_unit
from modelgen.case.gauges.serial import (
    COMPACT,
    COUNTS,
    HINT,
    STAMP_LABEL,
    are_compact,
    as_stamps,
    count_of_dates,
    look_serial,
)
from modelgen.case.gauges.spreadsheet import Sheet
from modelgen.case.gauges.unread import warn_of_unread
from modelgen.case.table import Table
from modelgen.errors import ModelWarning
from modelgen.units import to_si


def oldest_first(
    table: Table, sheet: Sheet, columns: list[int], mark: str, end: float
) -> tuple[Sheet, Clock]:
    """The rows in the order of time, and their clock."""
    try:
        clock = _read_clock(table, sheet, columns, mark, end)
    except Falling as fall:
        sheet = replace(sheet, rows=sheet.rows[::-1])
        try:
            clock = _read_clock(table, sheet, columns, mark, end)
        except ValueError:
            raise fall from None
        # Two numbers may be a slip, others an elevation, and times of day may pass midnight.
        is_named = len(sheet.rows) > 2 and (clock.unit or _is_named(table, sheet.header, columns))
        if clock.kind == UNDATED or (clock.kind == ELAPSED and not is_named):
            raise fall from None
    _check_advance(table, sheet, columns, clock)
    if clock.doubt:
        warnings.warn(f"{table.key}: {clock.doubt}", ModelWarning, stacklevel=2)
    return sheet, clock


def describe_times(sheet: Sheet, columns: list[int], clock: Clock) -> str:
    """Which columns were taken, and as what."""
    taken = f"column{'s' * (len(columns) > 1)} {', '.join(map(sheet.header.title, columns))}"
    taken += ", newest first" * (sheet.rows[0][0] > sheet.rows[-1][0])
    if clock.kind in (ELAPSED, UNDATED):
        how = said_unit(clock.unit, "s") if clock.kind == ELAPSED else "as times of day"
        return f"{taken}, {how}"
    ends = (seconds[[0, -1]].astype("datetime64[s]") for seconds in clock.readings.values())
    spans = (" to ".join(np.datetime_as_string(pair, "auto")).replace("T", " ") for pair in ends)
    return f"{taken}, as {' or '.join(dict.fromkeys(spans))}" + " UTC" * (clock.kind == UNIVERSAL)


def _is_named(table: Table, header: Header, columns: list[int]) -> bool:
    return "time_column" in table or any(map(is_time_label, header.labels(columns[0])))


def _check_advance(table: Table, sheet: Sheet, columns: list[int], clock: Clock) -> None:
    """Two rows with one time are a jump. More show that the column is not the whole time."""
    seconds, title = next(iter(clock.readings.values())), sheet.header.title(columns[0])
    is_other = sheet.header.name(columns[0]) and not _is_named(table, sheet.header, columns)
    if len(seconds) > (1 if is_other else 2) and clock.kind == ELAPSED and not np.ptp(seconds):
        raise ValueError(f"its column {title} does not advance, so it is no time; give time_column")
    if (repeats := np.flatnonzero(seconds[2:] == seconds[:-2])).size:
        fault = (
            f"{sheet.places[repeats[0] + 2]}: a third row has the time "
            f"{' '.join(sheet.column(index)[repeats[0]] for index in columns)}; "
            "save the times in full, or list all their columns in time_column"
        )
        # Elapsed times may only have been rounded.
        if clock.kind != ELAPSED and not clock.unit:
            raise ValueError(fault)
        warnings.warn(f"{table.key}: {fault}", ModelWarning, stacklevel=2)


def _read_clock(table: Table, sheet: Sheet, columns: list[int], mark: str, end: float) -> Clock:
    label = " ".join(label for i in columns for label in sheet.header.labels(i))
    if "date_format" in table:
        return dated(table, _formatted(table, sheet, columns), sheet.places, label)
    if sheet.kinds.get(columns[0]) not in ("date", "clock"):
        if len(columns) < 3:
            return _numbered(table, sheet, columns, mark, end)
        rows = zip(*map(sheet.column, columns), strict=True)
        stamps = ["{}-{}-{} {}:{:0>2}:{:0>2}".format(*row, 0, 0, 0) for row in rows]
        return dated(table, stamps, sheet.places, f"yy-mm-dd {label}")
    texts = [i for i in columns if sheet.header.name(i) != "ms"]
    parts = [_with_colons(sheet.column(index)) for index in texts]
    if len(texts) == 3 and all(sheet.kinds.get(index) == "number" for index in texts[1:]):
        pairs = zip(*map(sheet.column, texts[1:]), strict=True)
        parts[1:] = [[f"{hour}:{minute:0>2}" for hour, minute in pairs]]
    stamps = [" ".join(row) for row in zip(*parts, strict=True)]
    if sheet.kinds[columns[0]] == "clock":
        clock = _undated(stamps, sheet.places, f"{label} [{table.raw('time_unit', '')}]")
    else:
        clock = dated(table, stamps, sheet.places, label)
    for index in set(columns) - set(texts):
        for seconds in clock.readings.values():
            seconds += sheet.numbers(index, mark) / 1000
    # Rows within one second are in order only if their milliseconds are.
    counted(next(iter(clock.readings.values())), sheet.places, clock.kind)
    return clock


def _formatted(table: Table, sheet: Sheet, columns: list[int]) -> list[str]:
    form, stamps = str(table.raw("date_format")), []
    if not re.search("%[YyGcx]", form):
        raise ValueError(f'date_format needs a year, as in "%d.%m.%Y %Hh%M", but is {form!r}')
    for place, *cells in zip(sheet.places, *map(sheet.column, columns), strict=True):
        if (stamp := formatted(" ".join(cells), form)) is None:
            raise ValueError(f"{place}: {' '.join(cells)[:80]!r} is not a date like {form}")
        stamps.append(stamp)
    return stamps


def _with_colons(texts: list[str]) -> list[str]:
    """Hours, times such as 930 or 9h30, and shares of a day, as a clock shows them."""
    if any(text[1:] for text in texts) and all(re.fullmatch(r"0(\.\d+)?", text) for text in texts):
        return [str(timedelta(seconds=round(86400 * float(text), 3))) for text in texts]
    if not all(map(str.isdecimal, texts)):
        return [re.sub(r"^(\d\d?)h(?=\d\d$)", r"\1:", text) for text in texts]
    width = (max(map(len, texts)) + 1) // 2 * 2
    return [":".join(re.findall("..", text.zfill(width).ljust(4, "0"))) for text in texts]


def _undated(stamps: list[str], places: Sequence[str], label: str) -> Clock:
    """Times of day, or a stopwatch's."""
    in_minutes = re.search(r"(?i)(?<![h:])\b(mm|min):s", label) or (
        re.search(r"[\[(]min[\])]", label) and stamps[0].count(":") == 1
    )
    seconds = []
    for place, stamp in zip(places, stamps, strict=True):
        match = TIME_OF_DAY.fullmatch(stamp)
        seconds.append(seconds_of_day(match[1], match[2]) if match else None)
        if seconds[-1] is None:
            raise ValueError(f"{place}: {stamp[:80]!r} is not a time, such as 14:30:00")
    return counted(np.array(seconds) / (60 if in_minutes else 1), places, UNDATED)


def _numbered(table: Table, sheet: Sheet, columns: list[int], mark: str, end: float) -> Clock:
    """Elapsed times, or dates that are written as numbers."""
    label, given = " ".join(sheet.header.labels(columns[0])), table.raw("time_unit", None)
    texts = sheet.column(columns[0])
    is_compact = all(map(COMPACT.fullmatch, texts)) if STAMP_LABEL.search(label) else False
    if given is None and (is_compact or are_compact(texts)):
        hours = _with_colons(sheet.column(columns[1])) if columns[1:] else [""] * len(texts)
        stamps = [f"{t[:8]}T{t[8:] or hour or '00'}" for t, hour in zip(texts, hours, strict=True)]
        return dated(table, stamps, sheet.places, label)
    times: Any = sum(sheet.numbers(index, mark) for index in columns)
    if not (np.abs(times) < 1e30).all():
        raise ValueError(f"{sheet.places[np.abs(times).argmax()]} has a fill value for its time")
    if given is None and re.search(r"(?i)serial|excel", label):
        given = "serial"
    if given not in COUNTS:
        header, epoch = take_epoch(sheet.header, columns[0], table.raw("epoch", None))
        unit = column_unit(header, columns[0], "s", given, "time_unit")
        if epoch or not (given := count_of_dates(times, unit, label, end)):
            seconds = to_si(times, unit, "s") if unit else times
            clock = replace(counted(seconds, sheet.places), unit=unit)
            if doubt := None if epoch else _doubt(table, header, columns, unit, times):
                return replace(clock, doubt=doubt)
            warn_of_unread(table, "time_unit", header, columns[0], "s", unit)
            return _from_epoch(table, clock, epoch, end) if epoch else clock
    stamps = as_stamps(times, given)
    return dated(table, stamps, sheet.places, label if given == "serial" else "UTC")


def _from_epoch(table: Table, clock: Clock, epoch: str, end: float) -> Clock:
    """An epoch that is long before the first row, as 1900 is, does not begin the record."""
    start, (seconds,) = dated(table, [epoch], ["the epoch"]), clock.readings.values()
    readings = {order: zero[0] + seconds for order, zero in start.readings.items()}
    lead = seconds[0] if seconds[0] < end else 0.0
    return replace(start, readings=readings, unit=clock.unit or "s", lead=lead)


def _doubt(table: Table, header: Header, columns: list[int], unit: Any, times: Any) -> str | None:
    """Why these numbers may not be times from the start of the run."""
    labels = header.labels(columns[0])
    years = [label for label in labels if re.search(r"(?<!\d)(19|20)\d\d(?!\d)", label)]
    if label := date_in(labels) or next(iter(years), None):
        doubt = f"its times count from time zero, and not from a date in {label!r}; give epoch"
        return doubt + ", and time_unit unless they are seconds" * (not unit)
    if not unit and look_serial(times):
        return f'times from {times.min():g} are taken for seconds; {HINT}, or else "s"'
    if labels and not unit and not _is_named(table, header, columns):
        return f"its column {labels[0]!r} is taken for the time, in seconds; give time_column"
    return None
