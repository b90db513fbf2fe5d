"""One solve's equations, at the point that its iteration has reached."""

import numpy as np

from modelgen.runtime.equations.residual import Equations
from modelgen.runtime.parallel import Array, Mask, anywhere


class Iterate:
    """`held` entries keep their guess, like prescribed ones. Together they are the `closed` ones.

    `imbalance` is the residual in the other rows, with those of tied entries added in.
    """

    def __init__(self, equations: Equations, guess: Array, held: Mask | None = None) -> None:
        self.equations, self.is_start = equations, held is not None
        self.unknowns = unknowns = equations.problem.unknowns
        self.constraints = constraints = equations.problem.constraints
        self.closed = equations.closed(constraints.closed) | (False if held is None else held)
        self.guess, self.old = constraints.placed(guess), unknowns.read(unknowns.old)
        self._scaled = np.zeros(unknowns.size)
        equations.tables.update()
        self._evaluate(self.guess)

    @property
    def change(self) -> Array:
        """That over the step."""
        return self.solution - self.old

    def move_to(self, scaled: Array, scales: Array) -> bool:
        """Go to the guess plus this departure. False if that is where it was."""
        if not anywhere(self.unknowns.comm, scaled != self._scaled):
            return False
        self._scaled = scaled.copy()
        departure = np.where(self.closed, 0, scaled * scales)
        self._evaluate(self.guess + self.constraints.tied(departure))
        return True

    def _evaluate(self, values: Array) -> None:
        prescribed = self.equations.problem.prescribed
        self.solution = values if self.is_start else prescribed.follow(values.copy())
        self.unknowns.write(self.unknowns.new, self.solution)
        self.residual = self.equations.residual()
        self.imbalance = np.where(self.closed, 0, self.constraints.gathered(self.residual))
