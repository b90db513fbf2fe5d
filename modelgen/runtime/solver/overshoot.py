"""Shorten an update that has carried a yielding body far past its equilibrium.

A tangent that flows is far softer than a body that unloads, so Newton's method alone would swing
from yield in one direction to yield in the other.
"""

from collections.abc import Callable

import numpy as np

from modelgen.runtime.parallel import Array, total
from modelgen.runtime.setup.unknowns import Unknowns

# An update may end where the force along it is this share of what it was, and opposed.
ALLOWED = 0.5
MOST_TRIES = 12
# Below this share of the step's change, the force along an update may be round-off.
NEGLIGIBLE = 1e-6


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
    return _near_root(lambda share: -float(total(unknowns.comm, [along @ residual(share)])[0]))


def _near_root(force: Callable[[float], float]) -> float:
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
