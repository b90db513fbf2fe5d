"""The date from which a column of elapsed times counts, as in "days since 2024-01-10"."""

import re
from dataclasses import replace

from modelgen.case.gauges.dates import DATE, STAMP
from modelgen.case.gauges.header import Header
from modelgen.case.gauges.spellings import TIMES

UNITS = "|".join(" ".join(TIMES.values()).split())
AFTER = "since|from|after|seit|ab|nach|depuis|après|desde|dal?|sinds|vanaf|sedan|siden|od"
SINCE = re.compile(
    rf"(?<![^\W\d_])({UNITS})([\])]?)[ _]+(?:{AFTER})(?: le| el| dem)?[ _]+({STAMP.pattern})",
    re.IGNORECASE,
)
ANY_DATE = re.compile(rf"(?<![\d.])(?:{DATE})(?!\d)", re.IGNORECASE)


def take_epoch(header: Header, column: int, given: object) -> tuple[Header, str | None]:
    """The header with only the unit in place of such words, and their date unless one is `given`.

    Raises ValueError.
    """
    epoch = None if given is None else str(given).strip()
    for text in [*header.labels(column), *reversed(header.notes)]:
        # CF's conventions allow 6:0:0.
        padded = re.sub(r"(?<=\d:)(\d)(?!\d)", r"0\1", text[:1000])
        if not (match := SINCE.search(padded)):
            continue
        # The year 1 may be that of the Julian calendar.
        rest = r"[ T_]?[-+:]?\d" if text in header.notes else r" ?[-+:]?\w"
        is_odd = re.match(rest, padded[match.end() :]) or re.match(r"0\d{3}", match[3])
        if is_odd and not epoch:
            raise ValueError(f"the date in {text!r} is not understood; give it as epoch")
        rows = [list(row) for row in header.rows]
        for row in (row for row in rows if row[column : column + 1] == [text]):
            row[column] = padded[: match.end(2)] + padded[match.end() :]
        unit = [""] * column + [f"[{match[1].lower()}]"]
        notes = [note for note in header.notes if note != text]
        return replace(header, rows=[*rows, unit], notes=notes), epoch or match[3]
    return header, epoch


def date_in(texts: list[str]) -> str | None:
    """The first of these that holds a date."""
    return next((text.strip()[:80] for text in texts if ANY_DATE.search(text[:1000])), None)
