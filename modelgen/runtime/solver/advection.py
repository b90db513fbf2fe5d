"""The heat that fluid brings along, wherever it enters or leaves the body."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import firedrake as fd
from ufl.algorithms import expand_derivatives
from ufl.classes import Zero

from modelgen.runtime.forms import Fields, Forms, Step
from modelgen.runtime.setup.conditions.supply import Supply
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.space import QUADRATURE_DEGREE

Scheme = Callable[[Step], Forms]


def advected_heat(
    problem: Problem, scheme: Scheme, forms: Forms, supplies: list[Supply]
) -> list[Supply]:
    """For each of these supplies of fluid, and for each drain, the supply of heat with it."""
    found = []
    for temperature in problem.unknowns.named("temperature"):
        entering = {
            site: scheme(_warmed(problem, temperature, given.ufl({}))).advected
            for site, given in problem.entering.items()
        }
        for supply in (*supplies, *_drains(problem, forms)):
            if (enthalpy := forms.advected.get(supply.balance)) is None:
                continue
            if supply.site in entering:
                inward = fd.gt(supply.value, 0)
                enthalpy = fd.conditional(inward, entering[supply.site][supply.balance], enthalpy)
            heat = enthalpy * supply.value
            found.append(replace(supply, balance=temperature, value=heat, nodal=None, idle=False))
    return found


def _drains(problem: Problem, forms: Forms) -> Iterator[Supply]:
    """What crosses the facets on which a density is prescribed."""
    mesh, material = problem.domain.mesh, problem.case.walls == "material"
    for name in (name for name in forms.advected if name in forms.fluxes):
        for zone in (zone for zone in problem.zones if zone <= problem.drained(name)):
            crossing = forms.fluxes[name] - (forms.carried.get(name, 0) if material else 0)
            inward = -fd.dot(problem.data.space.in_mesh(crossing), fd.FacetNormal(mesh))
            if outer := zone - problem.domain.interior:
                yield Supply(name, inward, problem.measure(outer), zone)
            if inner := zone & problem.domain.interior:
                yield Supply(name, inward, BothSides(problem, inner), zone)


class BothSides:
    """Integrates over facets inside the mesh, from one side and from the other."""

    def __init__(self, problem: Problem, patches: frozenset[int]) -> None:
        self._weight, degree = problem.data.space.weight, QUADRATURE_DEGREE
        self._measure = fd.dS(tuple(sorted(patches)), domain=problem.domain.mesh, degree=degree)

    def __rmul__(self, integrand: Any) -> fd.Form:
        return 2 * fd.avg(self._weight * integrand) * self._measure


def _warmed(problem: Problem, name: str, value: Any) -> Step:
    """The step with the fluid at another temperature, and at the pressure that it has."""
    step, value = problem.step, problem.data.space.field(value)

    def warmed(state: Fields) -> Fields:
        unknowns, share = problem.unknowns, fd.variable(problem.data.space.field(0))
        densities = [f for f in problem.module.SPEC.having("conserved") if f in unknowns.stored]
        changed = {**{f: state[f] for f in unknowns.stored}, name: value}
        swollen = changed | {field: state[field] + share * state[field] for field in densities}
        now, then, varied = (
            fd.as_ufl(problem.module.totals(fields, problem.parameters).get("p", (0, 0))[1])
            for fields in (state, changed, swollen)
        )
        slope = expand_derivatives(fd.diff(varied, share))
        if not isinstance(slope, Zero):
            changed |= {field: state[field] * (1 + (now - then) / slope) for field in densities}
        return changed | dict(unknowns.derive(changed))

    return replace(step, new=warmed(step.new), old=warmed(step.old), older=warmed(step.older or {}))
