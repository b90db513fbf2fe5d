"""When Newton's method has converged: a test on the error of each field, free of units."""

from enum import Enum

import numpy as np

from modelgen.runtime.parallel import Array

ROUND_OFF = np.finfo(float).eps
# A field is solved to this share of `tolerance` of its own size, however little it changes.
SHARE_OF_SIZE = 1e-4
# An iteration that gains less than this factor is worth a new Jacobian.
SLOW = 0.03
# Round-off in a residual may keep updates this many times above the tolerance.
MOST_NOISE = 1e3


class Verdict(Enum):
    CONVERGED = 1
    CONTINUE = 2
    REFRESH = 3
    DIVERGED = 4


class Convergence:
    """Estimates the error after an update as contraction / (1 - contraction) times that update.

    The contraction is the worse of the ratio of residuals and that of updates. A first update has
    no ratio, so it borrows the last one measured, which is trusted a little less at each step.
    """

    def __init__(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self._remembered = 1.0
        self._noise = 1.0
        self._last_update: float | None = None
        self.excess = np.zeros(0)

    def start(self) -> None:
        self._last_update = None
        self._remembered **= 0.9

    def judge(
        self, update: Array, change: Array, size: Array, natural: Array, gain: float, fresh: bool
    ) -> Verdict:
        """The arrays hold each field's largest magnitude; `gain` is the ratio of the residuals."""
        allowed = self.tolerance * (change + SHARE_OF_SIZE * size) + 4 * ROUND_OFF * natural
        self.excess = update / allowed
        excess = float(self.excess.max())
        if not np.isfinite(excess + gain):
            return Verdict.DIVERGED
        if self._last_update is None:
            measured, contraction = gain, max(gain, self._remembered)
        else:
            self._remembered = min(max(excess / self._last_update, ROUND_OFF), 1.0)
            measured = contraction = max(gain, excess / self._last_update)
        self._last_update = excess
        if excess <= self._noise or excess * contraction <= 1 - contraction:
            return Verdict.CONVERGED
        if fresh and measured > 0.5 and excess <= MOST_NOISE:
            self._noise = min(2 * excess, MOST_NOISE)
            return Verdict.CONVERGED
        return Verdict.REFRESH if measured > SLOW else Verdict.CONTINUE
