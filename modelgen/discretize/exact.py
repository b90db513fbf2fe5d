"""The scheme whose discrete energy law holds exactly."""

from collections.abc import Mapping

from sympy import Expr

from modelgen.derive.internal import prestress_energy
from modelgen.derive.system import System
from modelgen.derive.variation import derive_system
from modelgen.discretize.builder import Point
from modelgen.discretize.formulas import in_ascii
from modelgen.discretize.library import provenance
from modelgen.discretize.program import Call, Routine
from modelgen.discretize.step import StepBody
from modelgen.discretize.weak_form import WeakForm
from modelgen.tensor.algebra import projected_like
from modelgen.tensor.secant import Secant
from modelgen.tensor.simplify import substituted, tidy
from modelgen.tensor.symbols import rank


def projected_system(system: System) -> System:
    """The system with every potential an unknown, and so a valid test function.

    With a temperature the energy law is an equation of the system, and needs no such thing.
    """
    solved = (*system.laws.unknowns, *system.laws.formulation.local)
    lacking = [density for density in system.model.densities if density not in solved]
    return system if system.heat or not lacking else derive_system(system.declared, lacking)


def discrete_gradient(system: System, variable: Expr, old: Mapping[Expr, Expr]) -> Expr:
    """The derivative of the energy that gives its exact change since the fields were `old`."""
    closed = system.laws.closed_forms
    before = {density: type(density)(f"{density}_") for density in closed}
    energy = system.model.free_energy + prestress_energy(system.model)
    gradient = tidy(projected_like(variable, Secant({**old, **before}).partial(energy, variable)))
    return substituted(gradient, {**closed, **{before[d]: closed[d].xreplace(old) for d in closed}})


def discrete_law(body: StepBody, variable: Expr) -> Expr:
    """The call that computes one discrete gradient."""
    system, old = body.system, {f: body.old.value(f) for f in body.state}
    symbol = system.gradients[variable]
    return body.call(
        f"discrete_{symbol}",
        f"Discrete gradient{provenance(system.quantities[symbol])}: "
        f"the change of the energy over that of {in_ascii(variable)}",
        discrete_gradient(system, variable, old),
        body.new,
        {value: value for value in old.values()},
        aliases=[old[density] for density in body.library.nonnegative if density in old],
    )


def exact(shared: WeakForm, system: System, damps: bool) -> Routine:
    """The energy's derivatives are discrete gradients; all else is taken at mid-step.

    A scheme with unknowns of its own `damps` its own steps, by blending into backward Euler.
    """
    body = StepBody(shared, system)

    def damped(centred: Expr, at_end: Expr) -> Expr:
        return Call("step.damped", rank(at_end), centred, at_end) if damps else centred

    point = middle = body.point("_mid", lambda new, old: (new + old) / 2)
    if damps:
        middle = Point(body, middle.values, "_mid")
        point = body.point("_at", lambda new, _: damped(middle.value(new), new))
    for symbol in filter(None, (system.wall_pressure, *system.laws.offsets.values())):
        new, before = (end.value(symbol) for end in (body.new, body.old))
        point.define(symbol, damped((new + before) / 2, new))
        if damps and symbol != system.wall_pressure:
            middle.define(symbol, (new + before) / 2)
    for variable, symbol in system.gradients.items():
        if symbol not in system.quantities:
            body.stabilized += body.power(
                point.evaluate(symbol) - middle.evaluate(symbol), variable
            )
            continue
        value = middle.law(symbol) if body.is_linear(symbol) else discrete_law(body, variable)
        if damps:
            discrete = body.let(f"discrete_{symbol}", value)
            value = body.let(symbol, damped(discrete, body.new.law(symbol)))
            body.stabilized += body.power(value - discrete, variable)
        if symbol == system.stress:
            body.define_stress(point, value)
        elif damps:
            point.values[symbol] = value
        else:
            point.define(symbol, value)
    doc = "The scheme with an exact energy law: forces are discrete gradients"
    return body.finish("exact", doc, point, body.new, lambda law: law(point))
