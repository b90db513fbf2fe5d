"""Refuse a model that is incomplete or inconsistent, at the line at fault."""

from collections.abc import Iterable

from sympy import Expr

from modelgen.declare.declaration import Declaration
from modelgen.declare.location import Location
from modelgen.tensor.calculus import Grad, Rate
from modelgen.tensor.symbols import RANK_NAMES, Identity, height, rank, t, up, x, y, z

SPACE = {x, y, z, height, up, Identity}


def validate(model: Declaration) -> None:
    """Raise `ModelError` for the first fault."""
    if not model.state:
        raise model.location.error("the model has no displacement, density or temperature")
    if not model.energy:
        raise model.location.error("the model has no energy")
    _check_terms(model)
    _check_variables(model)
    _check_manufactured(model)


def _check_symbols(expr: Expr, allowed: Iterable[Expr], subject: str, location: Location) -> None:
    if strangers := sorted(map(str, expr.free_symbols - set(allowed))):
        hint = "; what changes in time belongs in a case" if expr.has(t) else ""
        raise location.error(f"{subject} cannot depend on {', '.join(strangers)}{hint}")


def _check_terms(model: Declaration) -> None:
    state = {*model.defaults, *model.state, *SPACE}
    everything = {*state, *model.declared_rates}
    for term in model.energy:
        subject = f"energy term {term.label!r}"
        if rates := sorted(
            str(rate) for rate in {*term.value.atoms(Rate), *model.rates} if term.value.has(rate)
        ):
            raise term.location.error(
                f"{subject} holds the rate {rates[0]}; an energy depends on the state alone"
            )
        _check_symbols(term.value, state, subject, term.location)
        if model.temperature is not None and term.value.has(Grad(model.temperature)):
            raise term.location.error(f"{subject} cannot hold the gradient of the temperature")
    for term in model.dissipation:
        subject = f"dissipation term {term.label!r}"
        _check_symbols(term.value, everything, subject, term.location)
        if changes := sorted(map(str, term.value.atoms(Rate) - set(model.rates))):
            raise term.location.error(
                f"{subject} cannot hold {changes[0]}; declare a rate, and tie it in by a constraint"
            )
        if not model.rates or not term.value.has(*model.rates):
            raise term.location.error(f"{subject} holds no rate")
    for constraint in model.constraints:
        allowed = everything - set(model.symbols("heat flux"))
        for part in (constraint.flux, constraint.source):
            _check_symbols(part, allowed, "a constraint", constraint.location)


def _check_variables(model: Declaration) -> None:
    constrained = [constraint.density for constraint in model.constraints]
    for variable in model.variables:
        symbol, kind, location = variable.symbol, variable.kind, variable.location
        _check_symbols(variable.reference, model.defaults, f"the reference of {symbol}", location)
        moves = any(c.flux.has(symbol) or c.source.has(symbol) for c in model.constraints)
        dissipates = model.dissipation_potential.has(symbol)
        stores = model.free_energy.has(symbol)
        fault = ""
        if kind == "density" and symbol not in constrained:
            fault = f"has no constraint, such as model.constraint(Dt({symbol}) + div(flux))"
        elif symbol in model.declared_rates and not dissipates:
            fault = "has no dissipation, so nothing settles its value"
        elif kind in ("velocity", "reaction rate") and not moves:
            fault = "is in no constraint, so nothing drives it"
        elif kind == "heat flux" and model.temperature is None:
            fault = "needs a temperature"
        elif kind == "displacement" and not (stores or dissipates):
            fault = "is in no energy or dissipation term, so nothing holds it"
        elif kind == "temperature" and not stores:
            fault = "is in no energy term, so there is no heat capacity"
        elif kind == "temperature" and not variable.reference.xreplace(model.defaults).is_positive:
            fault = "is absolute, so its reference must be above zero"
        if fault:
            raise location.error(f"the {kind} {symbol.name!r} {fault}")


def _check_manufactured(model: Declaration) -> None:
    for solution in model.manufactured:
        subject, location = f"manufactured solution {solution.name!r}", solution.location
        if missing := [field.name for field in model.state if field not in solution.values]:
            raise location.error(f"{subject} gives no value for {', '.join(missing)}")
        for field, value in solution.values.items():
            _check_symbols(value, {*model.defaults, *SPACE, t}, subject, location)
            if field in model.defaults:
                raise location.error(f"{subject} gives a value for the parameter {field}")
            if value != 0 and rank(value) != rank(field):
                raise location.error(f"{subject}: {field} must be {RANK_NAMES[rank(field)]}")
