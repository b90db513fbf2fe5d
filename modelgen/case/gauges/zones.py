"""Time zones: offsets, abbreviations, and places that keep summer time."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from modelgen.case.gauges.dates import OFFSET

HOURS = {
    "Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "BST": 1, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2,
    "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "JST": 9, "AWST": 8, "ACST": 9.5, "ACDT": 10.5,
    "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "HST": -10, "AKST": -9, "AKDT": -8,
    "PST": -8, "PDT": -7, "MST": -7, "MDT": -6, "CST": -6, "CDT": -5, "EST": -5, "EDT": -4,
    "AST": -4, "ADT": -3,
}  # fmt: skip
# Other countries use these too. Only a change to or from summer time shows which is meant.
SHARED = ("CST", "BST", "AST")
IN_LABEL = re.compile(rf"(?<![A-Za-z])((?:UTC|GMT)(?:{OFFSET})?|{'|'.join(HOURS)})(?![A-Za-z])")
HINT = 'time_zone = "+01:00" or "Europe/Paris"'


def zone_in(label: str) -> str:
    """The zone that a header names, as in "Date Time, GMT+01:00". Two names do not say which."""
    names = IN_LABEL.findall(re.sub(r"(?<=UTC|GMT)\s*([-+])\s*([\d:]+)\s*(h\b)?", r"\1\2 ", label))
    return "/".join(names)


def offsets(wall: Any, zones: Sequence[str], given: str | None, places: Sequence[str]) -> Any:
    """Seconds east of Greenwich for each stamp, or None if unknown. Raises ValueError."""
    known = {zone: _offset(zone) for zone in set(zones)}
    if len(known) == 1 and zones[0] in SHARED:
        known[zones[0]] = None
    stated = np.array([known[zone] for zone in zones], dtype=float)
    unknown = np.isnan(stated)
    if given is not None:
        fixed = _offset(given)
        east = _local(wall, given, places) if fixed is None else np.full(len(wall), fixed)
        if (clashes := np.flatnonzero(~unknown & (stated != east))).size:
            row = clashes[0]
            raise ValueError(f"{places[row]} is in {zones[row]}, but time_zone is {given}")
        return east
    if unknown.any() and (len(known) > 1 or "/" in zones[0]):
        row = int(unknown.argmax())
        cause = f"the zone {zones[row]} is unclear" if zones[row] else "this time has no zone"
        raise ValueError(f"{places[row]}: {cause}; give {HINT}")
    return None if unknown.any() else stated


def _offset(zone: str) -> float | None:
    """GMT+1 is east of Greenwich, as loggers mean it. dateutil follows POSIX, where it is west."""
    if match := re.fullmatch(r"(?:UTC|GMT)? ?([-+])([01]?\d):?([0-5]\d)?", zone.upper()):
        return float(f"{match[1]}1") * (3600 * int(match[2]) + 60 * int(match[3] or 0))
    return 3600.0 * HOURS[zone.upper()] if zone.upper() in HOURS else None


def _local(wall: Any, name: str, places: Sequence[str]) -> Any:
    """The hour that autumn repeats is in summer time until the clock has gone back."""
    try:
        zone = ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone; give one such as {HINT}") from None
    east, last = [], -np.inf
    for place, seconds in zip(places, wall.tolist(), strict=True):
        moment = datetime(1970, 1, 1) + timedelta(seconds=seconds)
        before, after = (
            (zone.utcoffset(moment.replace(fold=fold)) or timedelta()).total_seconds()
            for fold in (0, 1)
        )
        if before < after:
            raise ValueError(
                f"{place}: clocks in {name} skipped {moment}; "
                'for a logger that keeps one time all year, give an offset, as time_zone = "+01:00"'
            )
        east.append(before if seconds - before > last else after)
        last = seconds - east[-1]
    return np.array(east)
