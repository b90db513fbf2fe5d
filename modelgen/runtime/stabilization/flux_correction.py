"""One step's flux correction for one balance, after Zalesak (1979) and Kuzmin (2009).

The Galerkin solution is that of a monotone scheme, with upwinding and lumped storage, plus
fluxes between the corners of each cell. Those are cut until they make no new extremum.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modelgen.runtime.parallel import Array, Mask
from modelgen.runtime.stabilization.cell_matrices import Cells
from modelgen.runtime.stabilization.transport import Coefficients

# An extremum is smooth, and is left alone, if its curvature varies by less than this factor.
SMOOTH = 4
TINY = np.finfo(float).tiny


@dataclass(frozen=True)
class Correction:
    """`new`, `old`, `rate` and `lumping`, what that adds to the residual, are by corner.

    The scheme takes its laws at the share `centre` of the step, and the rate grows with the new
    value by `weight`. `leak` is by node: what walls and wells take out, per unit of the unknown.
    """

    cells: Cells
    coefficients: Coefficients
    new: Array
    old: Array
    rate: Array
    lumping: Array
    leak: Array
    held: Mask
    weight: float
    centre: float

    def change(self) -> tuple[Array, Array]:
        """How the solution must change, by node, and the fluxes taken out, by corner."""
        cells, (mass, _, _) = self.cells, self._matrices
        swept = self.coefficients.swept[:, None, None]
        storage = self.weight * cells.summed(mass.sum(axis=2)) + self.centre * self.leak
        yielding = np.where(self.held, 0, 1 / np.maximum(storage, TINY))
        low, fluxes = self._monotone()
        fluxes = fluxes * swept
        reach = cells.at_corners(yielding)
        base = self.new - reach * cells.at_corners(cells.summed(fluxes.sum(axis=2)))
        rising, falling = (
            self._room(sign * low, sign * self.old, sign * base, sign * fluxes, reach)
            for sign in (1, -1)
        )
        forwards = np.minimum(rising[:, :, None], falling[:, None, :])
        kept = np.where(fluxes > 0, forwards, forwards.transpose(0, 2, 1))
        cut = ((1 - kept) * fluxes).sum(axis=2)
        return -yielding * cells.summed(cut), cut

    def supply(self, change: Array, cut: Array) -> Array:
        """By corner, what to add to the residual for that change. It sums to zero in each cell."""
        mass, transport, _ = self._matrices
        moved = self.cells.at_corners(change)
        return (
            cut
            + self.weight * _spread(mass, moved).sum(axis=2)
            - self.centre * _times(transport, moved)
        )

    def by_backward_euler(self, dt: float) -> Array:
        """The step by the scheme that is monotone for any length, by corner."""
        cells, (mass, transport, upwind) = self.cells, self._matrices
        step, volumes, late = self.new - self.old, mass.sum(axis=2), 1 - self.centre
        leaks = cells.at_corners(self.leak) * volumes
        leaks /= np.maximum(cells.at_corners(cells.summed(volumes)), TINY)
        sides = volumes * step / dt - _times(mass, self.rate) - self.lumping
        sides += _spread(upwind, self.new).sum(axis=2)
        sides += late * (_times(transport, step) + leaks * step)
        return self.new + self._departure(1 / dt, 1, sides)

    def courant(self, dt: float) -> Array:
        """How many times the step's flow would empty each swept cell."""
        crossing = np.einsum("cia,ca->ci", self.cells.slopes, self.coefficients.drift)
        speeds = np.abs(crossing).sum(axis=1) / np.maximum(2 * self.coefficients.capacity, TINY)
        return np.asarray(dt * speeds[self.coefficients.swept])

    @cached_property
    def _matrices(self) -> tuple[Array, Array, Array]:
        """Of storage, of transport, and of the least diffusion that makes transport monotone."""
        (mass, stiffness, advection), (capacity, drift, conductance, _) = (
            self.cells.integrals,
            self.coefficients,
        )
        transport = conductance[:, None, None] * stiffness
        transport -= np.einsum("cija,ca->cij", advection, drift)
        upwind = np.maximum(np.maximum(transport, transport.transpose(0, 2, 1)), 0)
        return capacity[:, None, None] * mass, transport, upwind * (1 - np.eye(mass.shape[1]))

    def _monotone(self) -> tuple[Array, Array]:
        """The monotone solution, and the flux from corner j to i that leads on to Galerkin's."""
        mass, transport, upwind = self._matrices
        at_centre = self.old + self.centre * (self.new - self.old)
        fluxes = _spread(mass, self.rate) + _spread(upwind, at_centre)
        fluxes -= _spread(1 / mass.shape[1], self.lumping)
        departure = self._departure(self.weight, self.centre, fluxes.sum(axis=2))
        carried = transport * departure[:, None, :]
        carried = carried - carried.transpose(0, 2, 1) + _spread(upwind, departure)
        return self.new + departure, fluxes + self.centre * carried

    def _departure(self, weight: float, centre: float, sides: Array) -> Array:
        mass, transport, upwind = self._matrices
        diagonal = weight * mass.sum(axis=2) + centre * upwind.sum(axis=2)
        matrices = centre * (transport - upwind) + diagonal[:, :, None] * np.eye(mass.shape[1])
        cells = self.cells
        return cells.at_corners(cells.solve(matrices, centre * self.leak, -sides, self.held))

    def _room(self, low: Array, old: Array, base: Array, fluxes: Array, reach: Array) -> Array:
        """The share of what would raise each corner that it can take."""
        cells = self.cells
        headroom = np.maximum(cells.highest_around(np.maximum(low, old)) - base, 0)
        rise = reach * cells.at_corners(cells.summed(np.maximum(fluxes, 0).sum(axis=2)))
        fits = (rise <= headroom) | self.is_smooth_peak(old)
        return np.where(fits, 1, headroom / np.where(fits, 1, rise))

    def is_smooth_peak(self, values: Array) -> Mask:
        cells, (mass, stiffness, _) = self.cells, self.cells.integrals
        volumes = np.maximum(cells.summed(mass.sum(axis=2)), TINY)
        bend = cells.at_corners(cells.summed(_times(stiffness, values)) / volumes)
        most, least = (
            sign * cells.highest_around(cells.highest_around(sign * bend)) for sign in (1, -1)
        )
        return (least > 0) & (most < SMOOTH * least)


def _spread(conductances: Array | float, values: Array) -> Array:
    """For each pair of corners, a conductance times the first's excess over the second."""
    return conductances * (values[:, :, None] - values[:, None, :])


def _times(matrices: Array, values: Array) -> Array:
    return np.asarray(np.einsum("cij,cj->ci", matrices, values))
