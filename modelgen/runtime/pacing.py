"""Where the next step ends: on a fixed grid, or as the error allows."""

import math
from bisect import bisect_right
from dataclasses import dataclass, field

import numpy as np

from modelgen.case.schema import Time
from modelgen.runtime.parallel import Array, total
from modelgen.runtime.stepper import SUBSTEPS, Level, Outcome, extrapolate
from modelgen.runtime.unknowns import Unknowns

# Times closer than this share of a step are the same time.
SAME_TIME = 1e-7
# Failed steps are halved down to this share of the step that was first tried.
SMALLEST_RETRY = 2.0**-12
# Errors add up over the steps, so each may make only this share of the tolerance.
LOCAL_SHARE = 0.25
# A new size costs a new Jacobian, so a step grows by at least the first factor, or not at all.
GROWTH = (1.5, 3.0)
MOST_START_REJECTIONS = 3


@dataclass
class Pace:
    """What the choice of steps remembers; a checkpoint stores it.

    `step` is the size to try, or None for the fixed step, or for a fresh start. `smallest` is
    where halving gives up. `scales` are the largest changes of the fields since the start.
    """

    step: float | None = None
    smallest: float | None = None
    rejections: int = 0
    scales: list[float] = field(default_factory=list)


class Pacer:
    """Chooses steps that land on the `stops`, of which the last is the end."""

    def __init__(self, time: Time, stops: list[float], unknowns: Unknowns, pace: Pace) -> None:
        self.time, self.stops, self.unknowns, self.pace = time, stops, unknowns, pace

    def next_time(self, now: float) -> float:
        """The end of the step to try."""
        pace, fixed = self.pace, self.time.step
        stop = self.stops[bisect_right(self.stops, now)]
        if fixed is not None:
            on_grid = (math.floor(now / fixed + SAME_TIME) + 1) * fixed
            stop = stop if stop <= on_grid + SAME_TIME * fixed else on_grid
        elif pace.step is None:
            pace.step = min(self.time.tolerance * self.time.end, (stop - now) / 8)
        if pace.step is None:
            return stop
        count = math.ceil((stop - now) / pace.step - SAME_TIME)
        return stop if count <= 1 else now + (stop - now) / count

    def restart(self) -> None:
        """Begin again with a small step: the data has jumped or kinked."""
        if self.time.step is None:
            self.pace.step = None

    def retry(self, dt: float) -> bool:
        """Halve a step that failed. False if it has become too small to be worth trying."""
        pace = self.pace
        pace.smallest = pace.smallest or SMALLEST_RETRY * dt
        pace.step = dt / 2
        return pace.step >= pace.smallest

    def accepts(self, levels: list[Level], outcome: Outcome, origin: Array) -> bool:
        """Judge a step by its error, and set the size of the next."""
        pace, dt = self.pace, outcome.level.time - levels[-1].time
        if pace.smallest and dt >= pace.smallest / SMALLEST_RETRY / 2:
            pace.smallest = None
        if self.time.step is not None:
            pace.step = 2 * dt if pace.smallest else None
            return True
        scales = self._sizes(outcome.level.values - origin)
        scales = np.maximum(scales, pace.scales) if pace.scales else scales
        factor = self._factor(levels, outcome, scales)
        starting = bool(outcome.inner) and pace.rejections >= MOST_START_REJECTIONS
        if factor < 1 and not starting and dt > 1e-12 * self.time.end:
            pace.step = dt * max(0.8 * factor, 0.1)
            pace.rejections += 1
            return False
        assert pace.step is not None
        if 0.8 * factor * dt >= GROWTH[0] * pace.step:
            pace.step = min(0.8 * factor * dt, GROWTH[1] * pace.step)
        pace.rejections, pace.scales = 0, scales.tolist()
        return True

    def _factor(self, levels: list[Level], outcome: Outcome, scales: Array) -> float:
        """How many times longer the step could have been, by its estimated local error."""
        tolerance, end = LOCAL_SHARE * self.time.tolerance, outcome.level.time
        if outcome.inner:
            # From rest, the first steps are all of the change so far: their error is soon dwarfed.
            *_, first, second, third = outcome.inner
            error, order, tolerance = SUBSTEPS / 2 * (third - 2 * second + first), 2, 16 * tolerance
        else:
            # Milne's device: the extrapolation's error is a known multiple of the scheme's.
            dt, spans = end - levels[-1].time, [end - level.time for level in levels]
            own = dt**3 / 12
            if self.time.scheme == "bdf2":
                own = (dt * spans[-2]) ** 2 / (6 * (dt + spans[-2]))
            share = own / (own + math.prod(spans) / 6)
            error, order = share * (outcome.level.values - extrapolate(levels, end)), 3
        noise = 1e-13 * self.unknowns.natural_sizes(outcome.level.values)[: len(scales)]
        excess = self._sizes(error) / (tolerance * scales + noise + np.finfo(float).tiny)
        return float(max(excess.max(), 1e-9) ** (-1 / order))

    def _sizes(self, array: Array) -> Array:
        """The root mean square of each field of the state."""
        parts = [array[self.unknowns.slices[name]] for name in self.unknowns.state_names]
        squares, counts = total(self.unknowns.comm, [(part @ part, len(part)) for part in parts]).T
        return np.sqrt(squares / counts)
