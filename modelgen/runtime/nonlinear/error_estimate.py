"""When the updates are small enough to propose a solution. `Acceptance` then decides."""

import numpy as np

from modelgen.runtime.parallel import Array

ROUND_OFF = np.finfo(float).eps
# A field is solved to this share of `tolerance` of its own size, however little it changes.
SHARE_OF_SIZE = 1e-4
# Round-off in a residual may keep updates this many times above the tolerance.
MOST_NOISE = 1e3
# But never above this share of a field's change, however loose the tolerance.
LOUDEST_NOISE = 1e-5


class ErrorEstimate:
    """The error after an update is contraction / (1 - contraction) times that update.

    The contraction is the ratio of the last two updates. A first update borrows the last ratio
    measured, trusted a little less at each step. A ratio from the solve in which the Jacobian was
    taken says nothing of how that Jacobian ages. Updates are in units of the error that is allowed.
    """

    def __init__(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self._most_noise = min(MOST_NOISE, max(LOUDEST_NOISE / max(tolerance, ROUND_OFF), 1))
        self.remembered = self._noise = 1.0
        self.updates: list[float] = []
        # The last rough estimate, and how many times too low that after a first update has proved.
        self._onward, self._shortfall = 0.0, 1.0
        self._is_fresh = self._was_fresh = False

    @property
    def contraction(self) -> float:
        """That which this solve has shown, if any."""
        return self.updates[-1] / self.updates[-2] if len(self.updates) > 1 else 0.0

    @property
    def is_at_noise(self) -> bool:
        """Whether the last update may have been round-off."""
        return self.updates[-1] <= self._most_noise

    def allowed(self, change: Array, size: Array, natural: Array) -> Array:
        """The error that each field may have, given its largest change and its magnitudes."""
        return self.tolerance * (change + SHARE_OF_SIZE * size) + 4 * ROUND_OFF * natural

    def start(self) -> None:
        self.updates, self.remembered = [], self.remembered**0.9
        self._was_fresh, self._is_fresh = self._is_fresh, False

    def distrust(self, factor: float) -> None:
        """A solve may leave this many times more than when the last ratio was measured."""
        self.remembered = min(self.remembered * max(factor, 1), 1.0)

    def is_small(self, update: float, onward: float, fresh: bool, inaccuracy: float) -> bool:
        """After one more update. `onward` is a rough, low estimate of the next.

        The contraction is no better than that foretells, nor than the solver's `inaccuracy`.
        """
        self.updates.append(update := max(update, ROUND_OFF))
        self._is_fresh |= fresh
        if measured := self.contraction:
            self.remembered = min(max(measured, onward / update * (update > 1), ROUND_OFF), 1.0)
        if len(self.updates) == 2 and self._onward:
            self._shortfall = max(update / self._onward, 1.0)
        self._onward = onward
        is_unknown = not measured and self._was_fresh and not fresh
        foretold = 0 if measured else self._shortfall * onward / update
        contraction = 1.0 if is_unknown else max(self.remembered, foretold, inaccuracy)
        if fresh and measured > 0.5 and self.is_at_noise:
            self._noise = min(max(2 * update, self._noise), self._most_noise)
        return update <= self._noise or update * contraction <= 1 - contraction
