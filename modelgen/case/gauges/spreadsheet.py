"""The rows of a CSV file, in the dialects that spreadsheets, loggers and people write."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from modelgen.case.gauges import cells as cell
from modelgen.case.gauges.cells import VALUES, Kind, kind
from modelgen.case.gauges.header import DELIMITERS, Header, names_time, read_header, split
from modelgen.case.text import PLAIN

Row = tuple[int, list[str]]
SAMPLE = 200
LONGEST_CELL = 5000
# A spreadsheet's errors, and a date too wide for its column, start as a comment does.
COMMENT = re.compile(r"""\s*"?(#(?!N/A|NV\b|[A-Z/0]+[!?]|#{4,}[,;\t]\s*[-\d])|sep=)""")


@dataclass(frozen=True)
class Sheet:
    """The header, and the data's cells with their line numbers."""

    header: Header
    rows: list[Row]
    delimiter: str

    @cached_property
    def places(self) -> list[str]:
        return [f"line {line}" for line, _ in self.rows]

    @cached_property
    def kinds(self) -> dict[int, Kind]:
        """What each column that is not empty mostly holds, gaps and words aside."""
        kinds: dict[int, Kind] = {}
        widths = [len(cells) for _, cells in self.rows]
        if max(widths) * len(widths) > 1e6 + 20 * sum(widths):
            place = self.places[widths.index(max(widths))]
            raise ValueError(f"{place} has {max(widths):,} cells, far more than the others")
        for index in range(max(widths)):
            if filled := [text for text in self.column(index) if text]:
                found = Counter(k for k in map(kind, _sample(filled)) if k in VALUES)
                kinds[index] = found.most_common(1)[0][0] if found else "text"
        return kinds

    def column(self, index: int) -> list[str]:
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]

    def quote(self, row: int) -> str:
        return repr(self.delimiter.join(self.rows[row][1])[:120])

    def numbers(self, index: int, mark: str, gaps: bool = False) -> Any:
        """A column, with NaN for its gaps if it may have any. Raises ValueError."""
        texts = self.column(index)
        values = cell.numbers(texts, mark)
        for row in np.flatnonzero(np.isnan(values)).tolist():
            place, text = self.places[row], texts[row]
            if cell.LOOKS_NUMERIC.fullmatch(text):
                raise ValueError(
                    f"{place}: {text[:40]} is not a number with the decimal mark {mark!r}"
                )
            if not (gaps and cell.is_gap(text)):
                raise ValueError(f"{place} lacks a number: {self.quote(row)}")
        return values

    def decimal_mark(self, columns: list[int]) -> str:
        """The mark under which these columns are numbers. If both serve, the others decide."""
        texts = [text for index in columns for text in self.column(index)]
        marks = cell.decimal_marks(texts)
        if len(marks) < 2:
            return marks[0] if marks else "."
        # A point in a comma-separated file is a decimal point: no locale says otherwise.
        doubtful = "," if self.delimiter in ", " or self.header.decimal_point else ",."
        for row, text in enumerate(texts):
            if any(mark in text for mark in doubtful) and cell.is_number(text):
                others = (self.column(i) for i, held in self.kinds.items() if held == "number")
                if len(marks := cell.decimal_marks(t for other in others for t in other)) == 1:
                    return marks[0]
                raise ValueError(
                    f"{self.places[row % len(self.rows)]}: {text} may be a decimal or thousands; "
                    'say which with decimal = "." or decimal = ","'
                )
        return "."


def lines_of(text: str) -> list[str]:
    """Raises ValueError at a cell that is longer than any label or remark."""
    lines = text.translate(PLAIN).split("\n")
    for index in [i for i, line in enumerate(lines) if len(line) > LONGEST_CELL]:
        if COMMENT.match(lines[index]):
            lines[index] = lines[index][:LONGEST_CELL]
            continue
        for piece in (p for p in re.split(r"[,;\t|]", lines[index]) if len(p) > LONGEST_CELL):
            # Spaces may part the cells of a very wide row.
            is_row = piece == lines[index] and max(map(len, piece.split() or [piece])) < 100
            if not is_row or " " * LONGEST_CELL in piece:
                raise ValueError(f"line {index + 1} has a cell of {len(piece):,} characters")
    return _unwrapped(lines)


def find_sheet(lines: list[str], delimiter: str | None = None) -> Sheet:
    """Find the delimiter, and where the data begins and ends. Raises ValueError."""
    body = [(n, line) for n, line in enumerate(lines, 1) if line and not COMMENT.match(line)]
    delimiter = delimiter or find_delimiter([line for _, line in _sample(body)])
    delimiter = delimiter or find_delimiter(lines[:10_000])
    rows = [(n, cells) for n, line in body if any(cells := split(line, delimiter or ","))]
    data = [cells for _, cells in _sample(rows) if _is_data(cells)]
    data = data or [cells for _, cells in rows if _is_data(cells)]
    if not delimiter or not data:
        raise ValueError(
            "no row has a time and a value. If it has them, say where with header, and how its "
            "dates are written with date_format"
        )
    shape = Counter(tuple(map(kind, cells)) for cells in data).most_common(1)[0][0]
    lead = next(index for index, held in enumerate(shape) if held in VALUES)
    rows = rows[_start(rows, lead, shape[lead], delimiter) :]
    while len(rows) > 1 and is_footer(rows[-1][1], lead):
        rows.pop()
    above, data_row = lines[: rows[0][0] - 1], fullest(_sample(rows))
    # R quotes each row's name, and has no label for that column.
    is_quoted = re.fullmatch(r'"[^"]*"[^"]+', lines[rows[0][0] - 1]) and kind(data_row[0]) != "date"
    if is_quoted and above and len(split(above[-1], delimiter)) == len(data_row) - 1:
        above[-1] = f'"row"{delimiter}{above[-1]}'
    below = tuple(filter(None, lines[rows[-1][0] :]))[:SAMPLE]
    header = replace(read_header(above, delimiter, data_row), remarks=below)
    if not (rows := [row for row in rows if not _is_event(row[1])]):
        raise ValueError("it logs events, but no readings")
    return Sheet(header, rows, delimiter)


def _unwrapped(lines: list[str]) -> list[str]:
    """A quoted cell may hold line breaks. Its row moves to its first line, and leaves blanks."""
    odd = [n for n, line in enumerate(lines) if line.count('"') % 2 and not COMMENT.match(line)]
    for first, last in zip(odd[::2], odd[1::2], strict=False):
        opens = re.search(r'(^|[,;\t|])"([^"]|"")*$', lines[first])
        if opens and re.match(r'([^"]|"")*"($|[,;\t|])', lines[last]) and last - first < 10:
            lines[first : last + 1] = [" ".join(lines[first : last + 1])] + [""] * (last - first)
    return lines


def _sample(items: list[Any]) -> list[Any]:
    return items[:: len(items) // SAMPLE + 1]


def fullest(rows: list[Row]) -> list[str]:
    """The longest row that is data, without empty cells at its end."""
    data = [cells for _, cells in rows if _is_data(cells)] or [cells for _, cells in rows]
    return max((row[: max(i for i, c in enumerate(row) if c) + 1] for row in data), key=len)


def find_delimiter(lines: list[str]) -> str | None:
    """The first that makes data of many lines. A line or two of a preamble may suit another."""
    counts = dict.fromkeys(DELIMITERS, 0)
    for delimiter in DELIMITERS:
        for cells in (split(line, delimiter) for line in lines):
            torn = (c for c in cells if cell.LOOKS_NUMERIC.fullmatch(c) and kind(c) == "text")
            counts[delimiter] += _is_data(cells) and not (delimiter == "," and any(torn))
    return next((d for d, count in counts.items() if 2 * count > max(counts.values())), None)


def _is_data(cells: list[str]) -> bool:
    kinds = [held for held in map(kind, cells) if held in VALUES]
    return len(kinds) > 1 and "number" in kinds


def _start(rows: list[Row], lead: int, held: Kind, delimiter: str) -> int:
    """The first row of data. `lead` is the first column with values, and `held` their kind."""
    start = next(i for i, (_, cells) in enumerate(rows) if _is_data(cells))
    usual = next(
        i for i, (_, cells) in enumerate(rows) if _is_data(cells) and _kind_at(cells, lead) == held
    )
    if held == "date" or any(names_time(cells) for _, cells in rows[start:usual]):
        start = usual
    # Rows with any value just above it are data too: a mistyped one is refused, not skipped.
    while start and not names_time(cells := rows[start - 1][1]):
        kinds = set(map(kind, cells))
        gap = len(cells) > 1 and _kind_at(cells, lead) == held and "text" not in kinds
        alike = delimiter != " " or (held == "date" and cells[0][:1].isdigit() and len(cells) > 1)
        adjoins = rows[start - 1][0] + 1 == rows[start][0]
        if not (gap or (alike and adjoins and kinds.intersection(VALUES))):
            break
        start -= 1
    return start


def _kind_at(cells: list[str], index: int) -> Kind:
    return kind(cells[index]) if index < len(cells) else "gap"


def is_footer(cells: list[str], lead: int) -> bool:
    """A closing remark, a rule or a total. A row with a mistyped time is none of these."""
    kinds = [kind(text) for text in cells]
    if not set(kinds).intersection(VALUES):
        return not re.match(r"[-+.]?\d(?!\d* [^\W\d]{3})", cells[0])
    return lead == 0 and kinds[0] == "text" and bool(re.fullmatch(r"\D*[^\W\d]{3}\D*", cells[0]))


def _is_event(cells: list[str]) -> bool:
    """A HOBO logger notes being plugged in or stopped, in rows that have no readings."""
    return "Logged" in cells and not any(map(cell.is_number, cells[1:]))
