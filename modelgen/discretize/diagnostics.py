"""The generated functions that are no time scheme: what a run measures, checks and shows."""

from collections.abc import Mapping
from typing import Any

import sympy
from sympy import Expr

from modelgen.derive import response
from modelgen.derive.reference import departure, reference_state, with_potentials
from modelgen.derive.system import System
from modelgen.discretize.builder import Body, Library, Point, SystemBody, verbatim
from modelgen.discretize.guards import guarded
from modelgen.discretize.program import Record, Routine
from modelgen.discretize.weak_form import StepBody
from modelgen.tensor.calculus import Grad, limit_at
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import Identity


def diagnostics(library: Library, system: System) -> tuple[Routine, ...]:
    """All of them, in the order of the generated module."""
    builders = (_references, _totals, _observables, _storage, _curvatures, _requirements)
    return tuple(build(library, system) for build in builders)


def _references(library: Library, system: System) -> Routine:
    scalars = [v for v in system.model.variables if v.kind in ("density", "temperature")]
    result = {str(variable.symbol): variable.reference for variable in scalars}
    doc = "The reference state of the scalar fields"
    return Body(library, ()).routine("references", doc, ["P"], result)


def _totals(library: Library, system: System) -> Routine:
    body = SystemBody(library, system)
    here = Point(body, body.unpack("state"))
    reference = with_potentials(system.model, system.potentials)
    scalars = {"energy": system.model.free_energy}
    if system.heat:
        scalars = {"energy": system.heat.internal_energy, "entropy": system.heat.entropy}
    if system.model.densities:
        scalars["p"] = system.pressure
    result = {}
    for name, symbol in scalars.items():
        value = system.inline(symbol)
        doc = f"{'Pressure' if name == 'p' else name.capitalize()} above its reference"
        excess = body.call(f"excess_{name}", doc, departure(value, reference), here)
        result[name] = (tidy(value.xreplace(reference)), excess)
    doc = "Energy and pressure, each as its reference value and the excess over that"
    return body.routine("totals", doc, ["state", "P"], result)


def _observables(library: Library, system: System) -> Routine:
    body = StepBody(library, system, looks_back=2)
    end = Point(body, {unknown: unknown for unknown in system.unknowns})
    shown = {"stress": body.stress}
    for u in system.model.symbols("displacement"):
        if system.wall_pressure:
            shown["total_stress"] = -system.balance(u).flux - system.wall_pressure * Identity
    fluxes = [system.balance(density).flux for density in system.model.densities]
    flows = [s for s in system.quantities if any(rate.has(s) for rate in system.rates.values())]
    shown |= {str(symbol): symbol for symbol in (*fluxes, *flows)}
    result = {name: end.evaluate(value) for name, value in shown.items() if value != 0}
    return body.routine("observables", "Stresses and fluxes, for output", ["step", "P"], result)


def _storage(library: Library, system: System) -> Routine:
    body = SystemBody(library, system)
    here = Point(body, body.unpack("state"))
    found = response.storage(system)

    def by_field(values: Mapping[sympy.Symbol, Expr]) -> dict[str, Expr]:
        return {str(field): here.evaluate(value) for field, value in values.items()}

    entries: dict[str, Any] = {
        "capacity": {str(field): by_field(row) for field, row in found.capacity.items()},
        "conductance": by_field(found.conductance),
        "dilation": by_field(found.dilation),
        "coupling": by_field(found.coupling),
        "stiffness": here.evaluate(found.stiffness),
        "viscosity": here.evaluate(found.viscosity),
        "anchored": found.anchored,
        "walls_can_move": system.wall_pressure is not None,
    }
    doc = "The linear response of a confined column, for preconditioning and lumping"
    return body.routine("storage", doc, ["state", "P"], Record("Storage", entries))


def _curvatures(library: Library, system: System) -> Routine:
    model = system.model
    body = SystemBody(library, system)
    here = Point(body, body.unpack("state"))
    result = {}
    for field in (*model.symbols("displacement"), *model.densities):
        change = body.let(f"{field}_change", verbatim(f'change["{field}"]', field.rank))
        value = response.curvature(model.free_energy, field, change)
        if field == model.displacement:
            value = limit_at(value, reference_state(model))
        if value != 0 and not (field in model.densities and value.has(Grad(change))):
            result[str(field)] = here.evaluate(tidy(value))
    doc = "The second variation of the energy in each field alone, for measuring errors"
    return body.routine("curvatures", doc, ["state", "change", "P"], result)


def _requirements(library: Library, system: System) -> Routine:
    result = [
        Record(
            "Requirement",
            {
                "value": guarded(found.value, ()),
                "strict": found.strict,
                "fault": found.fault,
                "parameters": sorted(
                    map(str, found.value.free_symbols & system.model.defaults.keys())
                ),
            },
        )
        for found in response.requirements(system)
    ]
    doc = "The signs that the parameters must give at the reference state"
    return Body(library, ()).routine("requirements", doc, ["P"], result)
