"""The pressure, and what it pushes a moving wall with."""

from collections.abc import Mapping

import sympy
from sympy import Expr, S

from modelgen.declare.declaration import Declaration, Term
from modelgen.derive.shares import shares
from modelgen.tensor.calculus import Rate, derivative
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import linear_parts, varies


def fluid_terms(model: Declaration) -> list[Term]:
    """The energy terms that hold a density."""
    return [term for term in model.energy if term.value.free_symbols & set(model.densities)]


def pressure(model: Declaration, potentials: Mapping[sympy.Symbol, Expr]) -> Expr:
    """The sum of density times potential, less the energy terms that hold a density."""
    products = (density * potentials[density] for density in model.densities)
    return tidy(sympy.Add(*products, *(-term.value for term in fluid_terms(model))))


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
    for constraint in model.constraints:
        (coefficient, vector), *others = linear_parts(skeleton_flux(model, constraint.flux))
        share = tidy(coefficient / constraint.density)
        if others or (coefficient != 0 and not isinstance(vector, Rate)):
            return None
        if not varies(share):
            dragged[constraint.density] = share
        elif not varies(coefficient):
            total += coefficient * potentials[constraint.density]
        else:
            return None
    if len(dragged) == len(model.densities) and len(set(dragged.values())) == 1:
        return dragged[model.densities[0]] * pressure(model, potentials)
    total += sympy.Add(*(share * d * potentials[d] for d, share in dragged.items()))
    for term in fluid_terms(model):
        held = [density for density in model.densities if term.value.has(density)]
        weights = {density: dragged.get(density, S.Zero) for density in held}
        parts = shares(term.value, held if len(set(weights.values())) > 1 else held[:1])
        for owner, part in parts.items():
            mixed = len(parts) > 1 and len(part.free_symbols & set(held)) > 1
            if mixed or (owner is None and varies(part)):
                return None
            total -= weights.get(owner, S.Zero) * part
    return tidy(total)
