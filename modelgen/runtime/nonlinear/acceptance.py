"""Whether the balances close. This asks the equations alone, and never a Jacobian."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from modelgen.runtime.nonlinear.iterate import Iterate
from modelgen.runtime.parallel import Array, Mask, anywhere, total
from modelgen.runtime.setup.unknowns import Unknowns

# The imbalances of a field's rows may add up to this share of what the field turned over.
CLOSURE = 1e-7
# An imbalance is round-off if a change of the unknowns by this share of their sizes makes as much.
ROUND_OFF = 100 * np.finfo(float).eps
# The share of a step's change that is taken back, to see what that change turned over.
TAKEN_BACK = 1e-4
# A row may by chance not answer to a rough change, so it counts as the loudest of this many.
NEIGHBOURS = 7
# Levels are moved by this share, to see what the walls could pass.
NUDGE = 1e-3


class Acceptance:
    """Sets each field's imbalance beside its turnover, and the forces' beside the forces.

    The turnover is that within the body. What the walls could supply is left out: a stiff leak
    could pass any amount, and would hide whatever is wrong elsewhere.
    """

    def __init__(self, unknowns: Unknowns, closure: float = CLOSURE) -> None:
        self.unknowns, self.closure = unknowns, closure
        fields = unknowns.fields.values()
        self._are_forces = np.array([field.traits.takes_force for field in fields])
        # Unequal, so that the terms of two fields do not cancel, as in an undrained cell.
        self._taken_back = unknowns.spread(TAKEN_BACK / 2.0 ** np.arange(len(fields)))
        random = np.random.default_rng(0)
        self._rough = random.choice([-1, 1], unknowns.size) * random.uniform(1, 2, unknowns.size)

    def excess(self, point: Iterate, sizes: Array) -> Array:
        """Each field's imbalance over what it may have. `sizes` are the fields' natural ones.

        The cheapest evidence comes first, and is enough for most steps.
        """
        inner, imbalance = point.equations.inner, np.abs(point.imbalance)
        left, net, gross = self._sums(imbalance, inner, np.abs(inner))
        turnover = np.where(self._are_forces, gross, np.abs(net))
        if (left > self.closure * turnover).any():
            answer = _answer(point, -self._taken_back * point.change)
            turnover = turnover + self._sums(answer)[0] / TAKEN_BACK
        if (left > self.closure * turnover).any():
            noise = self._noise(point, ROUND_OFF * sizes)
            (left,) = self._sums(np.maximum(imbalance - noise, 0))
        with np.errstate(all="ignore"):
            return np.where(left == 0, 0, left / (self.closure * turnover))

    def closes_everywhere(self, point: Iterate, changes: Array, sizes: Array) -> bool:
        """Whether each row closes on its own terms, however little passes through it.

        That is to within a share of the `changes` that the fields have made.
        """
        noise = self._noise(point, self.closure * changes + ROUND_OFF * sizes)
        return not anywhere(self.unknowns.comm, ~(np.abs(point.imbalance) <= noise))

    def closes_overall(self, point: Iterate, sizes: Array, usual: Array) -> Mask:
        """By field, whether what is supplied to a steady state is all taken up.

        Its rows cannot show that at a level so high that their round-off covers the supply. So
        only the round-off of `usual` sizes is excused, and a far higher level must be resolved.
        """
        equations, nudge = point.equations, NUDGE * self.unknowns.spread(sizes)
        answers = (equations.supplied_at(point.solution + d) for d in (nudge, -nudge))
        passed = np.maximum(*(_magnitudes(point, a - equations.supplied) for a in answers))
        net, gross, passed, noise, excused = self._sums(
            point.imbalance,
            _magnitudes(point, equations.supplied),
            passed,
            *(self._noise(point, ROUND_OFF * size) for size in (sizes, usual)),
        )
        allowed = self.closure * (gross + passed / NUDGE)
        is_resolved = (noise <= 10 * allowed) | (NUDGE * sizes <= usual)
        return np.asarray((gross == 0) | (is_resolved & (np.abs(net) <= allowed + excused)))

    def _noise(self, point: Iterate, sizes: Array) -> Array:
        """By row, the imbalance that errors of these sizes in the fields would make."""
        noise = _answer(point, self._rough * self.unknowns.spread(sizes))
        for rows in self.unknowns.slices.values():
            noise[rows] = maximum_filter1d(noise[rows], NEIGHBOURS) if noise[rows].size else 0
        return noise + _supplied_by_round_off(point)

    def _sums(self, *arrays: Array) -> Array:
        spans = self.unknowns.slices.values()
        return total(self.unknowns.comm, [[part[rows].sum() for rows in spans] for part in arrays])


def _supplied_by_round_off(point: Iterate) -> Array:
    """What the last digits of the unknowns could supply against each row's imbalance.

    A stiff wall may open within them. It can then pass a little one way, and nothing the other.
    """
    equations, against = point.equations, -np.sign(point.imbalance)
    digits = ROUND_OFF * np.maximum(np.abs(point.solution), np.abs(point.old))
    changes = (
        equations.supplied_at(point.solution + d) - equations.supplied for d in (digits, -digits)
    )
    gathered = [point.constraints.gathered(np.where(np.isfinite(c), c, 0)) for c in changes]
    return np.asarray(np.max(against * gathered, axis=0, initial=0))


def _answer(point: Iterate, change: Array) -> Array:
    """By how much each row's terms within the body answer to a change of the unknowns."""
    equations = point.equations
    return _magnitudes(point, equations.inner_at(point.solution + change) - equations.inner)


def _magnitudes(point: Iterate, rows: Array) -> Array:
    """What is not finite is no evidence."""
    return np.abs(point.constraints.gathered(np.where(np.isfinite(rows), rows, 0)))
