"""The residuals of return mappings: a variable rests while its force is within a threshold.

`pace` is how fast the force falls as the variable moves in a step. `pushes` add to the force.
"""

from typing import Any

import ufl

from modelgen.runtime.functions import difference, positive


def relief_pace(weight: Any, stiffness: Any, viscosity: Any) -> Any:
    """How fast a force falls as its variable moves, in a step of this weight."""
    return positive(abs(stiffness) + weight * viscosity)


def yielding(new: Any, old: Any, force: Any, threshold: Any, pace: Any, pushes: Any = ()) -> Any:
    """Zero if the variable rests under a force within the threshold, or follows one on it.

    This is the return mapping: the trial force, less what passes the threshold, is the force.
    """
    relief, trial = _trial(new, old, force, pace, pushes)
    if not trial.ufl_shape:
        beyond = ufl.conditional(ufl.ge(abs(trial), threshold), 1, 0)
        return relief - beyond * (trial - threshold * ufl.sign(trial))
    size = _size(trial)
    return relief - ufl.conditional(ufl.ge(size, threshold), 1 - threshold / size, 0) * trial


def advancing(new: Any, old: Any, force: Any, threshold: Any, pace: Any, pushes: Any = ()) -> Any:
    """Zero if a scalar that never falls rests under a force below the threshold, or follows it."""
    relief, trial = _trial(new, old, force, pace, pushes)
    return relief - _beyond(trial - threshold)


def confined(*levels: Any, **law: Any) -> Any:
    """Zero if the variable rests under a force within a yield surface, or follows one on it."""
    return _returned(*levels, **law)[0]


def following(new: Any, old: Any, along: Any, *leader: Any, **law: Any) -> Any:
    """Zero if a variable moves `along` its normal as far as its `confined` leader."""
    return difference(new, old) - _returned(*leader, **law)[1] * along


def _returned(
    new: Any,
    old: Any,
    force: Any,
    level: Any,
    normal: Any,
    opening: Any,
    pace: Any,
    pushes: Any = (),
) -> tuple[Any, Any]:
    """The residual and the multiplier of a return to where a yield function's `level` is zero.

    The trial force returns to the cone that touches that function at the force. The function
    rises by `opening` with the size of the deviator, and along `normal` besides.
    """
    relief, trial = _trial(new, old, force, pace, pushes)
    normal = ufl.zero(*trial.ufl_shape) if isinstance(normal, int) and not normal else normal
    steepness, above = ufl.inner(normal, normal), level + ufl.inner(normal, trial - force)
    if isinstance(opening, int) and opening == 0:
        outwards = _beyond(above) / positive(steepness)
        return relief - outwards * normal, outwards / pace
    size = _size(ufl.dev(trial))
    above -= opening * _size(ufl.dev(force))
    to_side = _beyond(above + opening * size) / (steepness + opening**2)
    past_apex = ufl.gt(opening * to_side, size)
    outwards = ufl.conditional(past_apex, above / positive(steepness), to_side)
    sideways = ufl.conditional(past_apex, 1, opening * to_side / size)
    return relief - outwards * normal - sideways * ufl.dev(trial), outwards / pace


def _trial(new: Any, old: Any, force: Any, pace: Any, pushes: Any) -> tuple[Any, Any]:
    """The force that the step's change has relieved, and the force had there been none."""
    relief = pace * difference(new, old)
    return relief, sum(pushes, relief + force)


def _size(tensor: Any) -> Any:
    return ufl.sqrt(positive(ufl.inner(tensor, tensor)))


def _beyond(excess: Any) -> Any:
    return ufl.conditional(ufl.gt(excess, 0), excess, 0)
