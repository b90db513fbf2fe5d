"""How far GMRES solves: no further than the step's Newton iterations can use."""

import numpy as np

# Each of two solves gains half the digits that the step needs, and these to spare between them.
SPARE_DIGITS, FEWEST_DIGITS = 2, 4
# With more iterations for a digit, the preconditioner is poor, and its residual can hide an error.
SLOWEST = 3.5


class KrylovTolerance:
    """The relative tolerance for all solves of the next step, judged by the last step.

    It is the same within a step, so the ratio of two updates tells what the last one has left.
    """

    def __init__(self, tightest: float) -> None:
        self.tolerance = self._tightest = tightest
        self._trusted = True

    def learn(self, first_update: float, iterations: int, linear_iterations: int) -> None:
        """`first_update` is in units of the error that was allowed."""
        gained = -np.log10(self.tolerance) * iterations
        self._trusted &= bool(linear_iterations <= SLOWEST * gained)
        digits = max(np.ceil((np.log10(max(first_update, 1)) + SPARE_DIGITS) / 2), FEWEST_DIGITS)
        loosened = self._trusted and iterations > 1
        self.tolerance = max(10.0**-digits, self._tightest) if loosened else self._tightest
