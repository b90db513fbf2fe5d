"""A value that follows a table in time."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from modelgen.case.gauges.clock import ELAPSED
from modelgen.case.gauges.record import Record, read_record
from modelgen.case.table import Table


@dataclass(frozen=True, eq=False)
class Series:
    """Before its first time and after its last, the value is that of the nearest row.

    At t = 0 it is the value from before any jump, so that the start does not take that in.
    """

    rows: tuple[tuple[float, float], ...]
    interpolation: str
    # What was taken from a file: its lines, its times and its values.
    taken: tuple[str, ...] = ()
    names = frozenset({"t"})

    @property
    def plain(self) -> dict[str, Any]:
        """What a case would say to give this series."""
        return {"table": [list(row) for row in self.rows], "interpolation": self.interpolation}

    @property
    def text(self) -> str:
        return f"a table of {len(self.rows)} rows"

    @cached_property
    def _columns(self) -> Any:
        return np.array(self.rows).T.copy()

    def evaluate(self, values: Mapping[str, Any], backend: Any = None) -> Any:
        times, levels = self._columns
        time = np.where(np.equal(values["t"], 0), -np.finfo(float).tiny, values["t"])
        if self.interpolation == "linear":
            return np.interp(time, times, levels)
        return levels[np.maximum(np.searchsorted(times, time, side="right") - 1, 0)]

    def integral(self, start: float, end: float) -> float:
        """The exact integral over time, summed piece by piece so that short spans lose nothing."""
        if end < start:
            return -self.integral(end, start)
        times = self._columns[0]
        first, last = np.searchsorted(times, (start, end), side="right")
        edges = np.r_[start, times[first:last], end]
        return float(np.diff(edges) @ self.evaluate({"t": (edges[:-1] + edges[1:]) / 2}))

    def breakpoints(self, values: Mapping[str, Any], end: float) -> list[float]:
        """The times within (0, end) at which the value or its slope changes."""
        times, levels = self._columns
        with np.errstate(all="ignore"):
            slopes = np.r_[0, np.diff(levels) / np.diff(times), 0]
        changes = ~np.isclose(slopes[1:], slopes[:-1], rtol=1e-9, atol=0)
        if self.interpolation == "step":
            changes = np.r_[False, np.diff(levels) != 0]
        return sorted({float(time) for time in times[changes] if 0 < time < end})


@dataclass(frozen=True)
class Placed:
    """A record with its times in the run. `place_series` leaves it in a series' table."""

    record: Record
    times: Any
    KEY = "placed record"


def read_series(table: Table, folder: Path, unit: str | None) -> Series:
    """From rows in the case, or from a file relative to `folder`."""
    source = "table" if "table" in table else "file"
    placed = table.raw(Placed.KEY, None)
    if not isinstance(placed, Placed):
        record = read_record(table, folder, np.inf, prefer_dates=False)
        if record.clock.kind != ELAPSED:
            raise table.error(source, "dates cannot be used here; give times from the start")
        placed = Placed(record, *record.clock.readings.values())
    rows = np.c_[placed.times, placed.record.levels(unit)]
    rows = rows[~np.isnan(rows[:, 1])]
    if not np.isfinite(rows).all():
        raise table.error(source, "a series needs finite numbers")
    interpolation = table.choice("interpolation", ("linear", "step"), "linear")
    taken = placed.record.taken(unit) if placed.record.taken else ()
    return Series(tuple(zip(*rows.T.tolist(), strict=True)), interpolation, tuple(taken))
