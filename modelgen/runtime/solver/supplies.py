"""What enters each balance from outside, under one scheme."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import firedrake as fd
import numpy as np
from ufl.algorithms import expand_derivatives

from modelgen.runtime.constant import Constant
from modelgen.runtime.evaluator import get_assembler
from modelgen.runtime.forms import Forms, Solution
from modelgen.runtime.parallel import Array
from modelgen.runtime.setup.conditions.supply import Supply
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.setup.walls import patches_where
from modelgen.runtime.solver.advection import Scheme, advected_heat


class Supplies:
    """The case's conditions, and what follows from the model: at moving walls, and with flow.

    `forms` are what those that need a form add to the residual. `local` ones go to balances
    that hold point by point. `exact` is a manufactured solution, if there is one.
    """

    def __init__(
        self, problem: Problem, scheme: Scheme, forms: Forms, exact: Solution | None
    ) -> None:
        self.unknowns = unknowns = problem.unknowns
        found = [condition.supply for condition in problem.conditions]
        found += [
            *_carried(problem, forms),
            *_blown(problem, scheme, forms),
            *_own(problem, forms, exact),
        ]
        found += advected_heat(problem, scheme, forms, found)
        self.local = [supply for supply in found if supply.balance not in unknowns.tests]
        found = [supply for supply in found if supply.balance in unknowns.tests]
        self._assemblers: dict[Supply, Any] = {}
        self.forms: list[fd.Form] = []
        for supply in (supply for supply in found if not supply.nodal):
            form = -fd.inner(supply.value, unknowns.tests[supply.balance]) * supply.measure
            if not expand_derivatives(form).empty():
                self._assemblers[supply] = get_assembler(form)
                self.forms += [] if supply.idle else [form]
        found += [problem.stored] if problem.stored else []
        self.all = [supply for supply in found if supply.nodal or supply in self._assemblers]
        self._vector = fd.Cofunction(unknowns.space.dual())
        self._last: dict[Supply, Array] = {}

    def residual(self) -> Array:
        """What they add to the residual at the new level."""
        result = np.zeros(self.unknowns.size)
        self._last = {supply: self._amounts(supply) for supply in self.all if not supply.idle}
        for supply, amounts in self._last.items():
            result[self.unknowns.rows(supply.balance)] -= amounts
        return result

    def reactions(self, residual: Array) -> tuple[Array, dict[Supply, Array]]:
        """What prescribed values supplied in the last residual, and what each of these did."""
        self._last |= {s: self._amounts(s) for s in self.all if s not in self._last}
        result = residual.copy()
        for supply in (supply for supply in self.all if supply.idle):
            result[self.unknowns.rows(supply.balance)] -= self._last[supply]
        return result, self._last

    def _amounts(self, supply: Supply) -> Array:
        if supply.nodal:
            return supply.nodal.now
        self._assemblers[supply].assemble(tensor=self._vector)
        index = list(self.unknowns.fields).index(self.unknowns.tested_by[supply.balance])
        amounts: Array = -self._vector.subfunctions[index].dat.data_ro.ravel()
        return amounts


def _inward(problem: Problem, flux: Any) -> Any:
    return -fd.dot(problem.data.space.in_mesh(flux), fd.FacetNormal(problem.domain.mesh))


def _carried(problem: Problem, forms: Forms) -> Iterator[Supply]:
    """What material walls take along: the pressure on them, and the fluid that moves with them."""
    for name, carried in forms.carried.items() if problem.case.walls == "material" else ():
        active = problem.moving - problem.drained(name)
        whole = problem.domain.boundary if name == problem.displacement else problem.moving
        for patches, idle in ((active, False), (whole - active, True)):
            if patches:
                value, measure = _inward(problem, carried), problem.measure(patches)
                yield Supply(name, value, measure, account="carried", idle=idle)


def _blown(problem: Problem, scheme: Scheme, forms: Forms) -> Iterator[Supply]:
    """What a prescribed rate takes through a wall, unless the case says what enters there."""
    step = problem.step
    for rate in sorted({*problem.unknowns.having("takes_force")} - {problem.displacement}):
        if not (driven := patches_where(problem.walls, lambda wall: wall.drives(rate))):  # noqa: B023
            continue
        stopped = scheme(replace(step, new={**step.new, rate: Constant(0.0) * step.new[rate]}))
        for name, flux in forms.fluxes.items():
            fed = patches_where(problem.walls, lambda wall: name in wall.conditions.inflow)  # noqa: B023
            for zone in problem.zones:
                if zone <= driven - fed - problem.drained(name) - problem.domain.interior:
                    value = _inward(problem, flux - stopped.fluxes[name])
                    yield Supply(name, value, problem.measure(zone), zone)


def _own(problem: Problem, forms: Forms, solution: Solution | None) -> Iterator[Supply]:
    """The model's own sources, and what makes a manufactured solution exact."""
    in_mesh = problem.data.space.in_mesh
    for sources in (forms.sources, solution.sources if solution else {}):
        for name, source in sources.items():
            yield Supply(
                name,
                in_mesh(source) if name in problem.unknowns.tests else source,
                problem.measure(),
            )
    for name, flux in solution.fluxes.items() if solution else ():
        if solution and problem.case.walls == "material" and name in solution.carried:
            flux = flux - solution.carried[name]
        if patches := problem.domain.boundary - problem.drained(name):
            supply = Supply(name, _inward(problem, flux), problem.measure(patches))
            yield replace(supply, account="work") if name == problem.displacement else supply
