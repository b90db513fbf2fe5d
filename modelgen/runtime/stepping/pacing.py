"""Where the next step ends: on a fixed grid, or as the error allows."""

import math
from bisect import bisect_right
from dataclasses import dataclass, field

import numpy as np

from modelgen.case.schema import Time
from modelgen.runtime.parallel import Array, total
from modelgen.runtime.rannacher import SUBSTEPS
from modelgen.runtime.setup.unknowns import Unknowns
from modelgen.runtime.stepping.prediction import Level, local_error
from modelgen.runtime.stepping.stepper import Outcome

# Times closer than this share of a step are the same time.
SAME_TIME = 1e-7
# Failed steps are halved down to this share of the step that was first tried.
SMALLEST_RETRY = 2.0**-12
# As a share of the run: well above the instant that tells before a jump from after it.
SHORTEST = 1e-9
# Errors add up over the steps, so each may make only this share of the tolerance. That is not so
# for an elastic displacement, which every step settles anew.
LOCAL_SHARE = 0.25
# A new size costs a new Jacobian, so a step grows by at least the first factor, or not at all.
GROWTH = (1.4, 2.0)
SAFETY = 0.75
MOST_START_REJECTIONS = 3
MOST_FORESIGHT = 1e3
# Ringing hardly fades by itself, so it may keep only this many steps in a row from growing.
MOST_HELD_BACK = 10


@dataclass
class Pace:
    """What the choice of steps remembers; a checkpoint stores it.

    `step` is the size to try, or None for the fixed step, or for a fresh start. `smallest` is
    where halving gives up. `scales` are the largest changes of the fields since the start.
    A `driven` run starts at rest, and changes only as its data does. `held_back` counts the last
    steps that only ringing has kept short.
    """

    step: float | None = None
    smallest: float | None = None
    rejections: int = 0
    driven: bool = False
    scales: list[float] = field(default_factory=list)
    held_back: int = 0


class Pacer:
    """Chooses steps that land on the `stops`, of which the last is the end."""

    def __init__(
        self, time: Time, stops: list[float], unknowns: Unknowns, viscous: bool, pace: Pace
    ) -> None:
        self.time, self.stops, self.unknowns, self.pace = time, stops, unknowns, pace
        self._solid = unknowns.mask(unknowns.named("displacement"), unknowns.local.stop)
        self._names = unknowns.evolving or list(unknowns.fields)
        # Ahead of a wetting front a potential leaps, and nothing else does. So the water that is
        # misplaced is measured. The front sharpens itself, and its errors do not add up.
        self._fronts = unknowns.saturating if time.scheme == "bdf2" else []
        densities = {unknowns.tested_by[name]: name for name in self._fronts}
        self._names = [densities.get(name, name) for name in self._names]
        settled = [*self._fronts, *(() if viscous else unknowns.named("displacement"))]
        self._shares = np.array([1 if n in settled else LOCAL_SHARE for n in self._names])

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
        pace.smallest = pace.smallest or max(SMALLEST_RETRY * dt, SHORTEST * self.time.end)
        pace.step = dt / 2
        return pace.step >= pace.smallest

    def accepts(self, levels: list[Level], outcome: Outcome, origin: Array, growth: float) -> bool:
        """Judge a step by its error, and set the size of the next.

        The error is relative to each field's largest change, which is foreseen to grow by `growth`.
        """
        pace, dt = self.pace, outcome.level.time - levels[-1].time
        if pace.smallest and dt >= pace.smallest / SMALLEST_RETRY / 2:
            pace.smallest = None
        scales = self._sizes(outcome.level.values - origin)
        scales = np.maximum(scales, pace.scales) if pace.scales else scales
        if self.time.step is not None:
            pace.step, pace.scales = 2 * dt if pace.smallest else None, scales.tolist()
            return True
        smooth, rings = self._judge(levels, outcome, min(growth, MOST_FORESIGHT) * scales)
        # Every change of size adds to the ringing, so a step that rings much keeps its size.
        factor = min(smooth, 0.5 if rings > 1 else 1 if rings > 0.2 else smooth)
        starting = bool(outcome.inner) and pace.rejections >= MOST_START_REJECTIONS
        if factor < 1 and not starting and dt > SHORTEST * self.time.end:
            pace.step = dt * max(SAFETY * factor, 0.1)
            pace.rejections += 1
            return False
        assert pace.step is not None
        if SAFETY * factor * dt >= GROWTH[0] * pace.step:
            pace.step = min(SAFETY * factor * dt, GROWTH[1] * pace.step)
        pace.rejections, pace.scales = 0, scales.tolist()
        pace.held_back = pace.held_back + 1 if factor == 1 and SAFETY * smooth > GROWTH[1] else 0
        return True

    def _judge(self, levels: list[Level], outcome: Outcome, scales: Array) -> tuple[float, float]:
        """How many times longer the step could have been, and its ringing over the tolerance."""
        noise = 1e-13 * self.unknowns.natural_sizes(outcome.level.values, self._names)

        def excess(error: Array, share: Array | float) -> float:
            allowed = share * self.time.tolerance * scales + noise + np.finfo(float).tiny
            return float(max((self._sizes(error) / allowed).max(), 1e-9))

        if outcome.inner:
            # Only a few steps are damped, so their errors do not add up.
            *_, first, second, third = outcome.inner
            return excess(SUBSTEPS / 2 * (third - 2 * second + first), 4) ** (-1 / 2), 0
        error, ringing = local_error(self.time.scheme, [*levels, outcome.level])
        # The stabilization holds the skeleton back smoothly, which third differences do not see.
        moved = outcome.level.values - levels[-1].values
        lag = outcome.stabilization / 2 * moved * self._solid
        factor = min(excess(error, self._shares) ** (-1 / 3), excess(lag, 1) ** (-1 / 2))
        return factor, excess(ringing, 1)

    def _sizes(self, array: Array) -> Array:
        """The root mean square of each field of the state, or at a front its mean magnitude."""
        powers = np.array([1 if name in self._fronts else 2 for name in self._names])
        parts = [np.abs(array[self.unknowns.stored[name]]) for name in self._names]
        sums = [((part**power).sum(), len(part)) for part, power in zip(parts, powers, strict=True)]
        sizes, counts = total(self.unknowns.comm, sums).T
        return np.asarray((sizes / counts) ** (1 / powers))
