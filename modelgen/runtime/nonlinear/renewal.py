"""When to take a new Jacobian. An old one only makes the iteration slow, and never wrong."""

import numpy as np

from modelgen.runtime.nonlinear.iterate import Iterate

# A kept Jacobian is renewed when the step size has changed by more than this share.
STEP_CHANGE = 0.03


class Renewal:
    """With a positive `lag`, every solve takes one, and so does every so many of its iterations.

    Otherwise one is kept until an iteration is slow, or until the iterations that a new one would
    have saved have cost as much as it does. `is_fresh` says that the next update has its own.
    """

    def __init__(self, lag: int) -> None:
        self._lag = lag
        self._taken_for: tuple[object, bool, float] | None = None
        self._wasted, self._best_contraction = 0.0, 1.0
        self.is_fresh = self.is_from_this_solve = self.is_wanted = False

    def is_due_at_guess(self, point: Iterate, cost: float) -> bool:
        """Begin a solve. `cost` is that of a Jacobian, in linear iterations."""
        self.is_fresh = self.is_from_this_solve = self.is_wanted = False
        if self._lag > 0 or self._taken_for is None or self._wasted > cost:
            return True
        *kind, weight = self._taken_for
        *wanted, now = _purpose(point)
        return (
            kind != wanted or abs(now - weight) > STEP_CHANGE * weight or point.equations.outdated
        )

    def is_due(self, point: Iterate, iteration: int) -> bool:
        """Before an update other than the first."""
        self.is_fresh = False
        is_lagged = self._lag > 0 and iteration % self._lag == 0
        return is_lagged or self.is_wanted or point.equations.outdated

    def taken(self, point: Iterate) -> None:
        self._taken_for, self._wasted, self._best_contraction = _purpose(point), 0.0, 1.0
        self.is_fresh = self.is_from_this_solve = True

    def discard(self) -> None:
        """After a failure, it may be of any state."""
        self._taken_for = None

    def count(self, updates: list[float], contraction: float, linear_iterations: int) -> None:
        """After a solve, book what it took beyond what the Jacobian at its best would have."""
        gain = -np.log(min(2 * self._best_contraction, 0.5))
        fewest = max(1, np.ceil(np.log(max([*updates[:1], 1])) / gain))
        self._wasted += max(1 - fewest / max(len(updates), 1), 0) * linear_iterations
        self._best_contraction = min(self._best_contraction, contraction)


def _purpose(point: Iterate) -> tuple[object, bool, float]:
    return point.equations, point.is_start, float(point.equations.problem.step.weight)
