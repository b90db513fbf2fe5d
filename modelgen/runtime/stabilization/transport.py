"""Which balances flow carries, and how fast against their diffusion."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from firedrake import Function

from modelgen.runtime.forms import Fields
from modelgen.runtime.parallel import Array, Mask, anywhere
from modelgen.runtime.pointwise.points import Points
from modelgen.runtime.pointwise.tape import Leaf, Tape
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.stabilization.cell_matrices import Cells
from modelgen.runtime.stabilization.lumping import capacities


class Coefficients(NamedTuple):
    """By cell, of capacity Dt(c) + div(drift c - conductance grad(c)).

    A cell is `swept` if its Peclet number is above 1, where Galerkin's method oscillates.
    """

    capacity: Array
    drift: Array
    conductance: Array
    swept: Mask


class Transport:
    """One balance as an equation of advection and diffusion in its unknown.

    Its drift is the slope, in that unknown, of its own flux; and that of each share or enthalpy,
    times the flux that brings it. The `pairs` are those two, and its own flux comes first.
    Its `own_rates` are unknowns that move nothing else, so
    they answer its own gradient and are its diffusion.
    """

    def __init__(
        self, problem: Problem, balance: str, pairs: list[tuple[Any, Any]], own_rates: set[Leaf]
    ) -> None:
        unknowns = problem.unknowns
        self.balance, self.unknown = balance, unknowns.tested_by[balance]
        self._problem = problem
        (self._own,) = Tape([unknowns.parts(unknowns.new)[self.unknown]]).leaves
        self._tape = Tape([part for pair in pairs for part in pair])
        self._gradients = [
            leaf
            for leaf in self._tape.leaves
            if leaf in own_rates
            or (leaf.axis is not None and leaf._replace(axis=None) == self._own)
        ]

    @cached_property
    def _laws(self) -> Tape:
        conductance = self._problem.storage.conductance.get(self.unknown, 0)
        return Tape([abs(capacities(self._problem)[self.unknown][self.unknown]), conductance])

    def drifts(self) -> bool:
        """Whether anything but its own gradient moves it, judged at one arbitrary state."""
        values = np.random.default_rng(0).uniform(0.5, 1, (len(self._tape.leaves), 1))
        leaves = dict(zip(self._tape.leaves, values, strict=True))
        return bool((self._drift(self._levelled(leaves), leaves, 1) != 0).any())

    def coefficients(self, centres: Points, cells: Cells) -> Coefficients | None:
        """At the new level, or None if the mesh resolves the flow everywhere."""
        leaves = centres.leaves({*self._tape.leaves, *self._laws.leaves})
        capacity, conductance = centres.rows(self._laws.evaluate(leaves).values)
        conductance, swept = np.maximum(conductance, 0), np.isfinite(capacity) & (capacity > 0)
        # A steep, nonlinear diffusion has a slope too, and one gradient may all but cancel another.
        for state in (leaves, self._levelled(leaves)):
            drift = np.nan_to_num(self._drift(state, leaves, centres.count))
            crossing = np.abs(np.einsum("cia,ca->ci", cells.slopes, drift)).sum(axis=1)
            swept &= (drift**2).sum(axis=1) > conductance * crossing
            if not anywhere(self._problem.comm, swept):
                return None
        return Coefficients(capacity, drift, conductance, swept)

    def _levelled(self, leaves: dict[Leaf, Any]) -> dict[Leaf, Any]:
        return leaves | dict.fromkeys(self._gradients, 0.0)

    def _drift(self, state: dict[Leaf, Any], actual: dict[Leaf, Any], count: int) -> Array:
        """The slopes are those in a `state`, and the fluids' fluxes the `actual` ones."""
        slopes = [row.get(self._own, 0.0) for row in self._tape.evaluate(state, [self._own]).slopes]
        width = 1 + self._problem.domain.dimension
        values, own = (
            np.array([np.broadcast_to(part, count) for part in parts]).reshape(-1, width, count)
            for parts in (self._tape.evaluate(actual).values, slopes)
        )
        return np.asarray((own[0, 1:] + (own[1:, :1] * values[1:, 1:]).sum(axis=0)).T)


def find_transports(problem: Problem) -> list[Transport]:
    """The temperature, and each density that is stored at the nodes, if flow can carry it."""
    unknowns, in_mesh = problem.unknowns, problem.data.space.in_mesh
    # With a weight of zero, an earlier release's module would integrate zero over no domain.
    still = replace(problem.step, old=problem.step.new, older=problem.step.new)
    forms = problem.module.implicit(still, unknowns.arguments, problem.parameters)
    fluxes = {name: in_mesh(flux) for name, flux in forms.fluxes.items()}
    carried = {
        name: _parts(name, fluxes, forms.shares.get(name, {}))
        for name in fluxes
        if (field := unknowns.every[name]).traits.conserved
        and field.solved != "locally"
        and not field.has_gradient
    }
    if heat := [(value, fluxes[name]) for name, value in forms.advected.items() if name in fluxes]:
        carried |= {name: [(1, 0 * heat[0][1]), *heat] for name in unknowns.named("temperature")}
    stored = (name for name in carried if unknowns.tested_by[name] in problem.storage.capacity)
    values = [problem.step.new[n] for n, field in unknowns.every.items() if field.role == "rate"]
    rates = {leaf for leaf in Tape(values).leaves if isinstance(leaf.terminal, Function)}
    moved = {name: rates & set(Tape([flux]).leaves) for name, flux in fluxes.items()}
    alone = {
        name: held.difference(*(moved[other] for other in moved if other != name))
        for name, held in moved.items()
    }
    candidates = (Transport(problem, n, carried[n], alone.get(n, set())) for n in stored)
    return [transport for transport in candidates if transport.drifts()]


def _parts(name: str, fluxes: Fields, shares: Fields) -> list[tuple[Any, Any]]:
    """The pressure answers a change of buoyancy, so a fluid's own flux is taken as it is."""
    moving = [(share, fluxes[fluid]) for fluid, share in shares.items()]
    return [(1, sum((-share * flux for share, flux in moving), fluxes[name])), *moving]
