"""A value in time, as the choice of steps sees it: its jumps, its bends and its pulses."""

import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from modelgen.case.expression import Expression
from modelgen.case.schema import Value
from modelgen.case.values import AXES
from modelgen.errors import ModelWarning
from modelgen.integration.in_time import Points, count, resolve
from modelgen.integration.intervals import Bounds, unresolved

FIRST_SPANS = 64
# A value that varies from point to point is watched at about twice this many.
WATCHED = 100
# "Just before" and "just after" a time, as a share of the run.
INSTANT = 1e-11
# A pulse of this share of the range is worth a warning, or damping the step after it.
ABRUPT = 0.1


class Outline(NamedTuple):
    """Samples in order of time, close enough together that the value hides nothing between."""

    time: Any
    point: Any
    value: Any


@dataclass(frozen=True, eq=False)
class Signal:
    """A value from `start` to `end`, at some `points` if it depends on position.

    A `sudden` one is zero before the run. A step takes in the whole of one that is `integrated`.
    """

    key: str
    value: Value
    start: float
    end: float
    instant: float
    points: Points = field(default_factory=dict)
    sudden: bool = False
    integrated: bool = False

    def at(self, times: Any, point: Any = None) -> Any:
        """The value at each time and every point, or at each time and its own `point`."""
        times = np.asarray(times, dtype=float)
        if point is None:
            times, point = times[:, None], np.arange(count(self.points))
        here = {name: coordinate[point] for name, coordinate in self.points.items()}
        values = self.value.evaluate({**here, "t": times}) + np.zeros_like(times + point)
        return np.where(np.isfinite(values), values, np.nan)

    def breaks(self) -> tuple[list[float], list[float]]:
        """The times of its jumps, and of its kinks."""
        if self.points or "t" not in self.value.names:
            return [], []
        known = np.array(self.value.breakpoints({}, self.end))
        known = known[known > self.start + self.instant]
        times = np.r_[known, self._narrow_switches(known)]
        jumps = self._jumps(self.at((times[:, None] + self._around).ravel()).reshape(-1, 4, 1))
        return times[jumps].tolist(), known[~jumps[: len(known)]].tolist()

    def starts_with_jump(self) -> bool:
        values = self.at(np.maximum(self._around, 0))
        values[:2] = 0 if self.sudden else values[:2]
        return bool(self._jumps(values[None])[0])

    def growth(self, time: float) -> float | None:
        """How many times larger its change will become than it has been, if it has had any."""
        past = self._changes[np.searchsorted(self._outline.time, time)]
        so_far = max(past, _size(self.at([min(time, self.end)]) - self._first))
        return max(self._changes[-1], so_far) / so_far if so_far > 0 else None

    def bend(self, start: float, end: float) -> float:
        """How far it leaves its chord over a step, as a share of its largest change."""
        along, point, values, (a, b, c) = self._within(start, end)
        off = np.r_[(a + c) / 2 - b, a[point] + along * (c - a)[point] - values]
        return _size(off) / self._scale(self._changes[-1])

    def hidden(self, start: float, end: float) -> float:
        """What the ends and the middle of a step do not show, as a share of its range."""
        along, point, values, shown = self._within(start, end)
        a, b, c = shown[:, point]
        if self.points:
            # A front passes each point at another time, and steps cannot land on them all.
            off = _beyond(values, a, b, c)
        else:
            off = a + along * (c - a) + 4 * along * (1 - along) * (b - (a + c) / 2) - values
        return _size(off) / self._range

    def missed(self, step: float, stops: Any) -> tuple[float, float]:
        """The highest pulse between fixed steps, as a share of its range, and its time."""
        times, point, values = self._outline
        stops = np.unique(np.r_[self.start, stops, self.end])
        next_stop = np.clip(np.searchsorted(stops, times), 1, len(stops) - 1)
        before = np.maximum(np.floor(times / step) * step, stops[next_stop - 1]) + self.instant
        after = np.minimum(np.ceil(times / step) * step, stops[next_stop]) - self.instant
        heights = _beyond(values, self.at(before, point), self.at(after, point))
        heights = np.where((before < times) & (times < after), np.nan_to_num(heights), 0)
        return (heights.max() / self._range, times[heights.argmax()]) if len(times) else (0, 0)

    @property
    def _around(self) -> Any:
        return self.instant * np.array([-2, -1, 1, 2])

    def _jumps(self, values: Any) -> Any:
        """Whether the change across each time dwarfs that on either side."""
        before, across, after = np.abs(np.nan_to_num(np.diff(values, axis=1))).max(axis=2).T
        size = np.abs(np.nan_to_num(values[:, 1:3])).max(axis=(1, 2))
        return across > 1e3 * np.maximum(before, after) + 1e-12 * size

    def _narrow_switches(self, known: Any) -> Any:
        """Where samples crowd, away from the known times: at switches too close to be searched."""
        times = self._outline.time
        crowded = times[1:][np.diff(times) < self.instant / 1000]
        crowded = crowded[np.diff(crowded, prepend=-np.inf) > 2 * self.instant]
        taken = np.r_[self.start, known, self.end]
        near = np.searchsorted(taken, crowded[:, None] + 4 * self.instant * np.array([-1, 1]))
        return crowded[near[:, 0] == near[:, 1]]

    def _within(self, start: float, end: float) -> tuple[Any, Any, Any, Any]:
        """The samples in a step, by their share of it; and the values at its ends and middle."""
        first, last = start + self.instant, end - self.instant
        inside = slice(*np.searchsorted(self._outline.time, (first, last)))
        times, point, values = (part[inside] for part in self._outline)
        along = (times - first) / max(last - first, self.instant)
        return along, point, values, self.at([first, (start + end) / 2, last])

    @cached_property
    def _outline(self) -> Outline:
        edges = np.linspace(self.start, self.end, FIRST_SPANS + 1)
        if isinstance(self.value, Expression):
            found = list(resolve(self.value, self.points, edges, 1e-4 if self.points else 1e-13))
            times = np.concatenate([spans.times.ravel() for spans in found])
            point = np.concatenate([np.repeat(s.point, s.values.shape[1]) for s in found])
        else:
            rows = np.array([time for time, _ in self.value.rows])
            times = np.r_[edges, rows[(rows > self.start) & (rows < self.end)]]
            point = np.zeros(len(times), dtype=int)
        values = self.at(times, point)
        order = np.argsort(times, kind="stable")
        order = order[~np.isnan(values[order])]
        return Outline(times[order], point[order], values[order])

    @cached_property
    def _first(self) -> Any:
        return self.at([self.start])[0]

    @cached_property
    def _changes(self) -> Any:
        """The largest change from the first value: none, and then up to each sample."""
        changes = np.abs(np.nan_to_num(self._outline.value - self._first[self._outline.point]))
        return np.maximum.accumulate(np.r_[0, changes])

    @cached_property
    def _range(self) -> float:
        values = self._outline.value
        return self._scale(np.ptp(values) if len(values) else 0)

    def _scale(self, change: float) -> float:
        """A change, or if that is only round-off, something larger."""
        return float(change + 1e-10 * _size(self._first) + np.finfo(float).tiny)


def warn_of_missed_pulses(signals: list[Signal], step: float, stops: list[float]) -> None:
    """Say which have a pulse that falls between fixed steps."""
    for signal in signals:
        height, time = signal.missed(step, stops)
        if height > ABRUPT:
            warnings.warn(
                f"{signal.key}: steps of {step:g} pass over a pulse near t = {time:.6g}, of "
                f'{height:.0%} of the value\'s range. Use a shorter step, or step = "auto"',
                ModelWarning,
                stacklevel=2,
            )


def watched(value: Expression, points: Any, start: float, end: float) -> Points:
    """Some of the points: spread evenly, and where the value may change most."""
    known = dict(zip(AXES, points.T, strict=False))
    reach = unresolved(value, {**known, "t": Bounds(start, end)}) + np.zeros(len(points))
    even = np.linspace(0, len(points) - 1, WATCHED).astype(int)
    chosen = np.union1d(even, np.argsort(-reach, kind="stable")[:WATCHED])
    return {axis: coordinate[chosen] for axis, coordinate in known.items()}


def _size(values: Any) -> float:
    return float(np.fmax.reduce(np.abs(values), axis=None, initial=0.0))


def _beyond(values: Any, *shown: Any) -> Any:
    """How far each value lies outside the range of those that are shown."""
    return np.maximum(np.maximum(values - np.max(shown, 0), np.min(shown, 0) - values), 0)
