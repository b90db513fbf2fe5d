"""After a step is solved, find what to supply so that carried fields keep their bounds."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import firedrake as fd
import numpy as np

from modelgen.runtime.adapter.topology import cell_nodes
from modelgen.runtime.equations.residual import Equations
from modelgen.runtime.evaluator import evaluator
from modelgen.runtime.parallel import Array, anywhere, largest
from modelgen.runtime.pointwise.points import Points
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.stabilization.cell_matrices import Cells
from modelgen.runtime.stabilization.flux_correction import Correction
from modelgen.runtime.stabilization.lumping import lumping_fluxes
from modelgen.runtime.stabilization.transport import Transport, find_transports

# As shares of a field's span: a change too small to make, and an overshoot too large to keep.
NEGLIGIBLE, OVERSHOOT = 1e-7, 1e-4
# Up to this Courant number a centred scheme keeps the bounds of a monotone operator. BDF2 may not.
COURANT = 1


class Overshoot(Exception):
    """The step carries a front too far for a second-order scheme."""


class Limited(NamedTuple):
    """What to add to the residual, and the level that should then solve it."""

    supply: Array
    values: Array


class Limiter:
    """It does nothing while every cell's Peclet number is under 1."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.unknowns = problem, problem.unknowns
        self._transports = find_transports(problem) if problem.case.time.limiter else []
        self._centres = Points.of_quadrature(problem.domain.mesh, 1)
        self._cells = cache(lambda name: Cells(problem, name))
        self._lumping_flux = cache(self._lumping_evaluator)

    def __bool__(self) -> bool:
        return bool(self._transports)

    def limit(
        self, equations: Equations, values: Array, past: list[Array], dt: float
    ) -> Limited | None:
        """For the level that was just solved. Raises `Overshoot`."""
        if not self:
            return None
        unknowns = self.unknowns
        limited, found = Limited(np.zeros(unknowns.size), values.copy()), False
        for transport in self._transports:
            if not (correction := self._correction(transport, equations, values, past)):
                continue
            span, cells = unknowns.slices[transport.unknown], correction.cells
            change, cut = correction.change()
            low, high = self._bounds(correction.old, correction.new)
            noise = 1e-13 * unknowns.natural_sizes(values, [transport.unknown])[0]
            self._check_overshoot(correction, change, dt, OVERSHOOT * (high - low) + noise)
            if not anywhere(unknowns.comm, np.abs(change) > NEGLIGIBLE * (high - low) + noise):
                continue
            shift = np.zeros(len(values))
            shift[span] = change
            shift[: unknowns.size] = self.problem.constraints.tied(shift[: unknowns.size])
            lumped = self._lumping(transport, equations, values + shift) - correction.lumping
            limited.supply[span] = cells.summed(correction.supply(change, cut) - lumped)
            limited.values[:] += shift
            found = True
        unknowns.write(unknowns.new, values)
        return limited if found else None

    def _correction(
        self, transport: Transport, equations: Equations, values: Array, past: list[Array]
    ) -> Correction | None:
        problem, cells = self.problem, self._cells(transport.unknown)
        self.unknowns.write(self.unknowns.new, values)
        if not (coefficients := transport.coefficients(self._centres, cells)):
            return None
        span, centre = self.unknowns.slices[transport.unknown], float(problem.names.centre)
        new, old, older = (cells.at_corners(level[span]) for level in (values, past[0], past[-1]))
        weight, lag = float(problem.step.weight), float(problem.step.lag)
        return Correction(
            cells,
            coefficients,
            new,
            old,
            rate=weight * (new - old) - lag * (old - older),
            lumping=self._lumping(transport, equations, values),
            leak=np.maximum(self._leak(transport, equations, values), 0) / centre,
            held=(problem.constraints.closed | equations.implied.mask | equations.limits.active)[
                span
            ],
            weight=weight,
            centre=centre,
        )

    def _check_overshoot(self, step: Correction, change: Array, dt: float, slack: float) -> None:
        comm, scheme = self.unknowns.comm, self.problem.step
        (courant,) = largest(comm, [step.courant(dt)])
        if float(scheme.damping) or (courant <= COURANT and not float(scheme.lag)):
            return
        slack *= min(courant, 1)
        low, high = self._bounds(step.old, step.by_backward_euler(dt))
        values = step.new + step.cells.at_corners(change)
        above, below = (
            (sign * (values - bound) > slack) & ~step.is_smooth_peak(sign * step.old)
            for sign, bound in ((1, high), (-1, low))
        )
        if anywhere(comm, above | below):
            raise Overshoot

    def _bounds(self, *arrays: Array) -> tuple[float, float]:
        ends = [(a.min(initial=np.inf), a.max(initial=-np.inf)) for a in arrays]
        lows, highs = np.concatenate(self.unknowns.comm.allgather(ends)).T
        return lows.min(), highs.max()

    def _leak(self, transport: Transport, equations: Equations, values: Array) -> Array:
        """By how much the supplies fall when the unknown rises by one everywhere."""
        unknowns, span = self.unknowns, self.unknowns.slices[transport.unknown]
        nudge = 1e-6 * (unknowns.natural_sizes(values, [transport.unknown])[0] or 1)
        found = []
        for level in (values + nudge * unknowns.mask([transport.unknown], len(values)), values):
            unknowns.write(unknowns.new, level)
            found.append(self.problem.constraints.gathered(equations.supplies.residual())[span])
        return np.asarray((found[0] - found[1]) / nudge)

    def _lumping(self, transport: Transport, equations: Equations, values: Array) -> Array:
        """What lumping adds to the residual, by corner."""
        cells = self._cells(transport.unknown)
        if not equations.lumped:
            return np.zeros(cells.slopes.shape[:2])
        self.unknowns.write(self.unknowns.new, values)
        weighted = cells.integrals[2].sum(axis=2)
        return np.asarray(
            -np.einsum("cia,ca->ci", weighted, self._lumping_flux(transport.unknown)())
        )

    def _lumping_evaluator(self, name: str) -> Callable[[], Array]:
        mesh, dimension = self.problem.domain.mesh, self.problem.domain.dimension
        space = fd.VectorFunctionSpace(mesh, "DG", 0)
        evaluate = evaluator(lumping_fluxes(self.problem)[name], space)
        order = cell_nodes(space)[:, 0]
        return lambda: evaluate().reshape(-1, dimension)[order]
