"""From dates to the time of the run. Every dated record of a case shares one time zero."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from modelgen.case.gauges.clock import ELAPSED, LOCAL, UNDATED, UNIVERSAL, Clock, dated
from modelgen.case.gauges.dates import ORDERS
from modelgen.case.gauges.record import Record
from modelgen.case.gauges.zones import HINT
from modelgen.case.table import Table
from modelgen.errors import CaseError


def read_origin(raw: Any, key: str) -> Clock:
    """From a TOML date or a string."""
    try:
        clock = dated(Table({}), [str(raw).strip()], [key])
    except ValueError as error:
        raise CaseError(str(error)) from None
    if len({float(seconds[0]) for seconds in clock.readings.values()}) > 1:
        raise CaseError(f"{key}: {raw} may be day-first or month-first; write it as 2024-01-30")
    return clock


def elapsed_times(records: Sequence[Record], origin: Clock | None) -> list[Any]:
    """Each record's seconds from the origin, or else from the earliest date in any of them."""
    stamped = [record for record in records if record.clock.kind != ELAPSED]
    _check_kinds(stamped)
    zero = _zero(origin, stamped) if origin and stamped else None
    # Records that leave the order of day and month open are taken to have the same one.
    first, *others = (_from_zero(records, order, zero) for order in ORDERS)
    if any(not np.array_equal(a, b) for other in others for a, b in zip(first, other, strict=True)):
        record = next(record for record in stamped if _is_open(record.clock))
        choices = " or ".join(f'"{order}"' for order in record.clock.readings)
        raise record.table.error(
            "date_order", f"the dates do not show which number is the day; give {choices}"
        )
    return first


def _from_zero(records: Sequence[Record], order: str, zero: float | None) -> list[Any]:
    clocks = [record.clock for record in records]
    times = [c.readings.get(order, next(iter(c.readings.values()))) for c in clocks]
    pairs = [(seconds, clock.kind != ELAPSED) for seconds, clock in zip(times, clocks, strict=True)]
    if zero is None:
        firsts = (t[0] - c.lead for t, c in zip(times, clocks, strict=True) if c.kind != ELAPSED)
        zero = min(firsts, default=0)
    # Seconds since 1970 are good to a microsecond.
    return [np.round(seconds - zero, 6) if is_dated else seconds for seconds, is_dated in pairs]


def _is_open(clock: Clock) -> bool:
    first, *others = clock.readings.values()
    return any(not np.array_equal(first, other) for other in others)


def _check_kinds(records: Sequence[Record]) -> None:
    for record in records:
        if record.clock.kind != records[0].clock.kind:
            vague, other = sorted((record, records[0]), key=lambda r: r.clock.kind == UNIVERSAL)
            undated = UNDATED in (vague.clock.kind, other.clock.kind)
            raise CaseError(
                f"{vague.table.key}: its times have {vague.clock.kind}, but those of "
                f"{other.table.key} have {other.clock.kind}; "
                + ("give both their dates" if undated else f"give {HINT}")
            )


def _zero(origin: Clock, records: Sequence[Record]) -> float:
    """An origin with no zone is read on the records' own clock, if they keep to one."""
    seconds = float(next(iter(origin.readings.values()))[0])
    key, kind = records[0].table.key, records[0].clock.kind
    zones = {offset for record in records for offset in record.clock.offsets}
    if kind == UNDATED:
        raise CaseError(f"{key}: its times have no date, so they cannot be set against an origin")
    if origin.kind == LOCAL and len(zones) > 1:
        raise CaseError(
            f"{key}: the dates are in several zones, so the origin needs one too, "
            "as in 2024-01-30T00:00:00+01:00"
        )
    if origin.kind not in (LOCAL, kind):
        raise CaseError(
            f"{key}: its times have {kind}, but the origin has {origin.kind}; give {HINT}, "
            "or an origin with no zone"
        )
    return seconds - sum(zones) if origin.kind == LOCAL else seconds
