"""The pressure, and what it pushes a moving wall with."""

from collections.abc import Mapping

import sympy
from sympy import Expr, S

from modelgen.declare.declaration import Declaration, Term
from modelgen.derive.naming import Glossary
from modelgen.derive.reference import departure, reference_state
from modelgen.derive.shares import shares
from modelgen.derive.system import Origin, Potentials
from modelgen.tensor.calculus import Grad, Rate, derivative
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import linear_parts, varies


def fluid_terms(model: Declaration) -> list[Term]:
    """The energy terms that hold a density."""
    return [term for term in model.energy if term.value.free_symbols & set(model.densities)]


def define_pressure(model: Declaration, laws: Potentials, glossary: Glossary) -> Expr:
    """What `p` means: what the model says, or else the pressure of its densities."""
    if named := [p for p in model.symbols("multiplier", "state multiplier") if p.name == "p"]:
        return named[0]
    if model.pressure is not None:
        value = laws.closed(model.pressure.value)
        return glossary.define("p", value, "Pressure", [model.pressure])
    potentials = _local_potentials(model, laws, glossary)
    for density, name in laws.names.items():
        if name.name == "p":
            if name in (*laws.unknowns.values(), *glossary.quantities):
                return name
            return glossary.define(name, potentials[density], "Pressure", fluid_terms(model))
    value = laws.closed(pressure(model, potentials))
    return glossary.define("p", value, "Pressure", fluid_terms(model))


def define_wall_pressure(model: Declaration, laws: Potentials, glossary: Glossary) -> Expr | None:
    """What the fluids push a moving wall with, above the reference. None if that is no pressure."""
    total = wall_pressure(model, _local_potentials(model, laws, glossary))
    if total is None:
        return None
    title = "Pressure on the skeleton, above its reference"
    origins: list[Origin] = [*fluid_terms(model), *model.constraints]
    value = departure(laws.closed(total), laws.reference)
    return glossary.define("wall_pressure", value, title, origins)


def _local_potentials(
    model: Declaration, laws: Potentials, glossary: Glossary
) -> dict[sympy.Symbol, Expr]:
    """Pressure is a local law wherever the energy allows, even if the potential is an unknown."""
    return {
        d: laws.potentials[d]
        if model.free_energy.has(Grad(d))
        else glossary.inline(laws.gradients[d])
        for d in model.densities
    }


def fluid_energy(model: Declaration, term: Term) -> Expr:
    """A term less the energy of straining at the reference densities, which is the skeleton's.

    The pressure is then the same however a coupling to the strain is shared among the terms.
    """
    reference = reference_state(model)
    solid = (*model.symbols("displacement"), *model.internals)
    unstrained = {field: reference[field] for field in solid}
    if not term.value.has(*unstrained):
        return term.value
    dry = term.value.xreplace({density: reference[density] for density in model.densities})
    return tidy(term.value - dry + dry.xreplace(unstrained))


def pressure(model: Declaration, potentials: Mapping[sympy.Symbol, Expr]) -> Expr:
    """The sum of density times potential, less the energy terms that hold a density."""
    products = (density * potentials[density] for density in model.densities)
    return tidy(sympy.Add(*products, *(-fluid_energy(model, t) for t in fluid_terms(model))))


def skeleton_flux(model: Declaration, flux: Expr) -> Expr:
    """The part of a flux that the skeleton's motion causes."""
    velocity = [Rate(u) for u in model.symbols("displacement")]
    return tidy(derivative(flux, {rate: rate for rate in velocity}))


def wall_pressure(model: Declaration, potentials: Mapping[sympy.Symbol, Expr]) -> Expr | None:
    """The scalar whose gradient is the fluids' force on the skeleton, or None if there is none.

    A flux alpha rho Dt(u) gives alpha times that density's pressure, and a flux alpha Dt(u)
    gives alpha times its potential.
    """
    total, dragged = S.Zero, {}
    for constraint in map(model.constraint, model.densities):
        (coefficient, vector), *others = linear_parts(skeleton_flux(model, constraint.flux))
        share = tidy(coefficient / constraint.field)
        if others or (coefficient != 0 and not isinstance(vector, Rate)):
            return None
        if not varies(share):
            dragged[constraint.field] = share
        elif not varies(coefficient):
            total += coefficient * potentials[constraint.field]
        else:
            return None
    if len(dragged) == len(model.densities) and len(set(dragged.values())) == 1:
        return dragged[model.densities[0]] * pressure(model, potentials)
    total += sympy.Add(*(share * d * potentials[d] for d, share in dragged.items()))
    for term in fluid_terms(model):
        held = [density for density in model.densities if term.value.has(density)]
        weights = {density: dragged.get(density, S.Zero) for density in held}
        parts = shares(
            fluid_energy(model, term), held if len(set(weights.values())) > 1 else held[:1]
        )
        for owner, part in parts.items():
            mixed = len(parts) > 1 and len(part.free_symbols & set(held)) > 1
            if mixed or (owner is None and varies(part)):
                return None
            total -= weights.get(owner, S.Zero) * part
    return tidy(total)
