"""The times and values of a series, from rows in the case or from a file."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from modelgen.case.gauges.cells import coded_gaps, is_number
from modelgen.case.gauges.clock import Clock, counted, dated, read_clock
from modelgen.case.gauges.column_units import check_sense, column_unit
from modelgen.case.gauges.columns import time_columns, value_column
from modelgen.case.gauges.dates import STAMP
from modelgen.case.gauges.header import names_time
from modelgen.case.gauges.instruments import check_one_instrument, chosen_rows
from modelgen.case.gauges.spreadsheet import Sheet, read_sheet
from modelgen.case.quantity import read_number
from modelgen.case.table import Table
from modelgen.case.text import decode, read_bytes
from modelgen.units import to_si

KEYS = ("interpolation", "table", "date_order", "time_zone")
FILE_KEYS: tuple[str, ...] = ("file", "column", "time_column", "time_unit", "unit", "decimal")
FILE_KEYS += ("gaps", "missing", "where", "scale", "offset")
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Record:
    """`levels` gives the values in SI, with NaN in the gaps, given the unit that they need."""

    table: Table
    clock: Clock
    levels: Callable[[str | None], Any]


def read_record(table: Table, folder: Path, end: float, prefer_dates: bool) -> Record:
    """`prefer_dates` chooses where a file has both dates and elapsed times."""
    table.allow(KEYS if "table" in table else KEYS + FILE_KEYS)
    if "table" in table:
        return _inline(table)
    path = folder / str(table.raw("file"))
    data = read_bytes(path, table.path("file"))
    with _blaming(table, "file", f"{path}: "):
        if data.startswith(WORKBOOKS):
            raise ValueError("this is a workbook or an archive; save the sheet as CSV")
        sheet = chosen_rows(table, read_sheet(decode(data)))
        times = time_columns(table, sheet, prefer_dates)
        column = value_column(table, sheet, times)
        _check_widths(table, sheet, times)
        if "where" not in table:
            check_one_instrument(sheet, times, column)
        numeric = [i for i in (*times, column) if sheet.kinds.get(i) == "number"]
        mark = table.choice("decimal", (".", ",")) if "decimal" in table else None
        mark = mark or sheet.decimal_mark(numeric)
        clock = read_clock(table, sheet, times, mark, end)
        values = _with_gaps(table, sheet, sheet.numbers(column, mark, gaps=True))

    def levels(expected: str | None) -> Any:
        with _blaming(table, "file", f"{path}: "):
            unit = column_unit(sheet.header, column, expected, table.raw("unit", None), "unit")
            if "scale" not in table:
                check_sense(sheet.header, column, unit)
            readings = to_si(values, unit, expected) if unit else values
        scale = read_number(table.raw("scale", 1), table.path("scale"), "1")
        return scale * readings + read_number(
            table.raw("offset", 0), table.path("offset"), expected
        )

    return Record(table, clock, levels)


@contextmanager
def _blaming(table: Table, name: str, prefix: str = "") -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise table.error(name, f"{prefix}{error}") from None


def _inline(table: Table) -> Record:
    key, rows = table.path("table"), table.items("table")
    if not rows or not all(isinstance(row, list | tuple) and len(row) == 2 for row in rows):
        raise table.error(
            "table", "expected at least one row of a time and a value, as in [[0, 0], [1, 100]]"
        )
    places = [f"row {number}" for number in range(1, len(rows) + 1)]
    stamps = [str(time).strip() for time, _ in rows if _is_date(time)]
    with _blaming(table, "table"):
        if len(stamps) == len(rows):
            clock = dated(table, stamps, places)
        # "1/24/60" is arithmetic among numbers, but a whole year or a time of day is a date's.
        elif any(re.search(r"(19|20)\d\d|:", stamp) for stamp in stamps):
            raise ValueError("give every time as a date, or none")
        else:
            clock = counted(np.array([read_number(time, key, "s") for time, _ in rows]), places)
    return Record(table, clock, lambda unit: np.array([read_number(v, key, unit) for _, v in rows]))


def _is_date(time: Any) -> bool:
    return isinstance(time, date) or (isinstance(time, str) and bool(STAMP.fullmatch(time.strip())))


def _check_widths(table: Table, sheet: Sheet, times: list[int]) -> None:
    """Refuse a row whose cells may have slipped into other columns."""
    names = next(filter(names_time, sheet.header.rows), [])
    by_name = names and sheet.delimiter == "," and isinstance(table.raw("column", None), str)
    spaced = sheet.delimiter == " " and sheet.kinds.get(times[0]) == "date"
    last = max(i for i, held in sheet.kinds.items() if held != "text")
    for row, (line, cells) in enumerate(sheet.rows if by_name or spaced else ()):
        if by_name and any(map(is_number, cells[len(names) :])):
            raise ValueError(
                f"line {line} has more cells than the header: {sheet.quote(row)}; "
                "a number with a comma needs quotes around it"
            )
        if spaced and max(times) + 1 < len(cells) <= last:
            raise ValueError(f"line {line} lacks a cell; put NaN in its place: {sheet.quote(row)}")


def _with_gaps(table: Table, sheet: Sheet, values: Any) -> Any:
    """NaN in place of each code for no reading. Refuses gaps unless the case bridges them."""
    if "missing" in table:
        given = table.raw("missing")
        codes = given if isinstance(given, list | tuple) else [given]
        coded = np.isin(values, [read_number(code, table.path("missing")) for code in codes])
    else:
        coded = coded_gaps(values)
    gaps = np.flatnonzero(coded | np.isnan(values))
    if len(gaps) == len(values):
        raise ValueError("the column of values has no readings")
    if table.choice("gaps", ("refuse", "bridge"), "refuse") == "refuse" and gaps.size:
        row = gaps[0]
        more = f", as do {len(gaps) - 1} more" if len(gaps) > 1 else ""
        real = f", or missing = [] if {values[row]:g} is a reading" if coded[row] else ""
        raise ValueError(
            f"{sheet.places[row]} lacks a number{more}: {sheet.quote(row)}; "
            f'give gaps = "bridge" to pass over gaps{real}'
        )
    return np.where(coded, np.nan, values)
