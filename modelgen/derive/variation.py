"""The one derivation: make dF/dt plus the dissipation potential stationary in every rate."""

from collections.abc import Collection
from dataclasses import replace

import sympy
from sympy import Expr, S

from modelgen.declare.declaration import Constraint, Declaration
from modelgen.derive.elimination import eliminate
from modelgen.derive.flow_rules import Resistance, is_pointwise, split_dissipation
from modelgen.derive.forces import ByField, Forces, define_forces, on_edges
from modelgen.derive.heat import carried_entropy, derive_heat, heat_balance
from modelgen.derive.internal import with_evolutions, with_flow_rule
from modelgen.derive.naming import Glossary
from modelgen.derive.potentials import derive_potentials
from modelgen.derive.pressure import define_pressure, define_wall_pressure, skeleton_flux
from modelgen.derive.shorthands import with_named_constants
from modelgen.derive.system import Balance, Potentials, System
from modelgen.tensor.algebra import Dot, inner, projected_like
from modelgen.tensor.calculus import Grad, Rate, partial
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import Identity


def derive_system(
    declared: Declaration, projected: Collection[sympy.Symbol] = (), layered: bool = False
) -> System:
    """The model's balance laws.

    A continuous density's potential is an unknown of its own if the energy holds the density's
    gradient, or if the density is among `projected`. A `layered` system lets densities jump.
    """
    model = with_named_constants(declared)
    glossary, resistance = Glossary(model), split_dissipation(model)
    laws = derive_potentials(model, projected, layered, glossary)
    entropies = carried_entropy(model)
    forces = define_forces(model, laws, entropies, glossary)
    pressure = define_pressure(model, laws, glossary)
    wall = define_wall_pressure(model, laws, glossary)

    power = _power(model, laws, forces)
    force_balances = [_force_balance(model, rate, power, resistance) for rate in model.rates]
    kept, rates = _settle_rates(model, force_balances, resistance, laws, glossary)
    balances = [
        replace(balance, carried=-(wall or S.Zero) * Identity)
        for balance in kept
        if balance.role == "displacement"
    ]
    balances += [_mass_balance(model, c, rates, laws, glossary) for c in _in_order(model)]
    stationary = [_stationarity(field, laws) for field in model.stationary]

    heat = None
    if model.temperature is not None:
        heat = derive_heat(model, laws, entropies, glossary)
        conducted = sympy.Add(*model.symbols("heat flux")).xreplace(rates)
        work = sympy.Add(*(_work(b) for b in (*kept, *stationary) if not b.local))
        balances.append(heat_balance(model, heat, balances, laws.gradients, conducted, work))
    balances += [*laws.balances, *stationary]
    balances += [balance for balance in kept if balance.role != "displacement"]

    dissipations = _dissipations(model, power, rates, resistance)
    total = sympy.Add(*dissipations.values())
    dissipation = glossary.define("dissipation", total, "Dissipation rate", model.dissipation)
    supplies = {
        symbol: glossary.define(f"supply_{symbol}", value, f"Supply of {symbol}", origins)
        for symbol in (variable.symbol for variable in model.variables)
        if (origins := [term for term in model.supplies if term.label == symbol.name])
        if (value := sympy.Add(*(term.value for term in origins))) != 0
    }
    return System(
        declared=declared,
        model=model,
        quantities=glossary.quantities,
        laws=laws,
        resistance=resistance,
        forces=forces.own,
        joint_forces=forces.joint,
        on_edges=on_edges(forces, laws, glossary),
        slack=S.Zero if heat else _slack(model, laws, forces).xreplace(rates),
        pressure=pressure,
        wall_pressure=wall,
        force_balances=tuple(force_balances),
        rates=rates,
        balances=tuple(balances),
        supplies=supplies,
        dissipations=dissipations,
        dissipation_rate=dissipation,
        heat=heat,
    )


def _in_order(model: Declaration) -> list[Constraint]:
    return [model.constraint(field) for field in (*model.densities, *model.symbols("multiplier"))]


def _power(model: Declaration, laws: Potentials, forces: Forces) -> Expr:
    """dF/dt with the constraints put in and integrated by parts: linear in the rates."""
    power = forces.power
    for field in (*model.symbols("displacement"), *model.internals):
        power += inner(laws.gradients[field], Rate(field))
        if field.rank < 2:
            power += inner(laws.gradients[Grad(field)], Grad(Rate(field)))
    for c in model.constraints:
        power += laws.potentials[c.field] * c.source
    for q in model.symbols("heat flux"):
        power += Dot(Grad(model.temperature), q) / model.temperature
    return power


def _slack(model: Declaration, laws: Potentials, forces: Forces) -> Expr:
    """It is the divergence of the offsets' fluxes, so only the mesh leaves any in a sealed body."""
    total = forces.slack
    for carrier, offset in laws.offsets.items():
        stored = Rate(carrier) if carrier in model.densities else S.Zero
        total -= offset * (stored - model.constraint(carrier).source)
    return total


def _spatial_partial(scalar: Expr, rate: Expr) -> Expr:
    """The derivative in a rate's gradient. A matrix has none."""
    return partial(scalar, Grad(rate)) if rate.rank < 2 else S.Zero


def _force_balance(model: Declaration, rate: Expr, power: Expr, resistance: Resistance) -> Balance:
    total = power + resistance.potential
    value, flux = partial(total, rate), -tidy(_spatial_partial(total, rate))
    if not isinstance(rate, Rate):
        title = f"Force balance of {rate}"
        return Balance(rate, "rate", title, value=value, flux=flux, local=flux == 0)
    value, field = tidy(projected_like(rate, value)), rate.changing
    if field == model.displacement:
        return Balance(field, "displacement", "Force balance of the skeleton", S.Zero, value, flux)
    return Balance(field, "internal", f"Force balance of {field}", S.Zero, value, flux)


def _settle_rates(
    model: Declaration,
    force_balances: list[Balance],
    resistance: Resistance,
    laws: Potentials,
    glossary: Glossary,
) -> tuple[list[Balance], dict[sympy.Symbol, Expr]]:
    """The force balances that remain, and the value of each rate that has a closed form."""
    balances = {balance.field: balance for balance in force_balances}
    ruled = [rate for rate in model.declared_rates if rate in resistance.rules]
    # What shares a balance with a flow rule is solved for together with it.
    tied = [b for b in force_balances if b.field in ruled or b.value.has(*ruled)]
    plain = [balance for balance in force_balances if balance not in tied]
    rates = eliminate(model, plain, laws.projections, glossary)
    for rate in ruled:
        alone = not balances[rate].value.has(*set(model.declared_rates) - {rate})
        settled = with_flow_rule(model, balances[rate], resistance.rules[rate], alone, glossary)
        (balances if isinstance(settled, Balance) else rates)[rate] = settled
    kept = [_with_rates(b, rates) for field, b in balances.items() if field not in rates]
    return with_evolutions(model, kept, resistance, glossary), rates


def _with_rates(balance: Balance, rates: ByField) -> Balance:
    value, flux = (tidy(part.xreplace(rates)) for part in (balance.value, balance.flux))
    return replace(balance, value=value, flux=flux)


def _mass_balance(
    model: Declaration,
    constraint: Constraint,
    rates: ByField,
    laws: Potentials,
    glossary: Glossary,
) -> Balance:
    field, stores = constraint.field, constraint.field in model.densities
    flux = tidy(constraint.flux.xreplace(rates))
    return Balance(
        field,
        "density" if stores else "multiplier",
        f"Balance of {field}" if stores else f"Constraint of {field}",
        storage=laws.stored.get(field, field) if stores else S.Zero,
        value=-tidy(constraint.source.xreplace(rates)),
        flux=glossary.define(f"flux_{field}", flux, f"Total flux of {field}", [constraint]),
        carried=skeleton_flux(model, constraint.flux),
        local=field in laws.formulation.local and field not in laws.formulation.driven,
    )


def _stationarity(field: sympy.Symbol, laws: Potentials) -> Balance:
    value, flux = laws.gradients[field], -laws.gradients[Grad(field)]
    local = field in laws.formulation.local
    return Balance(field, "field", f"Stationarity in {field}", S.Zero, value, flux, local=local)


def _work(balance: Balance) -> Expr:
    """A force balance tested with its own rate."""
    rate = balance.field if balance.role == "rate" else Rate(balance.field)
    return inner(balance.value, rate) - inner(balance.flux, Grad(rate))


def _dissipations(
    model: Declaration, power: Expr, rates: ByField, resistance: Resistance
) -> dict[Expr, Expr]:
    """Each rate times the derivative of the dissipation potential.

    For a rate that is settled point by point, that derivative is minus the force. Unlike the
    potential, the force is finite where a permeability or a backward rate is zero.
    """
    potential, found = resistance.potential, {}
    for rate in model.rates:
        rule = resistance.rules.get(rate)
        if is_pointwise(model, rate) and (rate in rates or rule or isinstance(rate, Rate)):
            drag = -partial(power, rate)
        else:
            drag = partial(potential, rate) + (rule.threshold if rule else S.Zero)
        parts = [inner(drag, rate)]
        if rate.rank < 2:
            parts.append(inner(partial(potential, Grad(rate)), Grad(rate)))
        found[rate] = sympy.Add(*(tidy(part.xreplace(rates)) for part in parts))
    return found
