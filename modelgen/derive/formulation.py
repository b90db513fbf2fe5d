"""Which unknowns are continuous, and which live in a cell.

A density is continuous only while its potential is a smooth function of continuous fields.
Otherwise the potential is the unknown, and the density follows from it point by point.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import sympy
from sympy import Expr, S

from modelgen.declare.declaration import Declaration
from modelgen.derive.flow_rules import is_pointwise
from modelgen.derive.premises import check_gradients, is_differentiated, may_step
from modelgen.tensor.calculus import Grad, Rate, is_affine, jumps_in_space, partial
from modelgen.tensor.secant import Secant
from modelgen.tensor.simplify import terms, tidy
from modelgen.tensor.symbols import Coordinate, Field

# Cramer's rule grows with the factorial; larger groups of densities are condensed out.
MOST_SUBSTITUTED = 3


@dataclass(frozen=True)
class Formulation:
    """How each field of the state is solved for. What is in none of these is continuous.

    `driven` densities have their potential as an unknown, and `substituted` are the groups of
    those that have a closed form. `local` fields are condensed out.
    """

    driven: tuple[sympy.Symbol, ...]
    substituted: tuple[tuple[sympy.Symbol, ...], ...]
    local: tuple[sympy.Symbol, ...]


def formulate(model: Declaration, layered: bool = False) -> Formulation:
    """With `layered`, no density is taken to be continuous unless the model holds its gradient."""
    local = [z for z in model.internals if is_pointwise(model, Rate(z))]
    local += [field for field in model.stationary if _is_condensable(model, field)]
    driven, substituted = [], []
    for group in _coupled(model, pointwise_densities(model)):
        mobile = [density for density in group if model.constraint(density).flux != 0]
        laws = sympy.Tuple(*(partial(model.free_energy, density) for density in group))
        closed = _has_closed_form(model, mobile, local)
        named = any(model.variable(density).potential for density in mobile)
        heated = model.temperature is not None and laws.has(model.temperature)
        jumps = laws.has(Grad, *local) or jumps_in_space(laws)
        if not jumps and _must_be_continuous(model, group):
            continue
        # A stiff fluid's density cannot tell its pressure from its expansion; its potential can.
        jumps = jumps or may_step(laws) or (closed and (named or heated))
        if not (jumps or layered):
            continue
        driven += mobile
        if jumps and closed:
            substituted.append(tuple(mobile))
        local += [density for density in group if not (jumps and closed and density in mobile)]
    check_gradients(model, [*driven, *local])
    return Formulation(tuple(driven), tuple(substituted), tuple(local))


def uniform_laws(model: Declaration) -> list[Expr]:
    """The laws that the derivation takes to be the same everywhere."""
    densities, still = pointwise_densities(model), dict.fromkeys(model.declared_rates, S.Zero)
    held = [d for g in _coupled(model, densities) if _must_be_continuous(model, g) for d in g]
    return [
        *(constraint.flux.xreplace(still) for constraint in model.constraints),
        *(variable.reference for variable in model.variables),
        *(thermal_part(model, density) for density in densities),
        *(partial(model.free_energy, density) for density in held),
    ]


def pointwise_densities(model: Declaration) -> list[sympy.Symbol]:
    """The densities whose gradient has no energy."""
    return [density for density in model.densities if not model.free_energy.has(Grad(density))]


def thermal_part(model: Declaration, density: sympy.Symbol) -> Expr:
    """The part of a potential that is a curved function of the temperature alone.

    It drives no flow. A linear element cannot follow it, and its error would drive one.
    """
    temperature = model.temperature
    if temperature is None:
        return S.Zero
    parts = terms(partial(model.free_energy, density))
    own = [part for part in parts if part.atoms(Field, Coordinate) == {temperature}]
    curved = [part for part in own if not is_affine(part, [temperature])]
    # The straight parts that share a parameter with the curved ones make up one law with them.
    shared = sympy.Tuple(*curved).free_symbols
    kept = sympy.Add(*(part for part in own if part.free_symbols <= shared))
    reference = model.variable(temperature).reference
    return tidy(kept - kept.xreplace({temperature: reference}))


def closed_forms(
    model: Declaration, formulation: Formulation, potentials: Mapping[sympy.Symbol, Expr]
) -> dict[sympy.Symbol, Expr]:
    """Each substituted density as a function of these potentials and of the other fields."""
    found = {}
    for group in formulation.substituted:
        laws = [partial(model.free_energy, density) for density in group]
        empty = dict.fromkeys(group, S.Zero)
        drives = [
            tidy(potentials[d] - law.xreplace(empty)) for d, law in zip(group, laws, strict=True)
        ]
        matrix = _moduli(model, group)
        determinant = tidy(matrix.det(method="laplace"))
        rows = matrix.adjugate(method="laplace").tolist() if len(group) > 1 else [[S.One]]
        for density, row in zip(group, rows, strict=True):
            found[density] = tidy(sympy.Add(*map(sympy.Mul, row, drives)) / determinant)
    return found


def _must_be_continuous(model: Declaration, group: Collection[sympy.Symbol]) -> bool:
    return any(is_differentiated(model, density) for density in group)


def _moduli(model: Declaration, group: Collection[sympy.Symbol]) -> sympy.Matrix:
    return sympy.Matrix(
        [[tidy(partial(partial(model.free_energy, a), b)) for b in group] for a in group]
    )


def _coupled(model: Declaration, densities: list[sympy.Symbol]) -> list[list[sympy.Symbol]]:
    """The densities in groups, such that a potential holds only those of its own."""
    edges = [(a, b) for a in densities for b in densities if partial(model.free_energy, a).has(b)]
    groups = sympy.utilities.iterables.connected_components((densities, edges))
    return [sorted(group, key=densities.index) for group in groups]


def _is_condensable(model: Declaration, field: sympy.Symbol) -> bool:
    """A multiplier is local only if a local density can give way to its constraint."""
    if model.free_energy.has(Grad(field)):
        return False
    if model.variable(field).kind == "field":
        return True
    mobile = [d for d in pointwise_densities(model) if model.constraint(d).flux != 0]
    return bool(mobile) and partial(model.free_energy, field).has(*mobile)


def _has_closed_form(
    model: Declaration, group: list[sympy.Symbol], local: list[sympy.Symbol]
) -> bool:
    """Whether the laws are linear in the densities, so the exact scheme can use them directly."""
    laws = [partial(model.free_energy, density) for density in group]
    if not 1 <= len(group) <= MOST_SUBSTITUTED or not all(is_affine(law, group) for law in laws):
        return False
    if any(law.has(field) for law in laws for field in local if field in model.stationary):
        return False
    if tidy(_moduli(model, group).det(method="laplace")) == 0:
        return False
    if model.temperature is not None:
        return True
    old = {field: type(field)(f"{field}_") for field in model.state}
    gaps = (
        Secant(old).partial(model.free_energy, density) - (law + law.xreplace(old)) / 2
        for density, law in zip(group, laws, strict=True)
    )
    return all(tidy(gap) == 0 for gap in gaps)
