"""What a header says and no rule has used. It is named in a warning, since it may be a unit."""

import re
import warnings

from modelgen.case.gauges.header import Header, is_time_label
from modelgen.case.gauges.spellings import (
    CALIBRATION,
    FURTHER,
    MEASURES,
    TIMES,
    as_water,
    fits,
    known,
    respelled,
    same,
)
from modelgen.case.table import Table
from modelgen.errors import ModelWarning

WORD = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*|[%‰]")
NOT_LATIN = re.compile(r"[^\W\0-\u024f\u0370-\u03ff]")
NOTED_FACTOR = re.compile(r"(?i)\b(scale[ _]?factor|multiplier|tenths)\b|\s[x×] ?10+\b")
PLACE = re.compile(r"\bat \d[\d.]* ?\w+")
# Names of quantities and what qualifies them. Any word that is not here could be a unit.
PLAIN = """time elapsed since start of the at value values data reading measured observed mean avg
average min max total net initial load loading force stress traction surcharge pressure press pres
pore water fluid air soil rock ground surface top bottom base left right wall well abs absolute
gauge excess effective vertical horizontal normal shear suction temperature temp heat flux flow
inflow rate rain rainfall source displacement disp settlement strain modulus young youngs bulk
stiffness strength permeability perm conductivity viscosity density porosity concentration
sigma rho eta depth elevation height easting northing east north distance""".split()  # noqa: SIM905


def warn_of_unread(
    table: Table, key: str, header: Header, column: int, expected: str | None, unit: str | None
) -> None:
    """`unit` is what the column is read in, if anything, and `key` is the case's key for it."""
    labels, wanted = header.labels(column), f"count as {unit or expected or 'they stand'}"
    said = [*header.notes, *header.remarks]
    notes = [note for note in said if NOTED_FACTOR.search(note[:1000])] * (key == "unit")
    factor = next(filter(CALIBRATION.search, labels), None) or next(iter(notes), None)
    if factor and (key == "unit" or key not in table):
        doubt = f"the header's {factor[:80]!r} may hold a factor"
        key = "scale" if key == "unit" else key
    elif unit:
        return
    elif unread := _unread_label(header, labels, expected, table.key):
        doubt = f"the header's {unread!r} may hold a unit that is not understood"
    elif merged := _merged_label(header, column, expected):
        doubt = f"the header's {merged!r} may stand over this column too"
    elif note := next((n for n in said if _has_unit(n, expected)), None):
        doubt = f"the note {note.strip()[:80]!r} may give a unit"
    else:
        return
    warnings.warn(
        f"{table.key}: {doubt}, so its numbers {wanted}; give {key}", ModelWarning, stacklevel=2
    )


def _unread_label(header: Header, labels: list[str], expected: str | None, key: str) -> str | None:
    plain = {*PLAIN, *map(str.lower, WORD.findall(key))}
    # Programs name their arrays freely, and a pure number has no unit to look for.
    is_open = not header.by_program and expected not in (None, "1")
    for row, label in enumerate(labels):
        whole = re.findall(r"[^\W\d_]+|[%‰]", text := PLACE.sub("", label))
        if any(_is_unit(word, expected) for word in whole[not row :] if word.lower() not in plain):
            return label
        words = WORD.findall(text)
        # The first word of a name may be a symbol, an instrument's tag, or "time" in any language.
        named = not row and words and (len(words[0]) < 4 or is_time_label(words[0]))
        others = words[bool(named and not NOT_LATIN.search(words[0])) :]
        is_plain = (w.lower() in plain or re.fullmatch("[a-zA-Z]|[xyz]{2}", w) for w in others)
        if is_open and not all(is_plain):
            return label
    return None


def _merged_label(header: Header, column: int, expected: str | None) -> str | None:
    """A cell that spans several columns is saved in the first of them."""
    for row in header.rows[:-1]:
        left = [label for label in row[: column + 1] if label]
        if left and not any(row[column : column + 1]) and _has_unit(left[-1], expected):
            return left[-1]
    return None


def _is_unit(word: str, expected: str | None) -> bool:
    """Whether a word is a unit in which such a column could be."""
    unit = known(word, TIMES if expected == "s" else MEASURES | FURTHER)
    if expected is None:
        return len(word) > 1 and bool(unit)
    unit = unit or word
    is_water = fits("Pa", expected) and as_water(unit)
    return bool(is_water) or (fits(unit, expected) and not same(unit, expected))


def _has_unit(note: str, expected: str | None) -> bool:
    words = TIMES if expected == "s" else MEASURES | FURTHER
    found = re.findall(r"(?:(?<=\bin )|(?<=[\[(]))\w\b|\w{2,}", respelled(note[:1000]))
    units = [unit for word in found if (unit := known(word, words)) and unit != expected]
    is_foreign = expected not in (None, "1") and NOT_LATIN.search(note)
    return bool(is_foreign) or any(_is_unit(unit, expected) for unit in units)
