"""When Newton's method has converged: a test on the error of each field, free of units."""

from enum import Enum

import numpy as np

from modelgen.runtime.parallel import Array

ROUND_OFF = np.finfo(float).eps
# A field is solved to this share of `tolerance` of its own size, however little it changes.
SHARE_OF_SIZE = 1e-4
# An iteration that gains less than this factor is worth a new Jacobian.
SLOW = 0.1
# Round-off in a residual may keep updates this many times above the tolerance.
MOST_NOISE = 1e3
# But never above this share of a field's change, however loose the tolerance.
LOUDEST_NOISE = 1e-5


class Verdict(Enum):
    CONVERGED = 1
    CONTINUE = 2
    REFRESH = 3
    DIVERGED = 4


class Convergence:
    """Estimates the error after an update as contraction / (1 - contraction) times that update.

    The contraction is the ratio of the last two updates. A first update borrows the last ratio
    measured, trusted a little less at each step, unless the residual shows it to be worse. A ratio
    from the solve in which the Jacobian was taken says nothing of how that Jacobian ages.
    """

    def __init__(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self._most_noise = min(MOST_NOISE, max(LOUDEST_NOISE / max(tolerance, ROUND_OFF), 1))
        self._remembered = self._best = 1.0
        self._noise = self.first_update = 1.0
        self._last_update: float | None = None
        self._is_fresh = self._was_fresh = False
        # What the first update left of the residual, and the update that each unit of that caused.
        self._first_left, self._amplification = 0.0, 1.0

    @property
    def fewest_iterations(self) -> int:
        """How many the last solve would have taken when the Jacobian was at its best."""
        gain = -np.log(min(2 * self._best, 0.5))
        return max(1, int(np.ceil(np.log(max(self.first_update, 1)) / gain)))

    def renewed(self) -> None:
        self._best = 1.0

    def loosened(self, factor: float) -> None:
        """The linear solves leave this many times more than when the last ratio was measured."""
        self._remembered = min(self._remembered * max(factor, 1), 1.0)

    def start(self) -> None:
        self._last_update, self._best = None, min(self._best, self._remembered)
        self._remembered **= 0.9
        self._was_fresh, self._is_fresh = self._is_fresh, False

    def allowed(self, change: Array, size: Array, natural: Array) -> Array:
        """The error that each field may have, given its largest change and its magnitudes."""
        return self.tolerance * (change + SHARE_OF_SIZE * size) + 4 * ROUND_OFF * natural

    def judge_error(self, error: Array, allowed: Array) -> Verdict:
        """For an error that is known, and need not be estimated."""
        excess, last = float((error / allowed).max()), self._last_update or np.inf
        self._last_update = excess
        if not np.isfinite(excess):
            return Verdict.DIVERGED
        if excess <= 1 or last <= excess <= self._most_noise:
            return Verdict.CONVERGED
        return Verdict.REFRESH if excess > SLOW * last else Verdict.CONTINUE

    def judge(
        self, update: Array, left: Array, allowed: Array, fresh: bool, inaccuracy: float
    ) -> Verdict:
        """Each array has a largest magnitude for each field.

        `left` is the residual over the diagonal: a rough, low estimate of the next update.
        The contraction is no better than the linear solver's `inaccuracy`, whatever is seen.
        """
        excess, rough = float((update / allowed).max()), float((left / allowed).max())
        if not np.isfinite(excess + rough):
            return Verdict.DIVERGED
        self._is_fresh |= fresh
        if self._last_update is None:
            self.first_update, self._first_left = excess, rough
        elif self._first_left:
            self._amplification, self._first_left = max(excess / self._first_left, 1.0), 0.0
        # A line search can make an update tiny while the residual is still large.
        if excess <= self._noise and rough <= self._most_noise:
            if self._last_update:
                self._remembered = max(excess / self._last_update, ROUND_OFF)
            return Verdict.CONVERGED
        excess = max(excess, ROUND_OFF)
        if self._last_update is None:
            borrowed = 1.0 if self._was_fresh and not fresh else self._remembered
            measured, contraction = 0.0, max(self._amplification * rough / excess, borrowed)
        else:
            measured = contraction = max(rough / excess, excess / self._last_update)
            self._remembered = min(contraction, 1.0)
        self._last_update, contraction = excess, max(contraction, inaccuracy)
        if excess * contraction <= 1 - contraction:
            return Verdict.CONVERGED
        if fresh and measured > 0.5 and max(excess, rough) <= self._most_noise:
            self._noise = min(max(2 * excess, self._noise), self._most_noise)
            return Verdict.CONVERGED
        return (
            Verdict.REFRESH
            if measured > SLOW or rough > SLOW * excess > MOST_NOISE
            else Verdict.CONTINUE
        )
