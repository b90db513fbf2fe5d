"""Refuse a model that is incomplete or inconsistent, at the line at fault."""

from collections.abc import Iterable

from sympy import Expr

from modelgen.declare.declaration import Declaration
from modelgen.declare.location import Location
from modelgen.tensor.algebra import Dev
from modelgen.tensor.calculus import Grad, Rate
from modelgen.tensor.dual import force_of
from modelgen.tensor.functions import Slope
from modelgen.tensor.symbols import RANK_NAMES, Identity, MatrixField, height, rank, t, up, x, y, z

SPACE = {x, y, z, height, up, Identity}


def validate(model: Declaration) -> None:
    """Raise `ModelError` for the first fault."""
    # A flow under a constraint, such as Stokes's, is settled by its dissipation alone.
    if not model.symbols("multiplier"):
        if not model.state:
            raise model.location.error("the model has no displacement, density or temperature")
        if not model.energy:
            raise model.location.error("the model has no energy")
    _check_terms(model)
    _check_supplies(model)
    _check_pressure(model)
    _check_tensor_size(model)
    _check_variables(model)
    _check_manufactured(model)


def _check_symbols(expr: Expr, allowed: Iterable[Expr], subject: str, location: Location) -> None:
    if strangers := sorted(map(str, expr.free_symbols - {*allowed, Slope.ARGUMENT})):
        hint = "; what changes in time belongs in a case" if expr.has(t) else ""
        raise location.error(f"{subject} cannot depend on {', '.join(strangers)}{hint}")


def _check_terms(model: Declaration) -> None:
    state = {*model.defaults, *model.state, *SPACE}
    everything = {*state, *model.declared_rates, *model.symbols("multiplier")}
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
        forces = map(force_of, model.rates)
        _check_symbols(term.value, {*everything, *forces}, subject, term.location)
        if changes := sorted(map(str, term.value.atoms(Rate) - set(model.rates))):
            raise term.location.error(
                f"{subject} cannot hold {changes[0]}; declare a rate and tie it in by a "
                "constraint, or declare an internal variable"
            )
        if not model.rates or not term.value.has(*model.rates):
            raise term.location.error(f"{subject} holds no rate")
    for constraint in model.constraints:
        allowed = everything - set(model.symbols("heat flux", "multiplier"))
        for part in (constraint.flux, constraint.source):
            _check_symbols(part, allowed, "a constraint", constraint.location)


def _check_supplies(model: Declaration) -> None:
    supplied = model.symbols("displacement", "density", "temperature", "multiplier")
    known = {*model.defaults, *model.state, *SPACE, *model.symbols("multiplier")}
    for term in model.supplies:
        subject = f"the supply of {term.label}"
        field = next((symbol for symbol in supplied if symbol.name == term.label), None)
        if field is None:
            raise term.location.error(
                f"{subject}: only a density, a multiplier, the temperature or the displacement "
                "takes a supply. An internal variable's drive goes in its dual, and what acts on "
                "a field or a viscous flow in a case's [sources]"
            )
        if term.value.has(Rate) or rank(term.value) != rank(field):
            raise term.location.error(f"{subject} must be {RANK_NAMES[rank(field)]} with no rate")
        _check_symbols(term.value, known, subject, term.location)


def _check_pressure(model: Declaration) -> None:
    if (term := model.pressure) is None:
        return
    if any("p" in (variable.symbol.name, variable.potential) for variable in model.variables):
        raise term.location.error("p is a potential or a multiplier already")
    if term.value.has(Rate):
        raise term.location.error("the pressure cannot hold a rate")
    known = {*model.defaults, *model.state, *SPACE, *model.symbols("multiplier")}
    _check_symbols(term.value, known, "the pressure", term.location)


def _check_tensor_size(model: Declaration) -> None:
    if model.tensors != "mesh":
        return
    for term in (*model.energy, *model.dissipation):
        if term.value.has(Dev, MatrixField):
            raise term.location.error(
                f"term {term.label!r} needs 3 x 3 tensors, but the model asks for the mesh's size. "
                "Write 3 for tr(Identity), and give each as_tensor three rows"
            )


def _check_variables(model: Declaration) -> None:
    constrained = [constraint.field for constraint in model.constraints]
    for variable in model.variables:
        symbol, kind, location = variable.symbol, variable.kind, variable.location
        _check_symbols(variable.reference, model.defaults, f"the reference of {symbol}", location)
        moves = any(c.flux.has(symbol) or c.source.has(symbol) for c in model.constraints)
        dissipates = model.dissipation_potential.has(symbol)
        has_drag = model.dissipation_potential.has(Rate(symbol))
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
        elif kind == "field" and not stores:
            fault = "is in no energy term, so nothing settles its value"
        elif kind == "internal variable" and not (stores or moves):
            fault = "is in no energy term, so nothing drives it"
        elif kind == "internal variable" and not (has_drag or variable.irreversible):
            fault = f"has no dissipation in Dt({symbol}). One that is always relaxed is a field"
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
