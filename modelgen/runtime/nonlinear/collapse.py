"""Notice that a load has no equilibrium: Newton's iterates then move off without end."""

import warnings

from modelgen.errors import ModelWarning
from modelgen.runtime.parallel import Array
from modelgen.runtime.setup.problem import Problem

# The displacement has run away at this many times its last value, and this many first updates.
FAR, UPDATES = 1e3, 4
# Below this share of the body's size, the last value is no measure.
NEGLIGIBLE = 1e-12
# Beyond this share of the body's size, a displacement is no small one.
SMALL = 0.1
TOO_FAR = (
    f"the body has moved by more than {SMALL:.0%} of its size, in a model of small strain. If it "
    "yields under a given load, that may be a collapse which only the mesh's stiffness has halted"
)
COLLAPSE = (
    "the displacement runs away, so the load is beyond collapse (lower it, or prescribe the "
    "displacement instead)"
)


class CollapseWatch:
    """Watches each solve. It is `seen` until a step as long as one that ran away has succeeded."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._names = problem, problem.unknowns.named("displacement")
        self._weight: float | None = None
        self._first, self.has_left_the_body = 0.0, False
        roles = [field.role for field in problem.unknowns.local.fields.values()]
        # Without a memory nothing yields, and iterates that run off have some other cause.
        self.possible = bool(self._names) and "internal" in roles
        self._may_warn = not any(problem.unknowns.fields[name].finite for name in self._names)

    @property
    def seen(self) -> bool:
        return self._weight is not None

    def watch(self, iteration: int, solution: Array, old: Array, converged: bool) -> bool:
        """Whether this iterate has run away."""
        weight = float(self.problem.step.weight)
        if converged and self._weight is not None and weight <= self._weight:
            self._weight = None
        if not self.possible:
            return False
        if converged:
            self._warn_if_far(solution)
            return False
        moved, before = (
            float(self.problem.unknowns.largest(array, self._names)[0])
            for array in (solution - old, old)
        )
        self.has_left_the_body = moved > self.problem.domain.length
        self._first = self._first if iteration else moved
        scale = before if before > NEGLIGIBLE * self.problem.domain.length else self._first
        grows = moved > UPDATES * self._first or self.has_left_the_body
        if gone := grows and moved > FAR * scale:
            self._weight = min(weight, self._weight or weight)
        return gone

    def _warn_if_far(self, solution: Array) -> None:
        unknowns, length = self.problem.unknowns, self.problem.domain.length
        if self._may_warn and unknowns.largest(solution, self._names)[0] > SMALL * length:
            self._may_warn = False
            warnings.warn(TOO_FAR, ModelWarning, stacklevel=2)
