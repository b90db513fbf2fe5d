"""What earlier levels say about a step: its first guess, and its error."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from modelgen.runtime.parallel import Array
from modelgen.runtime.setup.unknowns import Unknowns

# The error of a step can be estimated from three earlier levels, and told from ringing by four.
PARABOLA, ESTIMATE = 3, 4
# With this many equal steps, a recurrence is fitted.
MEMORY = 7
SAMPLES = 600


class Level(NamedTuple):
    """A solution. Its potentials and rates belong to `centre`: mid-step, in a centred scheme."""

    time: float
    values: Array
    centre: float


def extrapolate(levels: list[Level], time: float) -> Array:
    """The polynomial through the last levels, at a later time."""
    levels = levels[-PARABOLA:]
    result = levels[-1].values.copy()
    for level in levels[:-1]:
        others = [other.time for other in levels if other is not level]
        weight = np.prod([(time - other) / (level.time - other) for other in others])
        result += weight * (level.values - levels[-1].values)
    return result


def predict(unknowns: Unknowns, levels: list[Level], time: float) -> Array:
    """A guess that is usually within one iteration of the solution.

    Over equal steps, the combination of earlier changes that best gives the last one is applied
    once more. That foresees a centred scheme's alternating mode, which a polynomial amplifies.
    """
    if unknowns.saturating and len(levels) >= PARABOLA:
        return _slowing(levels[-PARABOLA:], time)
    steps = np.diff([*(level.time for level in levels), time])
    if len(levels) < MEMORY or np.ptp(steps) > 1e-6 * steps[-1]:
        return extrapolate(levels, time)
    rows = []
    for span in unknowns.slices.values():
        stride = (span.stop - span.start) * unknowns.comm.size // SAMPLES | 1
        sample = np.array([level.values[span][::stride] for level in levels]).T
        changes = np.diff(np.concatenate(unknowns.comm.allgather(sample)))
        # A field that changes by round-off alone has nothing to say.
        noise = 1e-9 * unknowns.comm.allreduce(np.abs(sample).max(initial=0.0), op=max)
        rows.append(changes / (np.abs(changes).max() + noise + np.finfo(float).tiny))
    changes = np.concatenate(rows)
    recurrence = np.linalg.lstsq(changes[:, :-1], changes[:, -1], rcond=1e-11)[0]
    if np.abs(recurrence).sum() > 100:
        return extrapolate(levels, time)
    result = levels[-1].values.copy()
    for weight, earlier, later in zip(recurrence, levels[1:], levels[2:], strict=False):
        result += weight * (later.values - earlier.values)
    return result


def _slowing(levels: list[Level], time: float) -> Array:
    """Each value goes on no faster than it did, and slows down as it did.

    A potential leaps as a front passes, and a curve through it would leap on.
    """
    early, late = ((b.values - a.values) / (b.time - a.time) for a, b in pairwise(levels))
    kept = np.clip(np.divide(late, early, out=np.ones_like(late), where=early != 0), 0, 1)
    return np.asarray(levels[-1].values + kept * late * (time - levels[-1].time))


def local_error(scheme: str, levels: list[Level]) -> tuple[Array, Array]:
    """The error of the last step, from third differences, and the size of any alternating mode.

    That mode does not grow with the step. Left in the estimate, it would keep steps short.
    """
    times = np.array([level.time for level in levels[-ESTIMATE - 1 :]])
    values = np.array([level.values - levels[-1].values for level in levels[-ESTIMATE - 1 :]])
    dt, span = times[-1] - times[-2], times[-1] - times[-3]
    constant = (dt * span) ** 2 / (dt + span) if scheme == "bdf2" else dt**3 / 2
    # A cubic and the alternating mode are fitted exactly; four levels leave no room for the mode.
    basis = np.vander((times - times[-1]) / dt, 4)
    if len(times) == ESTIMATE:
        return constant / dt**3 * np.linalg.inv(basis)[0] @ values, 0 * values[-1]
    weights = np.linalg.inv(np.c_[basis, (-1.0) ** np.arange(len(times))])
    return constant / dt**3 * weights[0] @ values, weights[-1] @ values
