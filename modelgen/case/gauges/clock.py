"""The times of a record: seconds from the start of the run, or dates that need an origin."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from modelgen.case.gauges.dates import ORDERS, read_stamps
from modelgen.case.gauges.zones import offsets, zone_in
from modelgen.case.table import Table

ELAPSED, UNIVERSAL, LOCAL, UNDATED = "elapsed times", "a zone", "no zone", "no date"
FORMATS = {
    "day-first": r"(dd|tt|jj)\W?mm",
    "month-first": r"mm\W?dd",
    "year-first": r"yy\W?mm\W?dd",
}


@dataclass(frozen=True)
class Clock:
    """`readings` has the seconds under each order of day and month that the record allows.

    Only clocks of one `kind` can be compared. `offsets` are those of the zones that it is in.
    Elapsed times have a `unit`, if one was stated. A record begins `lead` seconds before its first
    row, if it counts from an epoch. `doubt` says why a file's numbers may be no such times.
    """

    readings: dict[str, Any]
    kind: str = ELAPSED
    offsets: frozenset[float] = frozenset()
    unit: str | None = None
    lead: float = 0.0
    doubt: str = ""


class Falling(ValueError):
    """The times are not in order."""


def counted(seconds: Any, places: Sequence[str], kind: str = ELAPSED) -> Clock:
    """From times that leave no doubt. Raises ValueError if they fall."""
    if (row := _first_fall(seconds)) is not None:
        pair = f"{seconds[row]:g} follows {seconds[row - 1]:g}" if kind == ELAPSED else "they do"
        raise Falling(f"{places[row]}: the times must not fall, but {pair}")
    return Clock({"": seconds}, kind)


def dated(table: Table, stamps: Sequence[str], places: Sequence[str], label: str = "") -> Clock:
    """From dates. `label` may give their order or their zone. Raises ValueError."""
    shown = [order for order, form in FORMATS.items() if re.search(form, label, re.IGNORECASE)]
    order = table.choice("date_order", ORDERS) if "date_order" in table else None
    walls, zones = read_stamps(stamps, places, order or next(reversed(shown), None))
    heading = zone_in(label)
    zones = [zone or heading for zone in zones]
    given = str(table.raw("time_zone")) if "time_zone" in table else None
    readings, falls, faults, east = {}, [], [], None
    for tried, wall in walls.items():
        try:
            shifts = offsets(wall, zones, given, places)
        except ValueError as error:
            faults.append(error)
            continue
        seconds = wall if shifts is None else wall - shifts
        if (row := _first_fall(seconds)) is None:
            readings[tried], east = seconds, shifts
        else:
            falls.append(row)
    if falls and not readings:
        row = max(falls)
        raise Falling(
            f"{places[row]}: the times must not fall, but {stamps[row]} follows {stamps[row - 1]}; "
            'sort the rows, or if the clocks went back give time_zone, such as "Europe/Paris"'
        )
    if not readings:
        raise faults[0]
    if east is None:
        return Clock(readings, f"the zone {zones[0]}" if zones[0] else LOCAL)
    return Clock(readings, UNIVERSAL, frozenset(east.tolist()))


def _first_fall(seconds: Any) -> int | None:
    falls = np.flatnonzero(np.diff(seconds) < 0)
    return int(falls[0]) + 1 if falls.size else None
