"""Units as headers spell them."""

import re

import numpy as np

from modelgen.units import read_unit, to_si

Words = dict[str, str]
# Words that are units wherever a label has them, by their spellings in lower case.
TIMES = {
    "s": "s sec secs second seconds sekunden secondes",
    "ms": "ms msec millis milliseconds",
    "min": "min mins minute minutes minuten",
    "h": "h hr hrs hour hours std stunden heures horas",
    "day": "d day days tag tage tagen jour jours días dias dagen giorni",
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
# These are units only at the end of a label, and where they fit.
FURTHER = {
    **{unit: unit.lower() for unit in ("km", "ksi", "psf", "ksf", "tsf", "pcf", "cP", "MN", "MW")},
    "mD": "md mdarcy millidarcy millidarcies",
    "darcy": "darcy darcys darcies",
    "microdarcy": "µd μd microdarcy",
    "nanodarcy": "nanodarcy",
    "%": "% percent pct",
    "Pa": "pascal pascals",
    "kPa": "kpa kpaa kpag kilopascal kilopascals",
    "MPa": "mpa megapascal megapascals",
}
FACTOR = re.compile(r"[x×*/] ?10|10\^|\b1[eE]-?\d|(?i:tenths|hundredths|thousands|zehntel)")
# These change a reading too, but leave its unit to be seen.
CALIBRATION = re.compile(
    rf"{FACTOR.pattern}|[\[(]0[.,]\d+ ?[^\W\d]|[\[(]10+ ?[^\W\dcm]"
    r"|(?i:\b(log10|sqrt)|\b(log|ln|lg)[_(])"
)
RESPELLINGS = (
    (
        r"(?i)(?:[°º*�]|(?-i:\bo(?=[CF]))|\bdeg(?:rees?)?\.?)[ _]?([CF])(?:elsius|ahrenheit)?\b",
        r" deg\1",
    ),
    (r"(?i)(?<![a-z])(mm?|cm|ft|in)[ _]?(?:H[2₂][O0]|of water|WS|WC)\b", r"\1H2O"),
    (r"(?i)\bk pa\b", "kPa"),
    (r"\b([MGh]) Pa\b", r"\1Pa"),
    (r"(?i)^(temp\w*_)([cf])$", r"\1deg\2"),
    (r"(?i)cubic feet per second", "cfs"),
    (r"[ _]per[ _]", "/"),
    (r"\b(mm|cm|m|ft)([23])\b", r"\1^\2"),
)


def respelled(text: str) -> str:
    for pattern, plain in RESPELLINGS:
        text = re.sub(pattern, plain, text.replace("℃", "°C"))
    return text.strip()


def known(word: str, words: Words) -> str | None:
    spellings = (unit for unit, names in words.items() if word.lower() in names.split())
    return None if word in ("mPa", "Mm", "Ms") else next(spellings, None)


def spelled(text: str, words: Words, expected: str | None) -> str:
    """A logger's spelling as a case would have it. One letter is respelled only where it fits."""
    text = respelled(text)
    unit = known(text, words)
    return unit if unit and (len(text) > 1 or fits(unit, expected)) else text


def trailing_unit(label: str, expected: str | None) -> str | None:
    """The unit that ends a name, as in k_mD or E (MPa). A short or plain word is left in doubt."""
    if bracketed := re.search(r"[\[(]([^\[\]()]+)[\])]$", label):
        unit = spelled(bracketed[1], MEASURES, expected)
        return unit if fits(unit, expected) else None
    last = re.search(r"[\s_,/]([^\W\d_]{2,}|%)$|(%)$", label)
    if not last or last[1] in ("bar", "foot") or re.search(rf"{FACTOR.pattern}|[\s_]\d", label):
        return None
    found = known(last[1] or last[2], MEASURES | FURTHER)
    return found if found and fits(found, expected) else None


def is_unit(text: str) -> bool:
    try:
        read_unit(text)
    except ValueError:
        return False
    return bool(text.strip())


def fits(unit: str, expected: str | None) -> bool:
    try:
        to_si(1.0, unit, expected)
    except ValueError:
        return False
    return expected is not None


def as_water(unit: str) -> str | None:
    """The pressure of a column of water whose height has this unit."""
    lengths = ("m", "cm", "mm", "ft", "in")
    return next((f"{length}H2O" for length in lengths if same(unit, length)), None)


def same(first: str | None, second: str | None) -> bool:
    if not (first and second and fits(first, second)):
        return False
    marks = np.array([0.0, 1.0])
    return np.allclose(to_si(marks, first), to_si(marks, second), rtol=1e-9, atol=0)
