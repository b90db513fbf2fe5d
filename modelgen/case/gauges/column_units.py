"""The unit of a column. One that its header states is applied or refused, and never dropped."""

import re
import warnings
from typing import Any

from modelgen.case.gauges.header import Header
from modelgen.case.gauges.spellings import (
    FACTOR,
    MEASURES,
    TIMES,
    Words,
    as_water,
    fits,
    is_unit,
    known,
    respelled,
    same,
    spelled,
    trailing_unit,
)
from modelgen.errors import ModelWarning
from modelgen.units import read_unit

# A head that may include the height of the gauge is not a pressure.
PRESSURE_HEAD = re.compile(r"((pressure|water)[ _]?)?head(?![a-z])|druckhöhe", re.IGNORECASE)
WATER_LEVEL = re.compile(r"head|level|lvl|stage|depth|drawdown|elev", re.IGNORECASE)
HEIGHT_OF_WATER = re.compile(
    r"(ground)?water[ _]?(level|depth|table)|drawdown|((river|tide|sea|lake|ga[u]?ge|gw|hydraulic)"
    r"[ _]?)?(level|lvl|stage|depth|height|head|elev(ation)?|pegel|niveau|nivel)(?![a-z])",
    re.IGNORECASE,
)
DOWNWARD = re.compile(r"depth[ _]to|below|drawdown|(?<![a-z])(m?bgl|m?btoc|dtw)(?![a-z])", re.I)
SERIAL_NUMBERS = re.compile(r"\s*\([^()]*(S/N|LBL|SN):[^()]*\)|\s*#\d+$")


def column_unit(header: Header, column: int, expected: str | None, given: Any, key: str) -> Any:
    """The unit to read a column in, or None. `given` is the case's `key`. Raises ValueError."""
    labels = [SERIAL_NUMBERS.sub("", label) for label in header.labels(column)]
    words = TIMES if key == "time_unit" else MEASURES
    trailing = next(filter(None, (trailing_unit(label, expected) for label in labels)), None)
    if header.by_program:
        if trailing and given is not None and not same(trailing, str(given)):
            _pass_over(trailing, key, given)
        return trailing if given is None else str(given)
    stated, doubt = _stated(labels, words, expected)
    if given is not None:
        given = spelled(str(given), words, expected)
        read_unit(given)
        # One that this value cannot have is loose, as kg/cm2 is, or is a raw signal's.
        is_possible = stated and (
            fits(stated, expected) or (fits("Pa", expected) and as_water(stated))
        )
        if stated and expected and not is_possible:
            _pass_over(stated, key, given)
        elif stated and not (same(stated, given) or same(as_water(stated), given)):
            raise ValueError(f"the header says {stated}, but {key} is {given}")
    elif doubt and not stated:
        raise ValueError(
            f"the header's {doubt!r} is not a unit; give {key}"
            + ", and scale for any factor" * (key == "unit")
        )
    elif not stated:
        stated = trailing or _noted(header, labels, words, expected, key)
    unit = given or stated
    is_head = any(map(PRESSURE_HEAD.match, labels))
    if (is_head or any(map(HEIGHT_OF_WATER.match, labels))) and not unit and fits("Pa", expected):
        raise ValueError(f'{labels[0]!r} has no unit; give one, such as {key} = "mH2O" or "Pa"')
    if unit and fits("Pa", expected) and (water := as_water(unit)):
        if not is_head:
            raise ValueError(
                f"{unit} cannot be converted to {expected}; "
                f'if it is the height of water above this place, give {key} = "{water}"'
            )
        return water
    return unit


def check_sense(header: Header, column: int, unit: str | None) -> None:
    """Raise ValueError if a depth down to the water is to be read as a pressure."""
    if unit and unit.endswith("H2O") and any(map(DOWNWARD.search, header.labels(column))):
        raise ValueError(
            f"{header.name(column)!r} grows as the pressure falls; give scale = -1, and as offset "
            f'the pressure at which it reads zero, such as "5 {unit}"'
        )


def _pass_over(stated: str, key: str, given: object) -> None:
    warnings.warn(f"the header's {stated} is passed over, since {key} is {given}", ModelWarning, 3)


def _stated(labels: list[str], words: Words, expected: str | None) -> tuple[Any, Any]:
    """The unit in these labels, and what stands where one should but cannot be read."""
    bracketed = [
        text
        for label in labels
        for text in re.findall(r"[\[(]((?:[^\[\]()]|\(.*?\))+)[\])]", label)
    ]
    # Alone, "t" and "T" are far likelier to be labels than tonnes and teslas.
    below = [label for label in labels[1:] if label not in ("t", "T", "P", "u")]
    units = [unit for text in bracketed + below if is_unit(unit := spelled(text, words, expected))]
    fitting = [unit for unit in units if fits(unit, expected)]
    if other := next((unit for unit in fitting if not same(unit, fitting[0])), None):
        raise ValueError(f"the header says both {fitting[0]} and {other}; remove one")
    if units:
        return (fitting or units)[0], None
    doubts = (m[1] for label in labels if (m := re.search(r"[\[(]([^\[(]+)[\])]$", label)))
    doubt = next((text for text in doubts if text != "-"), None)
    bare = [respelled(label.replace(doubt or "", "")) for label in labels]
    found = {unit for label in bare for unit in _unbracketed(label, words, expected)}
    if len(found) == 1 and not any(map(FACTOR.search, labels)):
        return found.pop(), None
    return None, doubt or (labels[-1] if found else None)


def _unbracketed(label: str, words: Words, expected: str | None) -> list[str]:
    """Units as in "Pres, kPa", "time_h" or "q kg/m2/s", but not as in "T at 5 cm"."""
    label = re.sub(r"(?<![^\W_])(?<![-^])\d[\d.]*[ _]?[^\W\d_]+", "", label)
    tails = [label[mark.end() :] for mark in re.finditer(r"[\s_,/]+", label)]
    # A tail that is surely meant as a unit counts even if it does not fit, so that it is refused.
    for tail in filter(is_unit, tails):
        after_comma = label.removesuffix(tail).rstrip().endswith(",")
        compound = re.search(r"/|-\d", tail)
        signal = re.fullmatch(r"[mµk]?V|[mµ]A|k?Hz|%", tail)
        if compound or (after_comma and (fits(tail, expected) or signal)):
            return [tail]
    parts = re.findall(r"[^\W_]+", label)
    found = [(part, unit) for part in parts if (unit := known(part, words))]
    # One letter, or "bar", may as well be a subscript or a plain word.
    return [
        unit
        for part, unit in found
        if (len(part) > 1 and part != "bar")
        or (part == "m" and WATER_LEVEL.search(label))
        or (part == parts[-1] and part not in "cfkDMHS" and (fits(unit, expected) or "," in label))
    ]


def _noted(
    header: Header, labels: list[str], words: Words, expected: str | None, key: str
) -> str | None:
    """The unit that a note gives this column by name. One that is likely its own is refused."""
    for note in reversed(header.notes):
        text = respelled(note[:1000])
        listed = re.search(r"(?i)\bunits?\b\W*(.*)", text)
        pairs = re.findall(r"(\w*)\s*(?:\bin |[\[(])([^\s\])(,;]+)", text)
        pairs += [("", word) for word in re.findall(r"[^\s,;:=]+", listed[1])] if listed else []
        for name, word in pairs:
            unit = known(word.rstrip("."), words)
            if not unit or not (fits(unit, expected) or (as_water(unit) and fits("Pa", expected))):
                continue
            if name.casefold() in map(str.casefold, labels):
                return unit
            is_likely = listed or (note == header.notes[-1] and not labels) or len(pairs) > 1
            if is_likely and not same(unit, expected):
                raise ValueError(f"the note {note.strip()!r} may give the unit {unit}; give {key}")
    return None
