"""The table in a file: where a case's keys say that it is, or else where it is found."""

import re
import warnings
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from modelgen.case.gauges.cells import kind
from modelgen.case.gauges.dates import formatted_columns
from modelgen.case.gauges.header import DELIMITERS, given_header, split
from modelgen.case.gauges.spreadsheet import (
    COMMENT,
    Sheet,
    find_delimiter,
    find_sheet,
    fullest,
    is_footer,
    lines_of,
)
from modelgen.case.gauges.workbook import sheet_text
from modelgen.case.signatures import WORKBOOK, format_of, plain_text
from modelgen.case.table import Table, whole_number
from modelgen.errors import ModelWarning

KEYS = ("sheet", "header", "rows", "delimiter", "decimal")
MOST_TABLES = 20
# A glance at a long file takes this many characters.
GLANCE = 20_000


def read_sheet(table: Table, data: bytes, glance: bool = False) -> Sheet:
    """From text or from a workbook. Raises ValueError."""
    delimiter = table.choice("delimiter", DELIMITERS) if "delimiter" in table else None
    if is_workbook := format_of(data) == WORKBOOK:
        chosen = table.raw("sheet", None)
        if not isinstance(chosen, str | None):
            chosen = whole_number(chosen, table.path("sheet"), least=1)
        text, delimiter = sheet_text(data, chosen), "\t"
    elif "sheet" in table:
        raise ValueError("it is no workbook, so it has no sheet to choose")
    else:
        text = plain_text(data)
    if "header" in table or "rows" in table:
        sheet = _as_given(table, lines_of(text), delimiter)
    else:
        cut = text.find("\n", GLANCE) if glance else -1
        sheet = _as_found(table, lines_of(text if cut < 0 else text[:cut]), delimiter)
    header = replace(sheet.header, decimal_point=True) if is_workbook else sheet.header
    return replace(sheet, header=header)


def warn_if_wider(table: Table, sheet: Sheet) -> None:
    """With more numbers in a row than names above it, a name may belong to another column."""
    labels, cells = max(map(len, sheet.header.rows), default=0), fullest(sheet.rows[:50])
    if 0 < labels < len(cells) and {*map(kind, cells)} == {"number"}:
        warnings.warn(
            f"{table.key}: its rows have {len(cells)} numbers and its header {labels} names, "
            "which are taken to be those of the first; if not, give header = 0 and rows",
            ModelWarning,
            stacklevel=2,
        )


def _as_found(table: Table, lines: list[str], delimiter: str | None) -> Sheet:
    try:
        sheet = find_sheet(lines, delimiter)
    except ValueError:
        if "date_format" not in table or not (first := _first_formatted(table, lines)):
            raise
        return _between(lines, _line_above(lines, first), first, len(lines), delimiter)
    starts = [n for n, cells in sheet.rows if _opens_table(lines, n, cells)]
    return _one_of(table, lines, starts, delimiter) if starts and "where" not in table else sheet


def _one_of(table: Table, lines: list[str], starts: list[int], delimiter: str | None) -> Sheet:
    """The only table that has the case's column, or else the only one with several rows."""
    wanted, found = table.raw("column", None), []
    for first, after in pairwise([1, *starts, len(lines) + 1]) if len(starts) < MOST_TABLES else ():
        with suppress(ValueError):
            sheet = find_sheet([""] * (first - 1) + lines[first - 1 : after - 1], delimiter)
            fits = sheet.header.find(wanted) if isinstance(wanted, str) else len(sheet.rows) > 1
            found += [sheet] * bool(fits)
    if len(found) != 1:
        raise ValueError(
            f"it has several tables, since line {starts[0]} begins another; say which with "
            "header = the line of its names"
        )
    return found[0]


def _as_given(table: Table, lines: list[str], delimiter: str | None) -> Sheet:
    span = [whole_number(line, table.path("rows"), least=1) for line in table.items("rows", [])]
    if "rows" in table and not (1 <= len(span) <= 2 and span[0] <= min(span[-1], len(lines))):
        raise table.error("rows", f"expected [first] or [first, last], among {len(lines)} lines")
    header = table.count("header", 0) if "header" in table else _line_above(lines, span[0])
    if span and span[0] <= header:
        raise table.error("rows", "they must come after the header")
    below = range(header + 1, len(lines) + 1)
    first = span[0] if span else next((n for n in below if _has_values(lines[n - 1])), 0)
    if not first:
        raise ValueError(f"it has no values below line {header}")
    sheet = _between(lines, header, first, span[1] if span[1:] else len(lines), delimiter)
    if span[1:]:
        return sheet
    ends = (i for i, (n, cells) in enumerate(sheet.rows) if i and _opens_table(lines, n, cells))
    rows = sheet.rows[: next(ends, None)]
    while len(rows) > 1 and not _has_values(lines[rows[-1][0] - 1]) and is_footer(rows[-1][1], 0):
        rows.pop()
    return replace(sheet, rows=rows)


def _between(lines: list[str], header: int, first: int, last: int, delimiter: str | None) -> Sheet:
    """Lines count from 1. Those between the names and the first row may give units."""
    numbered = enumerate(lines[first - 1 : last], first)
    body = [(n, line) for n, line in numbered if line.strip() and not COMMENT.match(line)]
    texts = [line for _, line in body[:50]] or [""]
    delimiter = delimiter or find_delimiter(texts)
    delimiter = delimiter or next((mark for mark in DELIMITERS if mark in texts[0]), ",")
    if not (rows := [(n, cells) for n, line in body if any(cells := split(line, delimiter))]):
        raise ValueError(f"it has no values on lines {first} to {last}")
    labels = [*lines[header - 1 : header], *lines[header : first - 1][:2]] if header else []
    labels = labels[:1] + [line for line in labels[1:] if not _has_values(line)]
    # Only what adjoins the header speaks of this table.
    above = lines[: max(header - 1, 0)]
    notes = above[max((n for n, line in enumerate(above, 1) if not line.strip()), default=0) :]
    return Sheet(given_header(labels, notes, delimiter, fullest(rows[:50])), rows, delimiter)


def _has_values(line: str) -> bool:
    """Whether a number stands alone in it, which one in a unit or an epoch does not."""
    cells = re.split(r"[,;\t|]", line)
    words = cells if len(cells) > 1 else line.split()
    return not COMMENT.match(line) and any(kind(w.strip(' "')) == "number" for w in words)


def _opens_table(lines: list[str], line: int, cells: list[str]) -> bool:
    """Whether a row is all names, and has a blank line above it."""
    names = [cell for cell in cells if cell]
    is_named = len(names) > 1 and all(kind(n) == "text" and not n[0].isdigit() for n in names)
    return is_named and line > 1 and not lines[line - 2].strip(",;\t| ")


def _line_above(lines: list[str], line: int) -> int:
    """The nearest that has no values, or 0."""
    above = range(line - 1, 0, -1)
    return next((n for n in above if lines[n - 1].strip() and not _has_values(lines[n - 1])), 0)


def _first_formatted(table: Table, lines: list[str]) -> int | None:
    """The first line with a date in the case's own format."""
    form = str(table.raw("date_format"))
    for number, line in enumerate(lines[:500], 1):
        if _has_values(line) and any(formatted_columns(split(line, d), form) for d in DELIMITERS):
            return number
    return None
