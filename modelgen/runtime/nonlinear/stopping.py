"""What follows an iteration: the updates propose to stop, and the balances decide."""

from enum import Enum

import numpy as np

from modelgen.runtime.linear.solver import LinearSolver
from modelgen.runtime.nonlinear.acceptance import CLOSURE, Acceptance
from modelgen.runtime.nonlinear.error_estimate import ErrorEstimate
from modelgen.runtime.nonlinear.iterate import Iterate
from modelgen.runtime.parallel import Array
from modelgen.runtime.setup.unknowns import Unknowns

# An iteration that gains less than this factor is worth a new Jacobian.
SLOW = 0.1
# So is a proposal that misses the balances by this factor.
FAR_OFF = 1e3
# An imbalance is round-off if it keeps this share through so many of Newton's own iterations.
# Fewer may only be finding out where a stiff wall is open.
STALLED, MOST_STALLS = 0.9, 5
# A solve in which a kept Jacobian was slow this often keeps no more: at a kink they may cycle.
MOST_LETDOWNS = 3


class Verdict(Enum):
    ACCEPTED = 1
    CONTINUE = 2
    SLOW = 3
    DIVERGED = 4


class Stopping:
    """`is_plain` says that with a new Jacobian, an update is Newton's own."""

    def __init__(self, unknowns: Unknowns, tolerance: float, is_plain: bool) -> None:
        self.unknowns, self._is_plain = unknowns, is_plain
        self.estimate = ErrorEstimate(tolerance)
        self.acceptance = Acceptance(unknowns, max(CLOSURE, 10 * tolerance))
        self.start()

    def start(self) -> None:
        self.estimate.start()
        # By field, how far the last proposal was off, if it was refused.
        self.refused: Array | None = None
        self._least, self._stalls, self._letdowns = np.inf, 0, 0

    def judge(self, point: Iterate, update: Array, linear: LinearSolver, fresh: bool) -> Verdict:
        """`update` has each field's largest. A `fresh` one came from a Jacobian of its own."""
        largest, estimate, system = self.unknowns.largest, self.estimate, linear.system
        allowed = estimate.allowed(largest(point.change), largest(point.solution), system.sizes)
        size = float((update / allowed).max())
        # The residual over the diagonal is a rough, low estimate of the next update.
        onward = float((largest(point.imbalance * system.rows) * system.sizes / allowed).max())
        if not np.isfinite(size + onward):
            return Verdict.DIVERGED
        if estimate.is_small(size, onward, fresh, linear.inaccuracy):
            return self._decide(point, system.sizes, fresh)
        # Where a stiff wall opens within round-off, the updates step over the solution for ever.
        if fresh and onward <= 1 and estimate.contraction > STALLED:
            sizes = np.maximum(system.sizes, self.unknowns.natural_sizes(point.solution))
            if self.acceptance.excess(point, sizes).max() <= 1:
                return Verdict.ACCEPTED
        self.refused, self._least, self._stalls = None, np.inf, 0
        is_slow = estimate.contraction > SLOW or onward > SLOW * size > FAR_OFF
        self._letdowns += is_slow and not fresh
        return Verdict.SLOW if is_slow or self._letdowns >= MOST_LETDOWNS else Verdict.CONTINUE

    def _decide(self, point: Iterate, sizes: Array, fresh: bool) -> Verdict:
        sizes = np.maximum(sizes, self.unknowns.natural_sizes(point.solution))
        excess = self.acceptance.excess(point, sizes)
        if excess.max() <= 1:
            return Verdict.ACCEPTED
        worst, self.refused = float(excess.max()), excess
        is_slow = not worst < min(SLOW * self._least, FAR_OFF)
        self.estimate.distrust(np.inf)
        # With no shortcut left and no gain, the arithmetic can do no better.
        is_exact = fresh and self._is_plain and self.estimate.is_at_noise
        self._stalls = self._stalls + 1 if is_exact and worst > STALLED * self._least else 0
        self._least = min(self._least, worst)
        if self._stalls == MOST_STALLS:
            return Verdict.ACCEPTED
        return Verdict.SLOW if is_slow else Verdict.CONTINUE
