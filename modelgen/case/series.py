"""A value that follows a table in time."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from modelgen.case.quantity import read_number
from modelgen.case.spreadsheet import Sheet, read_sheet
from modelgen.case.table import Table, unknown_name, whole_number
from modelgen.case.text import decode, read_bytes
from modelgen.units import parse_unit, to_si

# Without such a header, or a time_column, the first column is the time. A capital T is not one.
TIME_LABEL = re.compile(r"(t|(?i:time|temps|tiempo|tempo|zeit))(\s*[\[(].*)?")
FILE_KEYS = ("file", "column", "time_column", "time_unit", "unit", "decimal")


@dataclass(frozen=True, eq=False)
class Series:
    """Before its first time and after its last, the value is that of the nearest row."""

    rows: tuple[tuple[float, float], ...]
    interpolation: str
    names = frozenset({"t"})

    @property
    def plain(self) -> dict[str, Any]:
        """What a case would say to give this series."""
        return {"table": [list(row) for row in self.rows], "interpolation": self.interpolation}

    @property
    def text(self) -> str:
        return f"a table of {len(self.rows)} rows"

    @cached_property
    def _columns(self) -> Any:
        return np.array(self.rows).T.copy()

    def evaluate(self, values: Mapping[str, Any], backend: Any = None) -> Any:
        times, levels = self._columns
        if self.interpolation == "linear":
            return np.interp(values["t"], times, levels)
        return levels[np.maximum(np.searchsorted(times, values["t"], side="right") - 1, 0)]

    def integral(self, start: float, end: float) -> float:
        """The exact integral over time, summed piece by piece so that short spans lose nothing."""
        if end < start:
            return -self.integral(end, start)
        times = self._columns[0]
        first, last = np.searchsorted(times, (start, end), side="right")
        edges = np.r_[start, times[first:last], end]
        return float(np.diff(edges) @ self.evaluate({"t": (edges[:-1] + edges[1:]) / 2}))

    def breakpoints(self, values: Mapping[str, Any], end: float) -> list[float]:
        """The times within (0, end) at which the value or its slope changes."""
        times, levels = self._columns
        with np.errstate(all="ignore"):
            slopes = np.r_[0, np.diff(levels) / np.diff(times), 0]
        changes = ~np.isclose(slopes[1:], slopes[:-1], rtol=1e-9, atol=0)
        if self.interpolation == "step":
            changes = np.r_[False, np.diff(levels) != 0]
        return sorted({float(time) for time in times[changes] if 0 < time < end})


def read_series(table: Table, folder: Path, unit: str | None) -> Series:
    """From rows in the case, or from a CSV file relative to `folder`."""
    source = "table" if "table" in table else "file"
    table.allow(("interpolation", "table", *(FILE_KEYS if source == "file" else ())))
    rows = _inline_rows(table, unit) if source == "table" else _file_rows(table, folder, unit)
    times = [time for time, _ in rows]
    if not rows or not np.isfinite(rows).all():
        raise table.error(source, "a series needs at least one row, and finite numbers")
    for earlier, later in pairwise(times):
        if later < earlier:
            raise table.error(source, f"the times must not fall, but {later:g} follows {earlier:g}")
    return Series(tuple(rows), table.choice("interpolation", ("linear", "step"), "linear"))


def _inline_rows(table: Table, unit: str | None) -> list[tuple[float, float]]:
    key, rows = table.path("table"), table.items("table")
    if not all(isinstance(row, list | tuple) and len(row) == 2 for row in rows):
        raise table.error("table", "expected rows of a time and a value, as in [[0, 0], [1, 100]]")
    return [(read_number(time, key, "s"), read_number(value, key, unit)) for time, value in rows]


def _file_rows(table: Table, folder: Path, unit: str | None) -> list[tuple[float, float]]:
    path = folder / str(table.raw("file"))
    text = decode(read_bytes(path, table.path("file")))
    decimal = table.choice("decimal", (".", ",")) if "decimal" in table else None
    try:
        sheet = read_sheet(text)
        used = sorted({i for _, cells in sheet.rows for i, cell in enumerate(cells) if cell})
        if len(used) > 2 and "column" not in table:
            raise ValueError(
                f"it has {len(used)} columns; say which with column = a name or a number"
            )
        timed = [i for i in used if any(map(TIME_LABEL.fullmatch, _labels(sheet, i)))]
        clock = _column(table, "time_column", sheet, (timed or used)[0])
        columns = [clock, _column(table, "column", sheet, next(i for i in used if i != clock))]
        if columns[0] == columns[1]:
            raise ValueError("the time and the value are the same column; give time_column")
        series = np.array(sheet.numbers(columns, decimal)).T
        for index, (name, expected) in enumerate((("time_unit", "s"), ("unit", unit))):
            if written := _unit(sheet, columns[index], table.raw(name, None), name):
                series[index] = to_si(series[index], written, expected)
    except ValueError as error:
        raise table.error("file", f"{path}: {error}") from None
    return [(float(time), float(value)) for time, value in series.T]


def _labels(sheet: Sheet, column: int) -> list[str]:
    return [row[column].lstrip("# ") for row in sheet.headers[-2:] if column < len(row)]


def _column(table: Table, name: str, sheet: Sheet, default: int) -> int:
    given = table.raw(name, default + 1)
    if not isinstance(given, str):
        return whole_number(given, table.path(name), least=1) - 1
    known = {}
    for column in range(max(map(len, sheet.headers), default=0)):
        for label in _labels(sheet, column):
            bare = re.sub(r"\s*[\[(].*", "", label)
            if given.strip().casefold() in (label.casefold(), bare.casefold()):
                known[column] = bare
    if len(known) > 1:
        raise ValueError(f"several columns are named {given!r}; give a number")
    if not known:
        raise unknown_name(
            table.path(name), "column", given, sheet.headers[-1] if sheet.headers else ()
        )
    return next(iter(known))


def _unit(sheet: Sheet, column: int, given: Any, name: str) -> str | None:
    """The unit that the case gives, or the header: in brackets, or in a row of its own."""
    labels = _labels(sheet, column)
    found = [match[1] for label in labels if (match := re.search(r"[\[(](.+?)[\])]$", label))]
    for candidate in found or labels[1:]:
        try:
            parse_unit(candidate)
        except ValueError:
            if found and given is None:
                raise ValueError(f"the header's {candidate!r} is not a unit; give {name}") from None
            continue
        # Alone, "t" and "T" are far likelier to be labels than tonnes and teslas.
        if not found and candidate in ("t", "T", "P", "u"):
            continue
        if given is not None and parse_unit(str(given)) != parse_unit(candidate):
            raise ValueError(f"the header says {candidate}, but {name} is {given}")
        return candidate
    return None if given is None else str(given)
