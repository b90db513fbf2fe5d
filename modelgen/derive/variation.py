"""The one derivation: make dF/dt plus the dissipation potential stationary in every rate."""

import dataclasses
from collections.abc import Collection, Mapping

import sympy
from sympy import Expr, S

from modelgen.declare.declaration import Constraint, Declaration
from modelgen.derive.elimination import eliminate, is_factor
from modelgen.derive.heat import carried_entropy, derive_heat, heat_balance
from modelgen.derive.naming import Glossary
from modelgen.derive.pressure import fluid_terms, pressure, skeleton_flux, wall_pressure
from modelgen.derive.reference import departure, with_potentials
from modelgen.derive.system import Balance, Origin, System
from modelgen.tensor.algebra import Dot, inner
from modelgen.tensor.calculus import Grad, Rate, expand_derivatives, partial
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import Identity

ByDensity = Mapping[sympy.Symbol, Expr]


def derive_system(model: Declaration, projected: Collection[sympy.Symbol] = ()) -> System:
    """The model's balance laws.

    A density's potential is an unknown of its own if the energy holds the density's gradient, or
    if the density is among `projected`.
    """
    glossary = Glossary(model)
    # Named first, so that these unknowns have the same names whatever else is projected.
    symbols = {density: glossary.names.field(f"mu_{density}", 0) for density in model.densities}
    split = [d for d in model.densities if d in projected or model.free_energy.has(Grad(d))]
    gradients = _energy_gradients(model, split, symbols, glossary)
    potentials = {d: symbols[d] if d in split else gradients[d] for d in model.densities}
    entropies = carried_entropy(model)
    forces = {
        c.density: _force(model, c, potentials[c.density], entropies[c.density], glossary)
        for c in model.constraints
    }

    # Pressure is a local law wherever the energy allows, even if the potential is projected.
    local = {
        d: symbols[d] if model.free_energy.has(Grad(d)) else glossary.inline(gradients[d])
        for d in model.densities
    }
    p = glossary.define("p", pressure(model, local), "Pressure", fluid_terms(model))
    wall = _wall_pressure(model, local, glossary)

    power = _power(model, gradients, potentials, forces)
    force_balances = [_force_balance(model, rate, power) for rate in model.rates]
    projections = {symbols[d]: local[d] for d in split if local[d] != symbols[d]}
    rates = eliminate(model, force_balances, projections, glossary)
    kept = [_with_rates(b, rates) for b in force_balances if b.field not in rates]
    momentum = [
        dataclasses.replace(balance, carried=-(wall or S.Zero) * Identity)
        for balance in kept
        if balance.role == "displacement"
    ]
    balances = [*momentum, *(_mass_balance(model, c, rates, glossary) for c in _in_order(model))]

    heat = None
    if model.temperature is not None:
        heat = derive_heat(model, potentials, entropies, glossary)
        conducted = sympy.Add(*model.symbols("heat flux")).xreplace(rates)
        work = sympy.Add(*(_work(b) for b in kept if b.role == "displacement" or b.flux != 0))
        balances.append(heat_balance(model, heat, balances, gradients, conducted, work))
    for d in split:
        value, flux = symbols[d] - gradients[d], gradients.get(Grad(d), S.Zero)
        balances.append(
            Balance(symbols[d], "potential", f"Potential of {d}", value=value, flux=flux)
        )
    balances += [balance for balance in kept if balance.role == "rate"]

    dissipation = _dissipation_rate(model, power, rates, glossary)
    return System(
        model=model,
        quantities=glossary.quantities,
        gradients=gradients,
        potentials=potentials,
        forces=forces,
        pressure=p,
        wall_pressure=wall,
        force_balances=tuple(force_balances),
        rates=rates,
        balances=tuple(balances),
        dissipation_rate=dissipation,
        heat=heat,
    )


def _in_order(model: Declaration) -> list[Constraint]:
    return sorted(model.constraints, key=lambda c: model.densities.index(c.density))


def _energy_gradients(
    model: Declaration, split: list[sympy.Symbol], potentials: ByDensity, glossary: Glossary
) -> dict[Expr, Expr]:
    """The named derivative of the energy with respect to each field and each field's gradient."""
    names: dict[Expr, tuple[str | sympy.Symbol, str]] = {}
    for u in model.symbols("displacement"):
        names[Grad(u)] = "stress", "Stress"
        names[u] = "restoring_force", f"Derivative of the energy with respect to {u}"
    for d in model.densities:
        names[d] = potentials[d], f"Chemical potential of {d}"
        if d in split:
            names[d] = f"local_mu_{d}", f"Derivative of the energy with respect to {d}"
            names[Grad(d)] = (
                f"microstress_{d}",
                f"Derivative of the energy with respect to grad({d})",
            )
    gradients = {}
    for variable, (name, title) in names.items():
        parts = {term: tidy(partial(term.value, variable)) for term in model.energy}
        origins = [term for term, part in parts.items() if part != 0]
        gradients[variable] = glossary.define(
            name, tidy(sympy.Add(*parts.values())), title, origins
        )
    return gradients


def flux_weight(constraint: Constraint) -> Expr:
    """The density, if the flux is that density times a velocity, and otherwise 1."""
    return constraint.density if is_factor(constraint.density, constraint.flux) else S.One


def _force(
    model: Declaration, constraint: Constraint, potential: Expr, entropy: Expr, glossary: Glossary
) -> Expr:
    """rho grad(mu) + s grad(T): what resists the motion of a density."""
    density = constraint.density
    if constraint.flux == 0:
        return S.Zero
    gradient = expand_derivatives(Grad(glossary.inline(potential)))
    if model.temperature is not None:
        gradient += entropy / density * Grad(model.temperature)
    origins: list[Origin] = [*(t for t in model.energy if t.value.has(density)), constraint]
    force = tidy(flux_weight(constraint) * gradient)
    return glossary.define(f"force_{density}", force, f"Force that moving {density} takes", origins)


def _power(
    model: Declaration, gradients: Mapping[Expr, Expr], potentials: ByDensity, forces: ByDensity
) -> Expr:
    """dF/dt with the constraints put in and integrated by parts: linear in the rates."""
    power = S.Zero
    for u in model.symbols("displacement"):
        power += inner(gradients[Grad(u)], Grad(Rate(u))) + inner(gradients[u], Rate(u))
    for c in model.constraints:
        power += (
            Dot(forces[c.density], tidy(c.flux / flux_weight(c))) + potentials[c.density] * c.source
        )
    for q in model.symbols("heat flux"):
        power += Dot(Grad(model.temperature), q) / model.temperature
    return power


def _force_balance(model: Declaration, rate: Expr, power: Expr) -> Balance:
    total = power + model.dissipation_potential
    value, flux = partial(total, rate), -tidy(partial(total, Grad(rate)))
    if isinstance(rate, Rate):
        title = "Force balance of the skeleton"
        return Balance(rate.args[0], "displacement", title, value=tidy(value), flux=flux)
    return Balance(rate, "rate", f"Force balance of {rate}", value=value, flux=flux)


def _with_rates(balance: Balance, rates: Mapping[sympy.Symbol, Expr]) -> Balance:
    value, flux = (tidy(part.xreplace(rates)) for part in (balance.value, balance.flux))
    return dataclasses.replace(balance, value=value, flux=flux)


def _mass_balance(
    model: Declaration,
    constraint: Constraint,
    rates: Mapping[sympy.Symbol, Expr],
    glossary: Glossary,
) -> Balance:
    density = constraint.density
    flux = tidy(constraint.flux.xreplace(rates))
    return Balance(
        density,
        "density",
        f"Balance of {density}",
        storage=density,
        value=-tidy(constraint.source.xreplace(rates)),
        flux=glossary.define(f"flux_{density}", flux, f"Total flux of {density}", [constraint]),
        carried=skeleton_flux(model, constraint.flux),
    )


def _work(balance: Balance) -> Expr:
    """A force balance tested with its own rate."""
    rate = Rate(balance.field) if balance.role == "displacement" else balance.field
    return inner(balance.value, rate) - inner(balance.flux, Grad(rate))


def _wall_pressure(model: Declaration, potentials: ByDensity, glossary: Glossary) -> Expr | None:
    total = wall_pressure(model, potentials)
    if total is None:
        return None
    reference = with_potentials(model, potentials)
    title = "Pressure on the skeleton, above its reference"
    origins: list[Origin] = [*fluid_terms(model), *model.constraints]
    return glossary.define("wall_pressure", departure(total, reference), title, origins)


def _dissipation_rate(
    model: Declaration, power: Expr, rates: Mapping[sympy.Symbol, Expr], glossary: Glossary
) -> Expr:
    """The sum of each rate times the derivative of the dissipation potential.

    For an eliminated rate, that derivative is minus the force. Unlike the potential, the force is
    finite where a permeability or a backward rate is zero.
    """
    potential, total = model.dissipation_potential, []
    for rate in model.rates:
        drag = -partial(power, rate) if rate in rates else partial(potential, rate)
        total += [inner(drag, rate), inner(partial(potential, Grad(rate)), Grad(rate))]
    value = sympy.Add(*(tidy(part.xreplace(rates)) for part in total))
    return glossary.define("dissipation", value, "Dissipation rate", model.dissipation)
