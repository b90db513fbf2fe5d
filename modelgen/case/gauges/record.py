"""The times and values of a series, from rows in the case or from a file."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from modelgen.case.gauges import gaps, layout
from modelgen.case.gauges.cells import is_number
from modelgen.case.gauges.clock import ELAPSED, Clock, counted, dated
from modelgen.case.gauges.columns import other_times, time_columns, value_column
from modelgen.case.gauges.dates import STAMP
from modelgen.case.gauges.epochs import date_in
from modelgen.case.gauges.header import names_time
from modelgen.case.gauges.instruments import check_one_instrument, chosen_rows, with_row_units
from modelgen.case.gauges.levels import calibrated, said_unit, unit_of_values
from modelgen.case.gauges.spreadsheet import Sheet
from modelgen.case.gauges.times import describe_times, oldest_first
from modelgen.case.quantity import read_number
from modelgen.case.table import Table
from modelgen.case.text import read_bytes
from modelgen.errors import ModelWarning

KEYS = ("interpolation", "table", "date_order", "time_zone")
FILE_KEYS: tuple[str, ...] = ("file", "column", "time_column", "time_unit", "date_format", "epoch")
FILE_KEYS += ("unit", "where", "scale", "offset", *gaps.KEYS, *layout.KEYS)


@dataclass(frozen=True)
class Record:
    """`levels` gives the values in SI, with NaN in the gaps, given the unit that they need.

    For a file, `taken` says in the same way which columns and units were taken. `noted_date` is a
    line above elapsed times that has a date, from which they may count.
    """

    table: Table
    clock: Clock
    levels: Callable[[str | None], Any]
    taken: Callable[[str | None], list[str]] | None = None
    noted_date: str | None = None


def read_record(table: Table, folder: Path, end: float, prefer_dates: bool) -> Record:
    """`prefer_dates` chooses where a file has both dates and elapsed times."""
    table.allow(KEYS if "table" in table else KEYS + FILE_KEYS)
    if "table" in table:
        return _inline(table)
    path = folder / str(table.raw("file"))
    data = read_bytes(path, table.path("file"))
    with _blaming(table, "file", f"{path}: "):
        sheet = chosen_rows(table, layout.read_sheet(table, data))
        times = time_columns(table, sheet, prefer_dates)
        column = value_column(table, sheet, times)
        _check_widths(table, sheet, times)
        layout.warn_if_wider(table, sheet)
        if "where" not in table:
            check_one_instrument(sheet, times, column)
        numeric = [i for i in (*times, column) if sheet.kinds.get(i) == "number"]
        mark = table.choice("decimal", (".", ",")) if "decimal" in table else None
        mark = mark or sheet.decimal_mark(numeric)
        sheet, clock = oldest_first(table, sheet, times, mark, end)
        if doubt := other_times(table, sheet, times, column):
            warnings.warn(f"{table.key}: {doubt}", ModelWarning, stacklevel=2)
        numbers = sheet.numbers(column, mark, gaps=True)
        values = gaps.with_gaps(table, numbers, sheet.places.__getitem__, logged=True)

    @cache
    def unit(expected: str | None) -> str | None:
        return unit_of_values(table, with_row_units(sheet, column, expected), column, expected)

    def levels(expected: str | None) -> Any:
        with _blaming(table, "file", f"{path}: "):
            return calibrated(table, values, unit(expected), expected)

    def taken(expected: str | None) -> list[str]:
        lines, missing = sorted(line for line, _ in sheet.rows), np.isnan(values).sum()
        return [
            f"{path.name}, lines {lines[0]} to {lines[-1]}" + f", {missing} gap(s)" * bool(missing),
            describe_times(sheet, times, clock),
            f"column {sheet.header.title(column)}, {said_unit(unit(expected), expected)}",
        ]

    noted = date_in(sheet.header.notes) if clock.kind == ELAPSED else None
    return Record(table, clock, levels, taken, noted)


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
    last = max((i for i, held in sheet.kinds.items() if held != "text"), default=0)
    for row, (line, cells) in enumerate(sheet.rows if by_name or spaced else ()):
        if by_name and any(map(is_number, cells[len(names) :])):
            raise ValueError(
                f"line {line} has more cells than the header: {sheet.quote(row)}; "
                "a number with a comma needs quotes around it"
            )
        if spaced and max(times) + 1 < len(cells) <= last:
            raise ValueError(f"line {line} lacks a cell; put NaN in its place: {sheet.quote(row)}")
