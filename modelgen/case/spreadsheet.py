"""Columns of numbers from a CSV file, in the dialects that spreadsheets and people write."""

import csv
import re
from dataclasses import dataclass

from modelgen.case.text import PLAIN

DELIMITERS = (";", "\t", "|", ",", " ")
LOOKS_NUMERIC = re.compile(r"[-+]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?")
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Sheet:
    """The rows of labels above the data, and the data's cells with their line numbers."""

    headers: list[list[str]]
    rows: list[Row]
    delimiter: str

    def numbers(self, columns: list[int], decimal: str | None) -> list[list[float]]:
        """The chosen columns, row by row. Raises ValueError, naming the line."""
        for line, cells in self.rows:
            if not all(i < len(cells) and LOOKS_NUMERIC.fullmatch(cells[i]) for i in columns):
                raise ValueError(f"line {line} lacks a number: {self.delimiter.join(cells)!r}")
        decimal = decimal or self._decimal_mark(columns)
        return [[_number(cells[i], decimal, line) for i in columns] for line, cells in self.rows]

    def _decimal_mark(self, columns: list[int]) -> str:
        """The mark under which every cell is a number. If both serve, they must agree."""
        cells = [(line, row[i]) for line, row in self.rows for i in columns]
        marks = [mark for mark in ".," if all(_pattern(mark).fullmatch(cell) for _, cell in cells)]
        if len(marks) < 2:
            return marks[0] if marks else "."
        for line, cell in cells:
            # A point in a comma-separated file is a decimal point: no locale says otherwise.
            if "," in cell or ("." in cell and self.delimiter not in ", "):
                raise ValueError(
                    f"line {line}: {cell} may be a decimal or thousands; "
                    'say which with decimal = "." or decimal = ","'
                )
        return "."


def read_sheet(text: str) -> Sheet:
    """Find the delimiter, and where the data begins. Raises ValueError."""
    lines = text.translate(PLAIN).split("\n")
    for delimiter in DELIMITERS:
        rows = [(n, _cells(line, delimiter)) for n, line in enumerate(lines, 1)]
        rows = [(n, cells) for n, cells in rows if any(cells) and not cells[0].startswith("sep=")]
        data = [(n, cells) for n, cells in rows if not cells[0].startswith("#")]
        numeric = [
            n for n, cells in data if sum(bool(LOOKS_NUMERIC.fullmatch(c)) for c in cells) > 1
        ]
        if not numeric:
            continue
        # Rows with any number just above it are data too: a mistyped one is refused, not skipped.
        start = numeric[0]
        for n, cells in reversed([row for row in data if row[0] < numeric[0]]):
            if delimiter == " " or n < start - 1 or not any(map(LOOKS_NUMERIC.fullmatch, cells)):
                break
            start = n
        headers = [cells for n, cells in rows if n < start and sum(map(bool, cells)) > 1]
        return Sheet(headers, [(n, cells) for n, cells in data if n >= start], delimiter)
    raise ValueError("no row has two numbers, a time and a value")


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        # A unit in brackets belongs to the label before it.
        return re.findall(r"\S+(?:\s+[\[(].*?[\])])?", re.sub(r"^\s*#\s*", "#", line))
    return [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    ]


def _pattern(decimal: str) -> re.Pattern[str]:
    group = "[' ,]" if decimal == "." else "[' .]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+)"
    return re.compile(rf"[-+]?({whole}(\{decimal}\d*)?|\{decimal}\d+)([eE][-+]?\d+)?")


def _number(cell: str, decimal: str, line: int) -> float:
    if not _pattern(decimal).fullmatch(cell):
        raise ValueError(f"line {line}: {cell} is not a number with the decimal mark {decimal!r}")
    return float(re.sub(r"[' ,]" if decimal == "." else r"[' .]", "", cell).replace(",", "."))
