"""The keywords of an Abaqus input file, with their options and their lines of data."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from modelgen.case.text import decode, read_bytes

LONGEST_KEYWORD, DEEPEST_INCLUDE = 10_000, 10
# How often one file may be included. Files that each include the next twice would take for ever.
MOST_INCLUDES = 100


class Keyword(NamedTuple):
    """Its name and those of its options are in capitals, with no spaces."""

    name: str
    options: dict[str, str]
    rows: list[list[str]]

    @property
    def entries(self) -> list[str]:
        return [entry for row in self.rows for entry in row if entry]

    def option(self, name: str) -> str:
        if not self.options.get(name):
            raise ValueError(f"a *{self.name} lacks its {name}")
        return self.options[name]


def keywords(path: Path, data: bytes) -> list[Keyword]:
    """Those of the file, and of the files that it includes."""
    found: list[Keyword] = []
    for line in _lines(path, data, 0, Counter()):
        if line.startswith("*"):
            found.append(_keyword(line))
        elif found:
            found[-1].rows.append([entry.strip(' \t"') for entry in line.split(",")])
    return found


def _keyword(line: str) -> Keyword:
    if len(line) > LONGEST_KEYWORD:
        raise ValueError(f"the line of {line[:20]} has {len(line):,} characters")
    name, *options = next(csv.reader([line[1:]])) or [""]
    pairs = (option.partition("=") for option in options)
    return Keyword(_plain(name), {_plain(key): value.strip(' \t"') for key, _, value in pairs}, [])


def _plain(word: str) -> str:
    return "".join(word.split()).upper()


def _lines(path: Path, data: bytes, depth: int, included: Counter[Path]) -> Iterator[str]:
    # A keyword's line goes on after a comma, if options follow.
    text = re.sub(r"(?m)^(\*(?!\*).*,)[ \t]*\n(?=[^*\n]*=)", r"\1", decode(data))
    for line in map(str.strip, text.split("\n")):
        if not line or line.startswith("**"):
            continue
        keyword = _keyword(line) if line.startswith("*") else None
        if keyword is None or keyword.name != "INCLUDE":
            yield line
        if (
            keyword
            and keyword.name in ("INCLUDE", "NODE", "ELEMENT")
            and "INPUT" in keyword.options
        ):
            other = path.parent / keyword.option("INPUT").replace("\\", "/")
            if depth == DEEPEST_INCLUDE or not other.is_file():
                raise ValueError(f"it includes {other}, which is missing or includes itself")
            included[other.resolve()] += 1
            if included[other.resolve()] > MOST_INCLUDES:
                raise ValueError(f"it includes {other} more than {MOST_INCLUDES} times")
            yield from _lines(other, read_bytes(other, "an include"), depth + 1, included)
