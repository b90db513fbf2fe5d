"""How the model answers a small change: its moduli, and the signs that they must have."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import sympy
from sympy import Expr, S

from modelgen.declare.declaration import Declaration, Term
from modelgen.derive.reference import reference_state
from modelgen.derive.system import System
from modelgen.tensor.algebra import Components, Dot, Outer, Sym, inner
from modelgen.tensor.calculus import Grad, Rate, derivative, limit_at, variables
from modelgen.tensor.functions import Positive
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import Identity, rank, up

UNIAXIAL = Outer(up, up)


@dataclass(frozen=True)
class Storage:
    """The linear response of the scalar balances in a laterally confined column.

    Balance i stores capacity[i][j] per unit of field j, and dilation[i] per unit of strain; field
    j pushes the skeleton with coupling[j]. At fixed total stress, balance i therefore stores
    capacity[i][j] + dilation[i] coupling[j] / stiffness. Its flux is conductance[i] per unit of
    its own gradient. `anchored` says that a rigid motion of the skeleton meets a force.
    """

    capacity: Mapping[sympy.Symbol, Mapping[sympy.Symbol, Expr]]
    conductance: Mapping[sympy.Symbol, Expr]
    dilation: Mapping[sympy.Symbol, Expr]
    coupling: Mapping[sympy.Symbol, Expr]
    stiffness: Expr
    viscosity: Expr
    anchored: bool


@dataclass(frozen=True)
class Requirement:
    """A value that must be positive (or, unless `strict`, zero) for the model to be well posed."""

    value: Expr
    strict: bool
    fault: str


def storage(system: System) -> Storage:
    """The storage coefficients, as functions of the densities and the temperature."""

    def response(expr: Expr, variable: Expr, direction: Expr) -> Expr:
        change = derivative(system.inline_towards(expr, variable), {variable: direction})
        change = system.at_rest(change)
        return change.xreplace(dict.fromkeys(change.atoms(Grad), S.Zero))

    scalars = [balance for balance in system.balances if balance.storage != 0]
    capacity = {
        row.field: _nonzero({c.field: response(row.storage, c.field, S.One) for c in scalars})
        for row in scalars
    }
    conductance = _nonzero(
        {b.field: -Dot(response(b.flux, Grad(b.field), up), up) for b in scalars}
    )
    u = system.model.displacement
    if u is None:
        return Storage(capacity, conductance, {}, {}, S.One, S.Zero, anchored=False)
    momentum = system.balance(u)
    dilation = {
        row.field: response(row.storage, Grad(u), UNIAXIAL)
        + response(row.value, Grad(Rate(u)), UNIAXIAL)
        + Dot(response(row.flux, Rate(u), up), up)
        for row in scalars
    }
    coupling = {
        row.field: Dot(response(momentum.value, Grad(row.field), up), up)
        + inner(response(momentum.flux, row.field, S.One), UNIAXIAL)
        for row in scalars
    }
    stiffness, viscosity = (
        tidy(-inner(response(momentum.flux, gradient, UNIAXIAL), UNIAXIAL))
        for gradient in (Grad(u), Grad(Rate(u)))
    )
    anchored = bool({u, Rate(u)} & variables(system.inline_towards(momentum.value, u)))
    return Storage(
        capacity,
        conductance,
        _nonzero(dilation),
        _nonzero(coupling),
        stiffness,
        viscosity,
        anchored,
    )


def curvature(scalar: Expr, variable: Expr, direction: Expr = S.One) -> Expr:
    """The second derivative along one direction."""
    return derivative(derivative(scalar, {variable: direction}), {variable: direction})


def requirements(system: System) -> list[Requirement]:
    """The signs that the parameters must give at the reference state."""
    model = system.model
    energy, potential = model.free_energy, model.dissipation_potential
    # Rates are tiny rather than zero, since a drag like |v|^3 has no second derivative there.
    rest = {rate: Positive(0) * up if rank(rate) else S.Zero for rate in model.rates}
    rest |= {Grad(rate): S.Zero for rate in model.rates}
    for field, value in reference_state(model).items():
        rest[field] = S.One if rank(field) == 0 and value in (0, Positive(0)) else value

    found: dict[Expr, Requirement] = {}

    def require(value: Expr, strict: bool, terms: Iterable[Term], of: Expr, fault: str) -> None:
        value = tidy(limit_at(value, rest))
        labels = ", ".join(repr(term.label) for term in terms if term.value.has(of))
        if not (value.is_number and (value.is_positive or not strict)) and not value.has(S.NaN):
            found.setdefault(value, Requirement(value, strict, f"{labels or 'the model'} {fault}"))

    for u in model.symbols("displacement"):
        for strain in (Identity, Sym(Outer(Components.axis(0), up))):
            resistance = curvature(energy, Grad(u), strain)
            elastic = resistance != 0
            if not elastic:
                resistance = curvature(potential, Grad(Rate(u)), strain)
            terms = model.energy if elastic else model.dissipation
            require(resistance, True, terms, u, "gives the skeleton no positive, finite stiffness")
    for constraint in model.constraints:
        density = constraint.density
        if constraint.flux.has(*model.declared_rates) and not energy.has(Grad(density)):
            fault = f"is not strictly convex in {density}: there is no pressure to drive its flow"
            require(curvature(energy, density), True, model.energy, density, fault)
    for temperature in model.symbols("temperature"):
        fault = "gives no positive heat capacity"
        require(-curvature(energy, temperature), True, model.energy, temperature, fault)
    for rate in model.rates:
        for variable, direction in _probes(model, rate):
            drag = curvature(potential, variable, direction)
            require(drag, False, model.dissipation, rate, f"dissipates negative energy in {rate}")
    return list(found.values())


def _probes(model: Declaration, rate: Expr) -> list[tuple[Expr, Expr]]:
    if rank(rate) == 0:
        return [(rate, S.One), (Grad(rate), up)]
    anisotropic = model.dissipation_potential.has(up, Components)
    sideways = [(rate, Components.axis(0))] if anisotropic else []
    return [(rate, up), (Grad(rate), UNIAXIAL), *sideways]


def _nonzero(values: Mapping[sympy.Symbol, Expr]) -> dict[sympy.Symbol, Expr]:
    tidied = {key: tidy(value) for key, value in values.items()}
    return {key: value for key, value in tidied.items() if value != 0}
