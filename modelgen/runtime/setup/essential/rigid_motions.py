"""Rigid motions: which the supports leave free, and how to hold those still."""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from modelgen.runtime.parallel import Array, Mask, total
from modelgen.runtime.setup.essential.constraints import Constraints
from modelgen.runtime.setup.unknowns import Unknowns
from modelgen.runtime.space import rigid_modes


def free_modes(unknowns: Unknowns, constraints: Constraints, name: str, symmetric: bool) -> Array:
    """The rigid motions of the field `name` that break no constraint, over its entries."""
    points, span = unknowns.points(name), unknowns.slices[name]
    centre = total(unknowns.comm, points.sum(axis=0)) / total(unknowns.comm, len(points))
    modes = rigid_modes((points - centre) / unknowns.length)
    if symmetric:
        # A body of revolution can only slide along its axis.
        modes = modes[1 : points.shape[1]]
    if not len(modes):
        return modes
    violations = []
    for mode in modes:
        array = np.zeros(unknowns.size)
        array[span] = mode
        violations.append(np.where(constraints.fixed, array, array - constraints.tied(array)))
    sizes, combos = np.linalg.eigh(total(unknowns.comm, np.inner(violations, violations)))
    return combos[:, sizes <= 1e-13 * max(sizes[-1], 1)].T @ modes


def unresisted(unknowns: Unknowns, modes: Array, answer: Callable[[Array], Array]) -> Array:
    """The combinations of these motions that meet no force, given the forces that answer each."""
    forces = np.array([answer(mode) for mode in modes])
    sizes, combos = np.linalg.eigh(total(unknowns.comm, np.inner(forces, forces)))
    return combos[:, sizes <= 1e-14 * sizes[-1]].T @ modes


def pins(unknowns: Unknowns, constraints: Constraints, name: str, modes: Array) -> Mask:
    """As many entries as there are free modes, which together hold them all.

    They are picked by position, so that the choice is the same on any number of ranks.
    """
    span, points = unknowns.slices[name], unknowns.points(name)
    dimension = points.shape[1]
    # Askew, so that no two nodes of a regular mesh are equally far out.
    skew = np.array([[1, 0.0123, 0.0071], [0.0137, 1, 0.0059], [0.0113, 0.0083, 1]])
    directions = np.r_[skew[:dimension, :dimension], -skew[:dimension, :dimension]]
    candidates = []
    for direction in directions:
        for component in range(dimension):
            entries = np.flatnonzero(~constraints.closed[span][component::dimension])
            reach = points[entries] @ direction
            best: tuple[float, int, list[float]] = (-np.inf, -1, [])
            if len(entries):
                entry = entries[reach.argmax()] * dimension + component
                best = (
                    reach.max(),
                    unknowns.first_index + span.start + entry,
                    list(modes[:, entry]),
                )
            candidates.append(max(unknowns.comm.allgather(best)))
    candidates = [candidate for candidate in candidates if candidate[1] >= 0]
    values = np.array([candidate[2] for candidate in candidates]).T
    *_, order = scipy.linalg.qr(values * np.linspace(1, 0.9, len(candidates)), pivoting=True)
    chosen = [candidates[index][1] for index in order[: len(modes)]]
    return np.isin(unknowns.first_index + np.arange(unknowns.size), chosen)
