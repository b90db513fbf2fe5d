"""The lines above the data: each column's labels, and the notes that belong to no column."""

import csv
import re
from dataclasses import dataclass

from modelgen.case.gauges.cells import VALUES, kind
from modelgen.case.gauges.dates import HALF, ZONE

DELIMITERS = (";", "\t", "|", ",", " ")
LONGEST_LABEL = 300
END = r"(?![^\W\d_])"
DATE_LABEL = re.compile(rf"(date|datum|fecha|data[ /]+(e )?h?ora|serial da)(time)?{END}", re.I)
TIME_LABEL = re.compile(
    r"t($|\s*[\[(,/]|[_ ](s|min|h|d|days?)$)|(?i:(elapsed|time|temps|tiempo|tempo|zeit|uhrzeit"
    rf"|tijd|time_?stamp|zeitstempel|unix|epoch|seconds?|minutes?|hours?|days?|years?){END})"
)
TIME_UNIT = re.compile(r"(^|[\[(])(s|sec|min|h|hrs?|d|days?)($|[\])])")
# Where a header may part its labels, if not as the rows do: the last is after each unit.
OTHER_SEPARATORS = (";", "\t", r"\|", r",(?![^\[(]*[\])])", r"\s{2,}", r"(?<=[\])])\s+(?![\[(])")


@dataclass(frozen=True)
class Header:
    """`rows` has a label for each column. `decimal_point` is set where the format fixes it.

    One that is `by_program` has only the name of an array. `remarks` are what the file says
    elsewhere, such as below its rows. No unit is taken from them, but one is pointed out.
    """

    rows: list[list[str]]
    notes: list[str]
    decimal_point: bool = False
    by_program: bool = False
    remarks: tuple[str, ...] = ()

    def labels(self, column: int) -> list[str]:
        cells = (row[column] for row in self.rows if column < len(row))
        return [cell[:LONGEST_LABEL] for cell in cells if cell]

    def name(self, column: int) -> str:
        return next(iter(self.labels(column)), "")

    def title(self, column: int) -> str:
        """How a message names the column."""
        return repr(" ".join(self.labels(column))[:60]) if self.name(column) else str(column + 1)

    def find(self, name: str) -> list[int]:
        """The columns with this whole label, or else with this label and a unit."""
        columns, wanted = range(max(map(len, self.rows), default=0)), name.strip().casefold()
        for tail in ("$^", r"\s*[\[(].*", r"\s*[\[(,].*"):
            names = (
                [re.sub(tail, "", text).casefold() for text in self.labels(i)] for i in columns
            )
            if found := [i for i, own in enumerate(names) if wanted in own]:
                return found
        return []


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        # A unit in brackets belongs to the label before it.
        found = re.findall(r'"([^"]*)"|(\S+(?:\s+[\[(].{0,80}?[\])])?)', line)
        return [quoted or bare for quoted, bare in found]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def is_time_label(label: str) -> bool:
    return bool(DATE_LABEL.match(label) or TIME_LABEL.match(label))


def names_time(cells: list[str]) -> bool:
    """Whether a row is a header with a column of times."""
    return any(map(is_time_label, cells)) and all(kind(cell) != "date" for cell in cells)


def read_header(lines: list[str], delimiter: str, data: list[str]) -> Header:
    """From the lines above the data, of which `data` is a full row."""
    lines = [line for line in lines if re.search(r"\w|%", line) and not line.startswith("sep=")]
    lines = list(map(_uncommented, lines))
    if len(lines) >= 4 and split(lines[-4], delimiter)[:1] == ["TOA5"]:
        return _campbell(lines, delimiter)
    if len(lines) >= 2 and re.fullmatch(r"(\d*[sdn]\s*)+", lines[-1]) and "\t" in lines[-1]:
        return _usgs(lines)
    if re.search(r"^\[Data\]$", "\n".join(lines[-2:]), re.MULTILINE):
        return _channels(lines, data)
    rows = {n: split(line, delimiter) for n, line in enumerate(lines)}
    # Above a row of names that fits the data, a line with other separators is only a title.
    named = [n for n, row in rows.items() if len(row) >= len(data) and names_time(row)]
    first = named[-1] + 1 if named and delimiter != " " else 0
    rows |= {n: _labels(lines[n], delimiter, data) for n in list(rows)[-5:] if n >= first}
    kept = _last_rows({n: r for n, r in rows.items() if any(r[1:]) and "date" not in map(kind, r)})
    # Words parted by spaces are sure to label the columns only if they are as many.
    aligned = [n for n in kept if delimiter != " " or len(rows[n]) == len(data)]
    notes = [line for n, line in enumerate(lines) if n not in aligned]
    labels = [rows[n] for n in (aligned if "date" in map(kind, data) else aligned or kept)]
    return Header(_with_noted_units(_with_unit_row(labels), notes), notes)


def given_header(lines: list[str], notes: list[str], delimiter: str, data: list[str]) -> Header:
    """From lines that are known to label the columns."""
    rows = [_labels(_uncommented(line), delimiter, data) for line in lines]
    rows = rows[:1] + [row for row in rows[1:] if len(row) > 1]
    return Header(_with_noted_units(_with_unit_row(rows), notes), list(map(_uncommented, notes)))


def _uncommented(line: str) -> str:
    return re.sub(r"^ *(#+|%|//)(?![#,;\t]|$) *", "", line)


def _labels(line: str, delimiter: str, data: list[str]) -> list[str]:
    """A line's labels, parted in whichever way gives one for each column."""
    plain, kinds = split(line, delimiter), [kind(cell) for cell in data]
    if delimiter != " " and len(plain) >= len(data):
        return plain
    others = [[c.strip(' "') for c in re.split(mark, line.strip())] for mark in OTHER_SEPARATORS]
    # Where spaces part the cells, one label may stand over a date, its time and its zone.
    parts = [i for i, cell in enumerate(data) if i and delimiter == " " and _follows_date(cell)]
    for labels in [*others, split(line, " ")]:
        missing = len(data) - len(labels)
        timed = "date" in kinds or names_time(labels) or any(map(TIME_UNIT.search, labels))
        is_clean = len(labels) > 1 and not any(label.endswith((",", ";")) for label in labels)
        if 0 <= missing <= len(parts) and timed and is_clean:
            for index in parts[len(parts) - missing :]:
                labels.insert(index, "")
            return labels
    return plain


def _follows_date(cell: str) -> bool:
    is_word = kind(cell) == "text" and re.fullmatch(f"(?i:{HALF})|{ZONE}", cell)
    return bool(is_word) or kind(cell) == "clock"


def _last_rows(rows: dict[int, list[str]]) -> list[int]:
    """The names with up to two rows below them, or else the last two rows."""
    last = list(rows)[-3:]
    if len(last) == 3 and names_time(rows[last[0]]) and not names_time(rows[last[2]]):
        return last
    last = last[-2:]
    above, names = (rows[n] for n in last) if len(last) == 2 else ([], [])
    is_other = len(above) != len(names) or any(kind(cell) in VALUES for cell in above)
    is_prose = any(len(cell.split()) > 3 and not re.search(r"[\[(]", cell) for cell in above)
    has_axis = any(re.fullmatch(r"[xyz](\s*[\[(].*)?", name) for name in names)
    if (names_time(names) and is_other) or (has_axis and is_prose):
        return last[1:]
    return last


def _campbell(lines: list[str], delimiter: str) -> Header:
    """TOA5 has a row of names, one of units, and one that says how each was sampled."""
    names, units = (split(line, delimiter) for line in lines[-3:-1])
    units = [f"[{unit}]" if unit not in ("", "TS", "RN") else "" for unit in units]
    return Header([names, units], [], decimal_point=True)


def _usgs(lines: list[str]) -> Header:
    """RDB names a column by codes, which a comment explains, and ends with the columns' widths."""
    names = split(lines[-2], "\t")
    found = (re.fullmatch(r"((?:\d+\s+){2,3})(\D.*)", line.strip()) for line in lines)
    meanings = {"_".join(match[1].split()): match[2] for match in found if match}
    described = [re.sub(r"\s*\(.*?\)", "", meanings.get(name, "")) for name in names]
    return Header([names, described], [], decimal_point=True)


def _channels(lines: list[str], data: list[str]) -> Header:
    """Diver's .mon and Solinst's .lev files have no row of names, but a section for each column."""
    channels = {}
    for number, section in re.findall(r"\[Channel (\d+)[^\]]*\]([^\[]*)", "\n".join(lines)):
        name = re.search(r"Identification\s*=\s*(.*)", section)
        unit = re.search(r"(?:Unit|Range)\s*=[-\d., \t]*(.*)", section)
        if name and unit:
            channels[number] = f"{name[1].strip()} [{unit[1].strip()}]"
    return Header([[""] * (len(data) - len(channels)) + list(channels.values())], [])


def _with_unit_row(rows: list[list[str]]) -> list[list[str]]:
    """A row with a unit under the time's name holds units alone, so they are put in brackets."""
    pairs = zip(*rows[:2], strict=False) if len(rows) > 1 else ()
    if not any(is_time_label(name) and TIME_UNIT.match(unit) for name, unit in pairs):
        return rows
    return [rows[0], [re.sub(r"^[^\[(]+$", r"[\g<0>]", unit) for unit in rows[1]], *rows[2:]]


def _with_noted_units(rows: list[list[str]], notes: list[str]) -> list[list[str]]:
    """Solinst gives a column's unit on the line after its name, above the header."""
    text = "\n".join(note.strip(',;\t "') for note in notes)
    found = re.findall(r"^(.+)\nUNIT: *(.+)$", text, re.MULTILINE | re.IGNORECASE)
    units = {name.casefold(): f"[{unit}]" for name, unit in found}
    noted = [units.get(name.casefold(), "") for name in rows[-1]] if rows else []
    return [*rows, noted] if any(noted) else rows
