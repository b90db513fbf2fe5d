"""The midpoint scheme of Adler, Hu and Kirshtein, for any model."""

from collections.abc import Mapping

from sympy import Expr

from modelgen.derive.system import System
from modelgen.discretize.library import provenance
from modelgen.discretize.program import Routine
from modelgen.discretize.step import StepBody
from modelgen.discretize.weak_form import WeakForm
from modelgen.tensor.calculus import derivative, is_affine
from modelgen.tensor.functions import Difference
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import rank


def linearized(force: Expr, increments: Mapping[Expr, Expr]) -> Expr:
    """A force at mid-step, to first order in the increments, with the fields at their old values.

    The divided difference of the energy is mu + (d mu . increments)/2 to first order, and the
    density at mid-step is rho + increment/2. Their product, less its term of second order, is the
    force's own Taylor polynomial at half the increments. Expanding the force, after its
    logarithms have cancelled, keeps the result finite where a density is zero.
    """
    return tidy(force + derivative(force, increments) / 2)


def is_linearized(system: System, force: Expr) -> bool:
    """A force that is linear already, or that holds a solved-for potential, is taken whole."""
    value, state = system.inline(force), system.model.state
    return not is_affine(value, state) and not value.has(*set(system.unknowns) - set(state))


def midpoint(shared: WeakForm, system: System) -> Routine:
    """Forces are linearized about the old state; reaction rates are taken whole at mid-step."""
    body = StepBody(shared, system)
    middle = body.point("_mid", lambda new, old: (new + old) / 2)

    def mean(symbol: Expr) -> Expr:
        if body.is_linear(symbol):
            return middle.law(symbol)
        return (body.new.law(symbol) + body.old.law(symbol)) / 2

    if system.stress != 0:
        body.define_stress(middle, mean(system.stress))
    others = (*system.model.internals, *system.model.stationary)
    for variable, symbol in system.gradients.items():
        if symbol != 0 and others and variable.has(*others):
            middle.define(symbol, mean(symbol))
    for symbol in filter(None, (system.wall_pressure, *system.laws.offsets.values())):
        middle.define(symbol, mean(symbol))

    increments = {f: body.names.field(f"{f}_change", rank(f)) for f in body.state}
    changes = {
        increments[f]: f - old if rank(f) else Difference(f, old)
        for f, old in ((f, body.old.value(f)) for f in body.state)
    }
    for force in system.forces.values():
        if not is_linearized(system, force):
            continue
        quantity = system.quantities[force]
        call = body.call(
            f"linearized_{force}",
            f"{force} at mid-step{provenance(quantity)}: its old value + its linearized change / 2",
            linearized(system.inline(quantity.value), increments),
            body.old,
            changes,
        )
        middle.define(force, call)
    doc = "The midpoint scheme, with forces linearized about the old state"
    return body.finish("midpoint", doc, middle, body.new, lambda law: law(body.new))
