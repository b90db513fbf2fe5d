"""The strains and the states at which a model's moduli are tried."""

from collections.abc import Collection, Iterator
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.runtime.forms import Fields, Requirement
from modelgen.runtime.parallel import Array, Mask


def trial_strains(space: Any) -> Iterator[Any]:
    """A swelling, and a shear if there is room for one."""
    yield space.identity
    if space.size > 1:
        shear = np.zeros((space.size, space.size), dtype=int)
        shear[0, 1] = shear[1, 0] = 1
        yield fd.as_matrix(shear.tolist())


def trial_states(initial: Fields, densities: Collection[str]) -> Iterator[Fields]:
    """The initial state, and then that with other densities."""
    yield initial
    for factor, more in ((2, 0), (0.5, 0), (1, 0.5)) if densities else ():
        yield {**initial, **{name: factor * initial[name] + more for name in densities}}


def where_broken(requirement: Requirement, values: Array) -> Mask:
    """From a row of values for each state. One that is zero at first must be positive in some."""
    faults: Mask = values[0] < 0
    if requirement.strict:
        faults |= ~((values > 0) & np.isfinite(values)).any(axis=0)
    return faults


def described(requirement: Requirement) -> str:
    """A derived fault starts with the labels of its terms, and a declared one is whole."""
    return "the term " * requirement.fault.startswith("'") + requirement.fault
