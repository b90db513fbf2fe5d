"""The generated functions that are no time scheme: what a run measures and checks."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy
from sympy import Expr

from modelgen.derive import response
from modelgen.derive.reference import departure
from modelgen.derive.requirements import TRIAL_STRAIN, requirements
from modelgen.derive.system import System
from modelgen.discretize.builder import Point, SystemBody
from modelgen.discretize.guards import guarded
from modelgen.discretize.library import Body, Library
from modelgen.discretize.program import Record, Routine
from modelgen.tensor.algebra import Multilinear
from modelgen.tensor.calculus import Grad, limit_at
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import Field, SymmetricField


def diagnostics(library: Library, system: System, layered: System | None) -> tuple[Routine, ...]:
    """All of them, in the order of the generated module."""
    found = [build(library, system) for build in (_references, _totals, _derived, _requirements)]
    found.append(_storage(library, system, "storage"))
    if layered:
        found.append(_storage(library, layered, "layered_storage"))
    if layered and layered.laws.carriages != system.laws.carriages:
        for own in (_totals(library, layered), _derived(library, layered)):
            found.append(replace(own, name=f"layered_{own.name}", doc=""))
    if system.model.manufactured:
        found.append(_curvatures(library, system))
    return tuple(routine for routine in found if routine.result or routine.name != "derived")


def _at_state(library: Library, system: System) -> tuple[SystemBody, Point]:
    body = SystemBody(library, system)
    return body, Point(body, body.unpack("state"))


def _references(library: Library, system: System) -> Routine:
    model = system.model
    result = {str(f): model.variable(f).reference for f in model.state if not f.rank}
    return Body(library, ()).routine("references", "", ["P"], result)


def _totals(library: Library, system: System) -> Routine:
    body, here = _at_state(library, system)
    reference = system.laws.reference
    scalars = {"energy": system.laws.energy}
    if system.heat:
        scalars = {"energy": system.heat.internal_energy, "entropy": system.heat.entropy}
    if system.model.densities or system.pressure != 0:
        scalars["p"] = system.pressure
    result = {}
    for name, symbol in scalars.items():
        value = system.inline(symbol)
        if value in system.unknowns:
            result[name] = (sympy.S.Zero, value)
            continue
        small = sympy.Add(*(t for t in sympy.Add.make_args(value) if _vanishes(t, reference)))
        above = small + departure(value - small, reference)
        excess = body.call(f"excess_{name}", "", above, here)
        result[name] = (tidy(value.xreplace(reference)), excess)
    doc = "Energy and pressure, each as its reference value and the excess over that"
    return body.routine("totals", doc, ["state", "P"], result)


def _vanishes(expr: Expr, reference: Mapping[Expr, Expr]) -> bool:
    """Whether it is zero in the reference state without any cancelling, and so loses no digits."""
    if expr.is_Add:
        return all(_vanishes(term, reference) for term in expr.args)
    if expr.is_Pow:
        return bool(expr.exp.is_Integer and expr.exp > 0) and _vanishes(expr.base, reference)
    if expr.is_Mul or isinstance(expr, Multilinear | Grad):
        return any(_vanishes(factor, reference) for factor in expr.args)
    return bool(reference.get(expr) == 0)


def _derived(library: Library, system: System) -> Routine:
    body, here = _at_state(library, system)
    laws = system.laws
    values = {density: density for density in laws.closed_forms}
    values |= {mu: laws.potentials[d] for d, mu in laws.names.items() if mu not in system.unknowns}
    values |= {old: laws.totals[name] + laws.offsets[name] for name, old in laws.former.items()}
    result = {
        str(name): here.law(value) if value in system.quantities else here.evaluate(value)
        for name, value in values.items()
    }
    return body.routine("derived", "", ["state", "P"], result)


def _storage(library: Library, system: System, name: str) -> Routine:
    body, here = _at_state(library, system)
    found = response.storage(system)

    def by_field(values: Mapping[sympy.Symbol, Expr]) -> dict[str, Expr]:
        return {str(field): here.evaluate(value) for field, value in values.items()}

    entries: dict[str, Any] = {
        "capacity": {str(field): by_field(row) for field, row in found.capacity.items()},
        "conductance": by_field(found.conductance),
        "dilation": by_field(found.dilation),
        "coupling": by_field(found.coupling),
        "stiffness": here.evaluate(found.stiffness),
    }
    unusual = {
        "viscosity": here.evaluate(found.viscosity) or None,
        "anchored": found.anchored or None,
        "walls_can_move": False if system.wall_pressure is None else None,
    }
    entries |= {key: value for key, value in unusual.items() if value is not None}
    entries = {key: value for key, value in entries.items() if value != {}}
    doc = "The linear response of a confined column, for preconditioning and lumping"
    return body.routine(
        name,
        doc if name == "storage" else "",
        ["state", "P"],
        Record("Storage", body.name_repeats(entries)),
    )


def _curvatures(library: Library, system: System) -> Routine:
    model = system.model
    body, here = _at_state(library, system)
    fields = [f for f in (*model.symbols("displacement"), *model.densities) if f in system.unknowns]
    result = {}
    for field, change in body.unpack("change", "_change", fields).items() if fields else ():
        value = response.curvature(system.laws.energy, field, change)
        if field == model.displacement:
            value = limit_at(value, system.laws.reference)
        if value != 0 and not (field in model.densities and value.has(Grad(change))):
            result[str(field)] = here.evaluate(tidy(value))
    doc = "The second variation of the energy in each field alone, for measuring errors"
    return body.routine("curvatures", doc, ["state", "change", "P"], result)


def _requirements(library: Library, system: System) -> Routine:
    model, body = system.model, SystemBody(library, system)
    if scalars := [*model.densities, *model.symbols("temperature")]:
        body.unpack("state", fields=scalars)
    strain = SymmetricField(body.names.fresh("strain"))
    result = []
    for found in requirements(system):
        value = guarded(found.value.xreplace({TRIAL_STRAIN: strain}), library.nonnegative)
        if value.atoms(Field) <= {strain, *scalars}:
            kind = "Requirement.positive" if found.strict else "Requirement.nonnegative"
            result.append(Record(kind, {}, (library.neat(value), found.fault)))
    doc = "The moduli that must not be negative, along a strain where they depend on one"
    return body.routine("requirements", doc, ["state", strain, "P"], result)
