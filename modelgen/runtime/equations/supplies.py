"""What enters each balance from outside, under one scheme."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import firedrake as fd
import numpy as np
from ufl.algorithms import expand_derivatives

from modelgen.runtime.equations.advected_heat import Scheme, advected_heat
from modelgen.runtime.equations.carried import find_carried
from modelgen.runtime.evaluator import Assembler
from modelgen.runtime.forms import Forms, Solution
from modelgen.runtime.parallel import Array
from modelgen.runtime.setup.conditions.supply import Supply
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.space import QUADRATURE_DEGREE, BothSides
from modelgen.runtime.wall_terms import WallTerm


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
        terms = problem.module.wall_terms(
            scheme, problem.step, forms, problem.wall_kinds, problem.parameters
        )
        found += [*_carried(problem, terms), *_by_zone(problem, terms, "driven")]
        found += _own(problem, forms, exact)
        # Prescribed values settle what crosses a drain, so only its heat is supplied.
        drained = _by_zone(problem, terms, "drained")
        self.carried = list(find_carried(problem, scheme, forms))
        found += [carried.supply for carried in self.carried]
        whole = [s for s in found if not _is_within(s, problem.limited(s.balance))]
        found += advected_heat(problem, scheme, forms, [*whole, *drained])
        self.local = [supply for supply in found if supply.balance not in unknowns.tests]
        found = [supply for supply in found if supply.balance in unknowns.tests]
        self._assemblers: dict[Supply, Any] = {}
        self.forms: list[fd.Form] = []
        for supply in (supply for supply in found if not supply.nodal):
            form = -fd.inner(supply.value, unknowns.tests[supply.balance]) * supply.measure
            form = problem.data.space.on_wall(form)
            if not expand_derivatives(form).empty():
                self._assemblers[supply] = Assembler(form)
                self.forms += [] if supply.idle else [form]
        found += [problem.stored] if problem.stored else []
        self.all = [supply for supply in found if supply.nodal or supply in self._assemblers]
        self._vector = fd.Cofunction(unknowns.space.dual())
        self._last: dict[Supply, Array] = {}

    def residual(self, own: Array | None = None) -> Array:
        """What they add to the residual at the new level.

        What is carried follows the fluid, if the model's `own` residual is given.
        """
        result = self._summed()
        if own is None or not self.carried:
            return result
        for carried in self.carried:
            carried.follow(own + result, self._last)
        return self._summed()

    def _summed(self) -> Array:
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
        unknowns = self.unknowns
        parts = dict(zip(unknowns.fields, self._vector.subfunctions, strict=True))
        names = unknowns.with_walls([unknowns.tested_by[supply.balance]])
        return -np.concatenate([parts[name].dat.data_ro.ravel() for name in names])


def _is_within(supply: Supply, patches: frozenset[int]) -> bool:
    return isinstance(supply.site, frozenset) and supply.site <= patches


def _carried(problem: Problem, terms: list[WallTerm]) -> Iterator[Supply]:
    """What material walls take along. Where a value is prescribed, it is only measured."""
    for kind, name, value, moving in terms if problem.case.walls == "material" else ():
        if kind == "carried" and moving is not None:
            active = moving - problem.drained(name)
            whole = problem.domain.boundary if name == problem.displacement else moving
            for patches, idle in ((active, False), (whole - active, True)):
                if patches:
                    yield Supply(name, value, problem.measure(patches), None, kind, idle=idle)


def _by_zone(problem: Problem, terms: list[WallTerm], kind: str) -> Iterator[Supply]:
    """The terms of one kind, on each piece of wall that the results tell apart."""
    for term in (term for term in terms if term.kind == kind):
        for zone in (zone for zone in problem.zones if term.markers and zone <= term.markers):
            if outer := zone - problem.domain.interior:
                yield Supply(term.balance, term.value, problem.measure(outer), zone)
            if inner := zone & problem.domain.interior:
                sides = BothSides(problem.data.space, inner, QUADRATURE_DEGREE)
                yield Supply(term.balance, term.value, sides, zone)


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
            supply = Supply(name, problem.data.space.inward(flux), problem.measure(patches))
            yield replace(supply, account="work") if name == problem.displacement else supply
