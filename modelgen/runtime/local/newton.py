"""Newton's method for a small system at each of many points."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from modelgen.runtime.parallel import Array, Mask

EPSILON = np.finfo(float).eps
MOST_ITERATIONS = 200
# So many steps may raise the residual: a return mapping's first steps change its branch.
BOLD_STEPS = 5
MOST_HALVINGS = 50
# A residual within this many times its estimated round-off is zero.
NOISE = 8 * EPSILON
# How far to move, as a share of the unknown's size, off a point where a law has no slope.
NUDGE = 1e-9


class Linearized(NamedTuple):
    """The equations at some points: by point, equation and (in the Jacobian) unknown."""

    residual: Array
    jacobian: Array
    noise: Array

    def only(self, chosen: Mask) -> "Linearized":
        return Linearized(*(part[chosen] for part in self))

    @property
    def solved(self) -> Mask:
        noise = np.where(np.isfinite(self.noise), self.noise, 0)
        return np.asarray((np.abs(self.residual) <= NOISE * noise).all(axis=1))


# Takes the indices of some points, and the unknowns there.
System = Callable[[NDArray[np.int_], Array], Linearized]


def solve_pointwise(system: System, points: NDArray[np.int_], start: Array, sizes: Array) -> Array:
    """The unknowns by point, or NaN where none were found. `sizes` are their natural sizes."""
    found = np.full_like(start, np.nan)
    places, values, here = np.arange(len(points)), start, system(points, start)
    for iteration in range(MOST_ITERATIONS):
        done = here.solved
        found[places[done]] = values[done]
        places, values, here = places[~done], values[~done], here.only(~done)
        if not len(places):
            break
        step = -solve_each(here.jacobian, here.residual[..., None])[..., 0]
        if (flat := ~np.isfinite(step).all(axis=1)).any():
            step[flat] = (-1) ** iteration * (iteration + 1) * NUDGE * sizes
        # A step within round-off of the unknowns cannot be taken, and need not be.
        least = 2 * EPSILON * np.abs(values)
        stuck = (np.abs(step) <= least).all(axis=1)
        bold = np.asarray(flat | (iteration < BOLD_STEPS))
        values, here, moved = _line_search(system, points[places], values, here, step, bold)
        settled = stuck | (~moved & (np.abs(step) <= 1e-10 * (sizes + np.abs(values))).all(axis=1))
        found[places[settled]] = values[settled]
        going = moved & ~settled
        places, values, here = places[going], values[going], here.only(going)
    return found


def solve_each(matrices: Array, sides: Array) -> Array:
    """The solution of each linear system, or NaN where its matrix is singular or not finite."""
    with np.errstate(all="ignore"):
        if matrices.shape[1] == 1:
            return sides / np.where(np.isfinite(matrices), matrices, np.nan)
        scales = np.abs(matrices).max(axis=2, keepdims=True)
        matrices, sides = matrices / scales, sides / scales
        broken = ~np.isfinite(matrices).all(axis=(1, 2))
        matrices[broken] = np.eye(matrices.shape[1])
        try:
            solution = np.linalg.solve(matrices, sides)
        except np.linalg.LinAlgError:
            broken |= np.linalg.det(matrices) == 0
            matrices[broken] = np.eye(matrices.shape[1])
            solution = np.linalg.solve(matrices, sides)
    solution[broken] = np.nan
    return np.asarray(solution, dtype=float)


def _line_search(
    system: System,
    points: NDArray[np.int_],
    values: Array,
    here: Linearized,
    step: Array,
    bold: Mask,
) -> tuple[Array, Linearized, Mask]:
    """Halve each point's step until the next would be shorter, which is a test free of units."""
    values, there = values.copy(), Linearized(*(part.copy() for part in here))
    waiting, scales = np.arange(len(points)), np.abs(step).max(axis=0) + np.finfo(float).tiny
    for halving in range(MOST_HALVINGS):
        trial = values[waiting] + step[waiting] / 2**halving
        result = system(points[waiting], trial)
        good = np.asarray(np.isfinite(result.residual).all(axis=1))
        if (doubtful := good & ~result.solved).any():
            chosen = waiting[doubtful]
            again = solve_each(here.jacobian[chosen], result.residual[doubtful, :, None])[..., 0]
            shorter = _length(again, scales) < _length(step[chosen], scales)
            onward = solve_each(result.jacobian[doubtful], result.residual[doubtful, :, None])
            from_flat = ~np.isfinite(again).all(axis=1)
            good[doubtful] = from_flat | (
                (shorter | bold[chosen]) & np.isfinite(onward).all(axis=(1, 2))
            )
        values[waiting[good]] = trial[good]
        for kept, new in zip(there, result, strict=True):
            kept[waiting[good]] = new[good]
        if not len(waiting := waiting[~good]):
            break
    return values, there, ~np.isin(np.arange(len(points)), waiting)


def _length(step: Array, scales: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.linalg.norm(step / scales, axis=1)
