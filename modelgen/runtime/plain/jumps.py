"""Whether a value jumps or kinks, after which a centred scheme would ring for ever."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, Literal

import firedrake as fd
import numpy as np
import ufl
from pyadjoint import stop_annotating
from ufl.algorithms.renumbering import renumber_indices
from ufl.classes import FloatValue
from ufl.corealg.traversal import traverse_unique_terminals

from modelgen.runtime.constant import Constant
from modelgen.runtime.parallel import Array, total
from modelgen.runtime.plain.values import Given, is_data

# The share of a step that tells before a jump from after it.
INSTANT = 1e-9
# A value that moves by this share of its size in an instant has jumped.
SUDDEN = 1e-6
# A value that leaves its chord over a step by this share of its size is not resolved.
UNRESOLVED = 0.02
HALVINGS = 8
# The pieces of a step at whose ends a value is looked at: for UFL, which is slow, and for a number.
SAMPLES = (8, 64)


class Watch:
    """Follows a value that acts on a `measure`, as far as the steps have come."""

    def __init__(self, given: Given, measure: Any) -> None:
        self.given, self.measure = given, measure
        self._largest: dict[int, Array] = {}
        self.remember(0.0)

    def remember(self, time: float) -> None:
        """Note the value at the end of a step."""
        self._time, self._last = time, self._numbers(self.given.at(time))

    def starts_suddenly(self, dt: float) -> bool:
        """Whether it is not zero just after t = 0."""
        early, later = (self._moments(self.given.at(s * dt))[0] for s in (INSTANT, 0.5))
        return bool(early > SUDDEN * later)

    def jumps(self, time: float, dt: float) -> bool:
        """Whether it jumps at this time, or the script has assigned to it since the last step."""
        if not np.array_equal(self._last, self._numbers(self.given.at(self._time))):
            return True
        times = (max(time - INSTANT * dt, 0.0), time + INSTANT * dt, time + dt / 2)
        return self.given.is_timed and _differ(self._signal(times))

    def before(self, time: float, dt: float) -> float:
        """When to take it for a step that ends at this time: just before any jump."""
        times = (time - INSTANT * dt, time, time - dt / 2)
        return times[0] if self.given.is_timed and _differ(self._signal(times)) else time

    def course(self, start: float, end: float) -> Literal["smooth", "rough", "jumps"]:
        """Within a step. It is rough if it kinks, or bends too much for the step."""
        if not self.given.is_timed:
            return "smooth"
        margin = INSTANT * (end - start)
        first, middle, last = self._signal([start + margin, (start + end) / 2, end - margin])
        past = self._largest.get(len(first), 0 * first)
        size = self._largest[len(first)] = np.abs([past, first, middle, last]).max(axis=0)
        # What gathers speed from rest bends by much of its size, and by little of its range.
        rising = (np.abs(last) >= size) & (np.abs(last - middle) > np.abs(middle - first))
        is_rough = ((np.abs(first - 2 * middle + last) / 2 > UNRESOLVED * size) & ~rising).any()
        bends = [bend for bend, _ in islice(self._bends(start + margin, end - margin), HALVINGS)]
        # With each halving, a smooth bend shrinks to a quarter, a kink to a half, and a jump not.
        if len(bends) == HALVINGS and bends[-1] > bends[0] / 8:
            return "jumps"
        kinks = len(bends) == HALVINGS and bends[-1] > 8 * bends[0] / 4 ** (HALVINGS - 1)
        return "rough" if is_rough or kinks else "smooth"

    def jump_within(self, start: float, end: float) -> float | None:
        """The last instant before a jump that is well within this span, if there is one."""
        if not self.given.is_timed:
            return None
        margin, found = SUDDEN * (end - start), list[tuple[float, float]]()
        for bend, time in islice(self._bends(start + margin, end - margin), 3 * HALVINGS):
            found.append((bend, time))
            if bend < found[0][0] / 8:
                return None
        return found[-1][1] if len(found) == 3 * HALVINGS else None

    def _bends(self, start: float, end: float) -> Iterator[tuple[float, float]]:
        """Close in on its sharpest bend: that as a share of its size, and a time just before it."""
        is_number = isinstance(self.given.at(end), float)
        times, size = np.linspace(start, end, SAMPLES[is_number] + 1), None
        while True:
            values = self._signal(times.tolist())
            if size is None or len(size) != values.shape[1]:
                size = np.abs(values).max(axis=0) + self._largest.get(values.shape[1], 0) + 1e-300
            shares = (np.abs(np.diff(values, 2, axis=0)) / size).max(axis=1)
            if shares.max() < 1e-12:
                return
            yield shares.max(), float(times[shares.argmax()])
            times = np.linspace(times[shares.argmax()], times[shares.argmax() + 2], 5)

    def _signal(self, times: Sequence[float]) -> Array:
        """A row of numbers for each time: those in the value, if its formula stays the same."""
        rows, formulas = [], set()
        for time in times:
            value = self.given.at(time)
            rows.append(self._numbers(value))
            formulas.add(_formula(value))
        if len(formulas) > 1 or len(set(map(len, rows))) > 1:
            rows = [self._moments(self.given.at(time)) for time in times]
        return np.array(rows)

    def _numbers(self, value: Any) -> Array:
        if isinstance(value, float):
            return np.array([float(value)])
        found = [0.0]
        for terminal in traverse_unique_terminals(value):
            if isinstance(terminal, fd.Constant):
                found += terminal.values().tolist()
            elif isinstance(terminal, FloatValue):
                found.append(float(terminal))
            elif is_data(terminal, self.given.uses.values()):
                data = np.concatenate([part.dat.data_ro.ravel() for part in terminal.subfunctions])
                uneven = 2 + np.cos(np.arange(len(data)))
                found += total(self.given.mesh.comm, [data.sum(), data @ uneven]).tolist()
        return np.array(found)

    def _moments(self, value: Any) -> Array:
        """Its norm, and the integral of each component."""
        if isinstance(value, float):
            area = self._integral(Constant(1.0))
            return np.array([abs(value) * area**0.5, value * area])
        numbers = {t: Constant(float(t)) for t in _literals(value)}
        value = ufl.replace(value, numbers) if numbers else value
        parts = [value[index] if index else value for index in np.ndindex(value.ufl_shape)]
        return np.array(
            [self._integral(ufl.inner(value, value)) ** 0.5, *map(self._integral, parts)]
        )

    def _integral(self, integrand: Any) -> float:
        if isinstance(integrand, ufl.classes.Zero):
            return 0.0
        with stop_annotating():
            return float(fd.assemble(integrand * self.measure))


def _differ(values: Array) -> bool:
    """Whether the first two rows differ, beside the size of all."""
    return bool((np.abs(values[1] - values[0]) > SUDDEN * np.abs(values).max(axis=0)).any())


def _literals(value: Any) -> list[Any]:
    return [t for t in traverse_unique_terminals(value) if isinstance(t, FloatValue)]


def _formula(value: Any) -> Any:
    """The value without its numbers."""
    if isinstance(value, float):
        return None
    marks = {literal: ufl.as_ufl(index + 0.5) for index, literal in enumerate(_literals(value))}
    return renumber_indices(ufl.replace(value, marks) if marks else value)
