"""Sets all the series of a case on the run's clock, before any one of them is read as a value."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from modelgen.case.gauges.clock import ELAPSED
from modelgen.case.gauges.origin import elapsed_times, read_origin
from modelgen.case.gauges.record import Record, read_record
from modelgen.case.maps import is_map
from modelgen.case.series import Placed
from modelgen.case.table import Table
from modelgen.errors import CaseError, ModelWarning

# The tables that may hold series. Those of parameters may hold values in space too.
PARAMETERS = ("parameters", "regions")
SECTIONS = ("boundary", "sources", "wells", "stages", *PARAMETERS)
# A logger has stopped if it misses this many readings in a row, over this share of the run.
MISSED, VISIBLE = 10, 0.02
# The share of the run that a file's times should span, without a unit in its header and with one.
SHORT_SPAN, SLIGHT_SPAN = 0.05, 0.001


def place_series(case: Table, time: Table, folder: Path, end: float) -> None:
    """Give each series in `case` its record and its times, and read `time.origin`."""
    origin = None
    if "origin" in time:
        origin = read_origin(time.raw("origin"), time.path("origin"))
        time.resolved["origin"] = str(time.raw("origin"))
    found: dict[str, dict[str, Any]] = {}
    for name in SECTIONS:
        if name in case:
            case.entries[name] = _copied(case.raw(name), name, found)
    for key in [key for key, raw in found.items() if is_map(Table(raw, key), folder)]:
        if not key.startswith(PARAMETERS):
            raise CaseError(
                f"{key}: only a parameter or an initial value can be a file over space, such as a "
                "mesh, a raster or a netCDF grid; a series is a table of text or a workbook"
            )
        del found[key]
    records = [
        read_record(Table(raw, key), folder, end, bool(origin)) for key, raw in found.items()
    ]
    for raw, record, times in zip(
        found.values(), records, elapsed_times(records, origin), strict=True
    ):
        raw[Placed.KEY] = Placed(record, times)
        _warn_outside(record, times, end)
        _warn_of_silence(record, times, end)
        if record.noted_date and (origin or any(r.clock.kind != ELAPSED for r in records)):
            warnings.warn(
                f"{record.table.key}: its times count from time zero, and not from the date in "
                f"{record.noted_date!r}; give epoch = the date from which they count",
                ModelWarning,
                stacklevel=2,
            )


def _copied(raw: Any, key: str, found: dict[str, dict[str, Any]]) -> Any:
    """A copy, since the caller's lists are not ours to change. Its series are added to `found`."""
    if isinstance(raw, list | tuple):
        return [_copied(part, f"{key}[{index}]", found) for index, part in enumerate(raw)]
    if not isinstance(raw, Mapping):
        return raw
    if "." in key and any(not isinstance(raw.get(name, {}), Mapping) for name in ("table", "file")):
        found[key] = dict(raw)
        return found[key]
    return {name: _copied(part, f"{key}.{name}", found) for name, part in raw.items()}


def _warn_outside(record: Record, times: Any, end: float) -> None:
    """A table may well end on a value to be held, but a gauge should cover the run."""
    if len(times) < 2 or not times.any():
        return
    is_gauge = record.clock.kind != ELAPSED and "file" in record.table
    is_inferred = "file" in record.table and "time_unit" not in record.table
    least = SLIGHT_SPAN if record.clock.unit else SHORT_SPAN
    slack = np.median(np.diff(times))
    if times[0] >= end or times[-1] <= 0:
        cause = "lies outside the run, so one value holds throughout"
    elif is_gauge and (times[0] > slack or times[-1] < end - slack):
        cause = "covers only part of the run, and beyond it the nearest value holds"
    elif (
        is_inferred and not record.clock.doubt and 0 < np.ptp(np.clip(times, 0, end)) < least * end
    ):
        cause = "covers very little of the run, unless time_unit says that this is meant"
    else:
        return
    check = "its unit of time" if record.clock.kind == ELAPSED else "time.origin and time.end"
    warnings.warn(
        f"{record.table.key}: the table {cause}. It spans {times[0]:g} to {times[-1]:g} s, "
        f"and the run 0 to {end:g} s; check {check}",
        ModelWarning,
        stacklevel=2,
    )


def _warn_of_silence(record: Record, times: Any, end: float) -> None:
    """Rows that are missing altogether are a gap too, in a record that keeps a regular beat."""
    table, spans = record.table, np.diff(times)
    is_logged = record.clock.kind != ELAPSED and "file" in table and len(spans) > MISSED
    is_meant = table.raw("interpolation", None) == "step" or table.raw("gaps", None) == "bridge"
    if not is_logged or is_meant:
        return
    beat, within = np.median(spans), np.diff(np.clip(times, 0, end))
    row = int(np.argmax(within))
    is_regular = beat > 0 and np.isclose(spans, beat, rtol=0.1).mean() > 0.9
    if is_regular and spans[row] > MISSED * beat and within[row] > VISIBLE * end:
        warnings.warn(
            f"{table.key}: it has a reading every {beat:g} s, but none from t = {times[row]:g} to "
            f'{times[row + 1]:g} s, where a straight line is drawn; give gaps = "bridge" if that '
            "will do",
            ModelWarning,
            stacklevel=2,
        )
