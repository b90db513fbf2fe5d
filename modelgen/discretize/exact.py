"""The scheme whose discrete energy law holds exactly."""

from collections.abc import Mapping

from sympy import Expr

from modelgen.declare.declaration import Declaration
from modelgen.derive.system import System
from modelgen.derive.variation import derive_system
from modelgen.discretize.builder import Library, Point
from modelgen.discretize.program import Call, Routine
from modelgen.discretize.weak_form import StepBody
from modelgen.tensor.algebra import inner
from modelgen.tensor.calculus import Dt
from modelgen.tensor.secant import Secant
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import rank


def projected_system(system: System) -> System:
    """The system with every potential an unknown, and so a valid test function.

    With a temperature the energy law is an equation of the system, and needs no such thing.
    """
    model = system.model
    return system if system.heat or not model.densities else derive_system(model, model.densities)


def discrete_gradient(model: Declaration, variable: Expr, old: Mapping[Expr, Expr]) -> Expr:
    """The derivative of the energy that gives its exact change since the fields were `old`."""
    return tidy(Secant(old).partial(model.free_energy, variable))


def exact(library: Library, system: System) -> Routine:
    """The energy's derivatives are discrete gradients; all else is taken at mid-step."""
    body = StepBody(library, system)
    means = body.mean_fields()
    middle = Point(body, means, "_mid")
    weighted = {f: body.let(f"{f}_at", _damped(means[f], f)) for f in body.state}
    point = Point(body, means | weighted)
    old = {f: body.old.value(f) for f in body.state}

    # The stress comes last, since its stabilization reads the point as it then stands.
    for variable, symbol in sorted(system.gradients.items(), key=lambda g: g[1] == body.stress):
        if symbol == 0:
            continue
        if body.is_linear(symbol):
            call = middle.law(symbol)
        else:
            call = body.call(
                f"discrete_{symbol}",
                f"{system.quantities[symbol].title}, as a discrete gradient over the step",
                discrete_gradient(system.model, variable, old),
                body.new,
                {value: value for value in old.values()},
                aliases=[old[density] for density in library.nonnegative],
            )
        discrete = body.let(f"discrete_{symbol}", call)
        value = body.let(f"damped_{symbol}", _damped(discrete, body.new.law(symbol)))
        body.stabilized += inner(value - discrete, Dt(variable).xreplace(body.rates))
        if symbol == body.stress:
            body.define_stress(point, value)
        else:
            point.values[symbol] = value
    if system.wall_pressure:
        new, before = (end.law(system.wall_pressure) for end in (body.new, body.old))
        point.define(system.wall_pressure, _damped((new + before) / 2, new))
    return body.finish("exact", "The scheme with an exact energy law", point)


def _damped(centred: Expr, at_end: Expr) -> Expr:
    return Call("step.damped", rank(at_end), centred, at_end)
