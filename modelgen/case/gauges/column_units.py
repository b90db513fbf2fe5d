"""The unit of a column. One that its header states is applied or refused, and never dropped."""

import re
import warnings
from typing import Any

import numpy as np

from modelgen.case.gauges.header import Header
from modelgen.errors import ModelWarning
from modelgen.units import parse_unit, to_si

# Words that are units wherever a label has them, by their spellings in lower case.
TIMES = {
    "s": "s sec secs second seconds sekunden secondes",
    "ms": "ms msec millis milliseconds",
    "min": "min mins minute minutes minuten",
    "h": "h hr hrs hour hours std stunden heures horas",
    "day": "d day days tag tage jour jours días dias",
    "week": "week weeks",
    "month": "month months",
    "year": "yr yrs year years jahre",
}
MEASURES = {
    **{unit: unit.lower() for unit in ("Pa", "hPa", "MPa", "GPa", "mbar", "dbar")},
    **{unit: unit.lower() for unit in ("mm", "cm", "kN", "kW", "mmHg", "inHg")},
    **{unit: f"{unit} {unit}a {unit}g".lower() for unit in ("kPa", "bar", "psi")},
    "m": "m meter meters metre metres masl mamsl mbgl maod",
    "ft": "ft feet foot",
    "inch": "inch inches",
    "K": "k kelvin",
    "degC": "c °c degc celsius",
    "degF": "f °f degf fahrenheit",
    "ft^3/s": "cfs",
    **{f"{n}H2O": f"{n}h2o {n}ws {n}wc {n}ce {n}wk {n}ca" for n in ("m", "cm", "mm", "ft", "in")},
}
RESPELLINGS = (
    (r"(?i)(?:[°º*�]|\bdeg(?:rees?)?\.?)[ _]?([CF])(?:elsius|ahrenheit)?\b|℃", r"deg\1"),
    (r"(?i)(?<![a-z])(mm?|cm|ft|in)[ _]?(?:H[2₂][O0]|of water|WS|WC)\b", r"\1H2O"),
    (r"(?i)cubic feet per second", "cfs"),
    (r"[ _]per[ _]", "/"),
    (r"\b(mm|cm|m|ft)([23])\b", r"\1^\2"),
)
# A head that may include the height of the gauge is not a pressure.
PRESSURE_HEAD = re.compile(r"((pressure|water)[ _]?)?head(?![a-z])|druckhöhe", re.IGNORECASE)
WATER_LEVEL = re.compile(r"head|level|lvl|stage|depth|drawdown|elev", re.IGNORECASE)
SERIAL_NUMBERS = re.compile(r"\s*\([^()]*(S/N|LBL|SN):[^()]*\)|\s*#\d+$")


def column_unit(header: Header, column: int, expected: str | None, given: Any, key: str) -> Any:
    """The unit to read a column in, or None. `given` is the case's `key`. Raises ValueError."""
    labels = [SERIAL_NUMBERS.sub("", label) for label in header.labels(column)]
    words = TIMES if key == "time_unit" else MEASURES
    stated, doubt = _stated(labels, words, expected)
    if given is not None:
        given = _spelled(str(given), words, expected)
        parse_unit(given)
        if stated and not (_same(stated, given) or _same(_as_water(stated), given)):
            raise ValueError(f"the header says {stated}, but {key} is {given}")
    elif doubt and not stated:
        raise ValueError(f"the header's {doubt!r} is not a unit; give {key}")
    elif not stated:
        stated = _noted(header, labels, words, expected, key)
    unit = given or stated
    if unit and _fits("Pa", expected) and (water := _as_water(unit)):
        if not any(map(PRESSURE_HEAD.match, labels)):
            raise ValueError(
                f"{unit} cannot be converted to {expected}; "
                f'if it is the height of water above this place, give {key} = "{water}"'
            )
        return water
    return unit


def _stated(labels: list[str], words: dict[str, str], expected: str | None) -> tuple[Any, Any]:
    """The unit in these labels, and what stands where one should but cannot be read."""
    bracketed = [
        text
        for label in labels
        for text in re.findall(r"[\[(]((?:[^\[\]()]|\(.*?\))+)[\])]", label)
    ]
    # Alone, "t" and "T" are far likelier to be labels than tonnes and teslas.
    below = [label for label in labels[1:] if label not in ("t", "T", "P", "u")]
    units = [
        unit for text in bracketed + below if _is_unit(unit := _spelled(text, words, expected))
    ]
    fitting = [unit for unit in units if _fits(unit, expected)]
    if other := next((unit for unit in fitting if not _same(unit, fitting[0])), None):
        raise ValueError(f"the header says both {fitting[0]} and {other}; remove one")
    if units:
        return (fitting or units)[0], None
    doubt = next((text for text in bracketed if text != "-" and _ends(labels, text)), None)
    found = {unit for label in labels for unit in _within(label, words, expected)}
    if len(found) == 1:
        return found.pop(), None
    return None, doubt or (labels[-1] if found else None)


def _ends(labels: list[str], text: str) -> bool:
    return any(label[:-1].endswith(text) for label in labels)


def _within(label: str, words: dict[str, str], expected: str | None) -> list[str]:
    """Units without brackets, as in "Pres, kPa", "time_h" or "q kg/m2/s", but not "T at 5 cm"."""
    label = re.sub(r"(?<![\w^])\d[\d.]*[ _]?[^\W\d_]+|(?<=_)\d+_?[a-z]+", "", _respelled(label))
    last = re.split(r"[\s_,]+", label)[-1]
    for text in (last, last.partition("/")[2]):
        if "/" in text and _is_unit(text) and (expected is None or _fits(text, expected)):
            return [text]
    tail = label.rpartition(",")[2].strip() if "," in label else ""
    if _is_unit(tail) and (_fits(tail, expected) or re.fullmatch(r"[mµk]?V|[mµ]A|k?Hz|%", tail)):
        return [tail]
    found, parts = [], re.findall(r"[^\W_]+", label)
    for index, part in enumerate(parts):
        unit = _known(part, words)
        if unit and (len(part) == 1 or unit == "bar"):
            # These are also subscripts and plain words.
            level = unit == "m" and WATER_LEVEL.search(label)
            ends = index == len(parts) - 1 and (part == unit[0] or unit != "m" or level)
            is_sure = _fits(unit, expected) and part not in ("c", "f", "k", "D")
            unit = unit if level or (ends and (is_sure or "," in label)) else None
        found += [unit] if unit else []
    # Whatever follows a unit and a stroke is part of it.
    return [*found, label] if found and re.search(r"/.*/|\^", last) else found


def _noted(
    header: Header, labels: list[str], words: dict[str, str], expected: str | None, key: str
) -> str | None:
    """The unit that a note gives this column by name. Any other that would fit is pointed out."""
    for note in reversed(header.notes):
        text = _respelled(note)
        listed = re.search(r"(?i)\bunits?\b\W*(.*)", text)
        pairs = re.findall(r"(\w*)\s*(?:\bin |[\[(])([^\s\])(,;]+)", text)
        pairs += [("", word) for word in re.findall(r"[^\s,;:=]+", listed[1])] if listed else []
        for name, word in pairs:
            unit = _known(word.rstrip("."), words)
            if not unit or not (
                _fits(unit, expected) or (_as_water(unit) and _fits("Pa", expected))
            ):
                continue
            if name.casefold() in map(str.casefold, labels):
                return unit
            if not _same(unit, expected):
                doubt = f"the note {note.strip()!r} may give the unit {unit}; give {key}"
                if listed or (note == header.notes[-1] and not labels) or len(pairs) > 1:
                    raise ValueError(doubt)
                warnings.warn(f"{doubt}, or the numbers count as SI", ModelWarning, stacklevel=2)
    return None


def _respelled(text: str) -> str:
    for pattern, plain in RESPELLINGS:
        text = re.sub(pattern, plain, text.replace("℃", "°C"))
    return text.strip()


def _known(word: str, words: dict[str, str]) -> str | None:
    spellings = (unit for unit, names in words.items() if word.lower() in names.split())
    return None if word in ("mPa", "Mm", "Ms") else next(spellings, None)


def _spelled(text: str, words: dict[str, str], expected: str | None) -> str:
    """A logger's spelling as a case would have it. One letter is respelled only where it fits."""
    text = _respelled(text)
    unit = _known(text, words)
    return unit if unit and (len(text) > 1 or _fits(unit, expected)) else text


def _is_unit(text: str) -> bool:
    try:
        parse_unit(text)
    except ValueError:
        return False
    return bool(text.strip())


def _fits(unit: str, expected: str | None) -> bool:
    try:
        to_si(1.0, unit, expected)
    except ValueError:
        return False
    return expected is not None


def _as_water(unit: str) -> str | None:
    """The pressure of a column of water whose height has this unit."""
    lengths = ("m", "cm", "mm", "ft", "in")
    return next((f"{length}H2O" for length in lengths if _same(unit, length)), None)


def _same(first: str | None, second: str | None) -> bool:
    if not (first and second and _fits(first, second)):
        return False
    marks = np.array([0.0, 1.0])
    return np.allclose(to_si(marks, first), to_si(marks, second), rtol=1e-9, atol=0)
