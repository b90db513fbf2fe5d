"""The heat that fluid brings along, wherever it enters or leaves the body."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import firedrake as fd
from ufl.algorithms import expand_derivatives
from ufl.classes import Zero

from modelgen.errors import CaseError
from modelgen.runtime.forms import Fields, Forms, Step
from modelgen.runtime.setup.conditions.supply import Supply
from modelgen.runtime.setup.nodal_law import local_laws
from modelgen.runtime.setup.problem import Problem

Scheme = Callable[[Step], Forms]


def advected_heat(
    problem: Problem, scheme: Scheme, forms: Forms, supplies: list[Supply]
) -> list[Supply]:
    """For each of these supplies of fluid, the supply of heat with it."""
    found = []
    for temperature in problem.unknowns.named("temperature"):
        entering = {
            site: scheme(_warmed(problem, temperature, given.ufl({}))).advected
            for site, given in problem.entering.items()
        }
        for supply in supplies:
            if (enthalpy := forms.advected.get(supply.balance)) is None:
                continue
            if supply.site in entering:
                inward = fd.gt(supply.value, 0)
                enthalpy = fd.conditional(inward, entering[supply.site][supply.balance], enthalpy)
            brought = replace(forms, advected={**forms.advected, supply.balance: enthalpy})
            heat = problem.module.heat_inflow(brought, {supply.balance: supply.value})
            found.append(replace(supply, balance=temperature, value=heat, nodal=None, idle=False))
    return found


def _warmed(problem: Problem, name: str, value: Any) -> Step:
    """The step with the fluid at another temperature, and at the pressure that it has."""
    step, value = problem.step, problem.data.space.field(value)

    def warmed(state: Fields) -> Fields:
        stored = {field: state[field] for field in problem.unknowns.stored}
        changed = _at_pressure_of(problem, state, stored | {name: value})
        return _completed(problem, {**changed, **_potentials(problem, state, changed)})

    return replace(step, new=warmed(step.new), old=warmed(step.old), older=warmed(step.older or {}))


def _completed(problem: Problem, stored: Fields) -> Fields:
    return {**stored, **problem.unknowns.derive(stored)}


def _at_pressure_of(problem: Problem, state: Fields, changed: Fields) -> Fields:
    """By one step of Newton's, which swells densities alike, or raises the potentials for them."""
    unknowns, share = problem.unknowns, fd.variable(problem.data.space.field(0))
    densities = [field for field in unknowns.every.values() if field.traits.conserved]
    direction = {f.name: state[f.name] for f in densities if f.name in unknowns.stored}
    direction |= {str(f.driven_by): 1 for f in densities if f.name not in unknowns.stored}

    def moved(distance: Any) -> Fields:
        return {**changed, **{name: state[name] + distance * by for name, by in direction.items()}}

    now, then, varied = (
        fd.as_ufl(problem.module.totals(fields, problem.parameters).get("p", (0, 0))[1])
        for fields in (state, changed, moved(share))
    )
    slope = expand_derivatives(fd.diff(varied, share))
    return changed if isinstance(slope, Zero) else moved((now - then) / slope)


def _potentials(problem: Problem, state: Fields, changed: Fields) -> Fields:
    """Those that are unknowns beside their local densities change as their laws do."""
    unknowns = problem.unknowns
    if spread := [field for field in unknowns.fields.values() if field.has_gradient]:
        raise CaseError(
            f"inflow_temperature: the gradient of {spread[0].name} has an energy, so its state "
            "outside the body is not known. Prescribe the temperature on that wall instead"
        )
    driven = {f.name: f.driven_by for f in unknowns.local.fields.values() if f.driven_by}
    if not driven:
        return {}
    before, after = (
        local_laws(problem.module, _completed(problem, fields), unknowns, problem.parameters)
        for fields in (state, changed)
    )
    return {mu: state[mu] + (before[name] - after[name]) for name, mu in driven.items()}
