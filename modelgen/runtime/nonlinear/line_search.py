"""How much of an update to take."""

from collections.abc import Callable
from functools import cache

import numpy as np
from firedrake.petsc import PETSc

from modelgen.runtime.linear.system import LinearSystem
from modelgen.runtime.nonlinear.iterate import Iterate
from modelgen.runtime.nonlinear.retention import Retention
from modelgen.runtime.nonlinear.saturation import Saturation
from modelgen.runtime.nonlinear.snes import Snes
from modelgen.runtime.parallel import Array, total
from modelgen.runtime.setup.unknowns import Unknowns

# An update may end where the force along it is this share of what it was, and opposed.
ALLOWED = 0.5
MOST_TRIES = 12
# Below this share of the step's change, the force along an update may be round-off.
NEGLIGIBLE = 1e-6


class LineSearch:
    """PETSc's. If it `shortens`, an update that carries a yielding body too far is cut first.

    A tangent that flows is far softer than a body that unloads, so Newton's method alone would
    swing from yield in one direction to yield in the other. Where a density saturates, each node
    takes a share of its own.
    """

    def __init__(self, snes: Snes, system: LinearSystem, shortens: bool) -> None:
        self._snes, self._system, self._share = snes.petsc, system, 1.0
        self._is_used, self._is_users = self._snes.getType() == "newtonls", bool(snes.given)
        self._usual = self._snes.getLineSearch().getType()
        unknowns, self._uncut = system.unknowns, np.zeros(len(system.sizes))
        self._saturations = {
            unknowns.tested_by[name]: Saturation(system.problem, name)
            for name in unknowns.saturating
            if name in unknowns.local.fields
        }
        self._retention = cache(Retention)
        if shortens and snes.is_newton:
            self._snes.setLineSearchPreCheck(self._shorten)
        elif unknowns.saturating and snes.is_newton:
            self._snes.setLineSearchPreCheck(self._saturate)

    def start(self, point: Iterate, backtracks: bool) -> None:
        self._point, self._may_cut = point, self._is_used and (backtracks or self._is_users)
        if self._is_used:
            self._snes.getLineSearch().setType("bt" if backtracks else self._usual)

    def whole(self, taken: Array) -> Array:
        """For each field, the largest entry of the update of which this much was taken."""
        largest, system = self._system.unknowns.largest, self._system
        if not self._may_cut:
            return np.maximum(largest(taken) / self._share, self._uncut)
        proposed = self._snes.getSolutionUpdate().array_r * system.columns / self._share
        proposed = largest(np.where(self._point.closed, 0, proposed))
        return np.asarray(np.max([largest(taken), proposed, self._uncut], axis=0))

    def _saturate(self, scaled: PETSc.Vec, step: PETSc.Vec) -> bool:
        point, system, shares = self._point, self._system, np.ones(self._system.unknowns.size)
        point.move_to(scaled.array_r, system.columns)
        update = point.constraints.tied(np.where(point.closed, 0, -step.array_r * system.columns))
        self._uncut = system.unknowns.largest(update)
        equations, local = point.equations, point.equations.condensation
        # What a wall prescribes must be reached. And without a step, nothing is stored.
        whole = equations.implied.mask | equations.limits.active
        if system.unknowns.is_mixed and not point.is_start:
            shares = self._retention(equations).shares(point.solution, update, whole)
        elif local and not point.is_start and float(system.problem.step.weight):
            diagonal = system.matrix.getDiagonal().array_r / (system.rows * system.columns)
            for name, saturation in self._saturations.items():
                shares[system.unknowns.slices[name]] = saturation.shares(local, update, diagonal)
        step.array[:] *= np.where(whole, 1, shares)
        return True

    def _shorten(self, scaled: PETSc.Vec, step: PETSc.Vec) -> bool:
        point, columns = self._point, self._system.columns

        def residual(share: float) -> Array:
            point.move_to(scaled.array_r - share * step.array_r, columns)
            return point.imbalance

        self._share = share_to_take(point.unknowns, -step.array_r * columns, point.change, residual)
        step.scale(self._share)
        return self._share < 1


def share_to_take(
    unknowns: Unknowns, update: Array, change: Array, residual: Callable[[float], Array]
) -> float:
    """The share of an update at which the force along it is nearly gone.

    `change` is the step's so far, and `residual` is that after a share of the update.
    """
    names = unknowns.named("displacement")
    if unknowns.largest(update, names)[0] <= NEGLIGIBLE * unknowns.largest(change, names)[0]:
        return 1.0
    along = np.where(unknowns.mask(names), update, 0)
    return near_root(lambda share: -float(total(unknowns.comm, [along @ residual(share)])[0]))


def near_root(force: Callable[[float], float]) -> float:
    """By the false position of Anderson and Bjorck, which is quick on a force that levels off."""
    first = force(0.0)
    near, at_near, far, at_far = 0.0, first, 1.0, force(1.0)
    if not first > 0 or at_far >= -ALLOWED * first:
        return 1.0
    share = far
    for _ in range(MOST_TRIES):
        if np.isfinite(at_far):
            share = near + (far - near) * at_near / (at_near - at_far)
        else:
            share = near + (far - near) / 4
        found = force(share)
        if abs(found) <= ALLOWED * first:
            break
        if found > 0:
            at_far *= _weight(found, at_near)
            near, at_near = share, found
        else:
            at_near *= _weight(found, at_far)
            far, at_far = share, found
    return share


def _weight(found: float, replaced: float) -> float:
    """How much of its pull the end that stays should keep."""
    gain = 1 - found / replaced
    return max(gain, 0.01) if gain > 0 else 0.1
