"""The times at which a case's loads and boundary values jump or kink."""

import numpy as np

from modelgen.case.schema import Value
from modelgen.runtime.parallel import Array, anywhere, largest
from modelgen.runtime.setup.problem import Problem

# "Just before" and "just after" a time, as a share of the run.
INSTANT = 1e-11
# A load whose mid-step value is off its chord by this share of its range is not resolved.
UNRESOLVED = 0.02
SAMPLES = 64


class Events:
    """`jumps` may include the start; `kinks` are the other times where data is not smooth."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.instant = INSTANT * problem.case.time.end
        data, case = problem.data, problem.case
        supplies: list[Value] = []
        values: list[Value] = []
        for conditions in (wall.conditions for wall in problem.walls):
            loads = (conditions.load, conditions.plate, *(conditions.traction or ()))
            supplies += [value for value in (*loads, *conditions.inflow.values()) if value]
            values += conditions.values.values()
        values += [part for parts in case.sources.values() for part in parts]
        values += data.changing_values
        self._in_time = [value for value in (*supplies, *values) if "t" in value.names]

        known = data.known(np.zeros((1, problem.domain.dimension)))
        self.jumps: list[float] = []
        self.kinks: list[float] = []
        for value in self._in_time:
            for time in value.breakpoints(known, case.time.end):
                (self.jumps if self._jumps_at(value, time) else self.kinks).append(time)
        starts_suddenly = self._values_jump() or any(self._jumps_at(v, 0.0) for v in supplies)
        if starts_suddenly and not problem.solution:
            self.jumps.append(0.0)
        self.jumps = sorted(set(self.jumps))
        self.kinks = sorted(set(self.kinks) - set(self.jumps))
        self._times = np.linspace(0, case.time.end, SAMPLES + 1)[1:]
        self._changes = [
            np.array(
                [self._size([self._sample(v, time) - self._sample(v, 0.0)]) for time in self._times]
            )
            for v in self._in_time
        ]

    @property
    def is_unsteady(self) -> bool:
        """Whether any load, value or source changes in time."""
        return bool(self._in_time)

    def up_to(self, time: float) -> float:
        """The time at which to take the data for a step that ends here: just before any jump."""
        ends = (*self.jumps, self.problem.case.time.end)
        near = [end for end in ends if abs(end - time) <= self.instant]
        return near[0] - self.instant if near and self._in_time else time

    def growth(self, time: float) -> float:
        """At least how many times larger the data's change will become than it has been so far."""
        ratios = []
        for value, changes in zip(self._in_time, self._changes, strict=True):
            now = self._size([self._sample(value, time) - self._sample(value, 0.0)])
            so_far = max([now, *changes[self._times <= time]])
            if so_far > 0:
                ratios.append(max(changes.max(), so_far) / so_far)
        return min(ratios, default=1.0)

    def last_jump(self, time: float) -> float:
        """The last jump before this time, or the start."""
        return max((jump for jump in self.jumps if jump < time - self.instant), default=0.0)

    def is_rough(self, start: float, end: float) -> bool:
        """Whether the data bends so much within a step that a centred scheme would ring."""
        first, last = start + self.instant, end - self.instant
        if np.searchsorted(self.kinks, first) != np.searchsorted(self.kinks, last):
            return True
        for value, changes in zip(self._in_time, self._changes, strict=True):
            a, b, c = (self._sample(value, time) for time in (first, (start + end) / 2, last))
            if self._size([(a + c) / 2 - b]) > UNRESOLVED * changes.max() + 1e-12 * self._size([b]):
                return True
        return False

    def _sample(self, value: Value, time: float) -> Array:
        data = self.problem.data
        uniform = not data.varies(value)
        return (
            np.array([data.number(value, time)])
            if uniform
            else data.sample(value, time, data.vertices)
        )

    def _size(self, arrays: list[Array]) -> float:
        finite = np.concatenate([array[np.isfinite(array)] for array in arrays])
        return float(largest(self.problem.comm, [finite])[0])

    def _jumps_at(self, value: Value, time: float) -> bool:
        """Whether the change across the time dwarfs that on either side; all is zero before 0."""
        a, b, c, d = (
            self._sample(value, max(moment, 0.0)) * (moment > 0)
            for moment in time + self.instant * np.array([-2, -1, 1, 2])
        )
        return self._size([c - b]) > 1e3 * self._size([b - a, d - c]) + 1e-12 * self._size([b, c])

    def _values_jump(self) -> bool:
        """Whether a prescribed value differs at once from the initial state."""
        problem, arrays = self.problem, []
        for time in (self.instant, 2 * self.instant):
            problem.prescribed.set_time(time, time)
            arrays.append(problem.prescribed.impose(problem.initial))
        unknowns = problem.unknowns
        sizes = unknowns.natural_sizes(arrays[0])
        noise = 1e-14 * unknowns.spread(sizes) + 1e3 * np.abs(arrays[1] - arrays[0])
        return anywhere(problem.comm, np.abs(arrays[0] - problem.initial) > noise)
