"""How the model answers a small change: its moduli."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy
from sympy import Expr, S

from modelgen.derive.system import Balance, System
from modelgen.tensor.algebra import Dot, Outer, inner
from modelgen.tensor.calculus import Grad, Rate, derivative, limit_at, variables
from modelgen.tensor.functions import Reciprocal
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import up

# In larger groups of local unknowns, each is taken to answer a change on its own.
MOST_COUPLED = 4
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


def storage(system: System) -> Storage:
    """The storage coefficients, by unknown, as functions of the scalar fields."""

    def response(expr: Expr, variable: Expr, direction: Expr) -> Expr:
        directions = {variable: direction} | _induced(system, variable, direction)
        return _at_rest(system, derivative(system.inline_towards(expr, *directions), directions))

    scalars = {
        system.rows(balance.field): balance
        for balance in system.balances
        if (balance.storage != 0 or balance.role == "multiplier") and not balance.local
    }
    # A field that stores nothing itself may change what a potential's density is.
    columns = [*scalars, *(b.field for b in system.balances if b.role == "field" and not b.local)]
    capacity = {
        name: _nonzero({other: response(row.storage, other, S.One) for other in columns})
        for name, row in scalars.items()
    }
    # Heat that goes with a flow is not conducted, though a gradient of it may drive that flow.
    advected = dict.fromkeys(system.heat.advected.values(), S.Zero) if system.heat else {}
    conductance = _nonzero(
        {
            name: -Dot(response(_diffusing(system, row).xreplace(advected), Grad(name), up), up)
            for name, row in scalars.items()
        }
    )
    u = system.model.displacement
    if u is None:
        return Storage(capacity, conductance, {}, {}, S.One, S.Zero, anchored=False)
    momentum = system.balance(u)
    dilation = {
        name: response(row.storage, Grad(u), UNIAXIAL)
        + response(row.value, Grad(Rate(u)), UNIAXIAL)
        + Dot(response(row.flux, Rate(u), up), up)
        for name, row in scalars.items()
    }
    coupling = {
        name: Dot(response(momentum.value, Grad(name), up), up)
        + inner(response(momentum.flux, name, S.One), UNIAXIAL)
        for name in scalars
    }
    stiffness, viscosity = (
        tidy(-inner(response(momentum.flux, gradient, UNIAXIAL), UNIAXIAL))
        for gradient in (Grad(u), Grad(Rate(u)))
    )
    return Storage(
        capacity,
        conductance,
        _nonzero(dilation),
        _nonzero(coupling),
        stiffness,
        viscosity,
        is_anchored(system),
    )


def _diffusing(system: System, balance: Balance) -> Expr:
    """A balance's flux, without what the flow of another carries."""
    if balance.field not in system.shares:
        return balance.flux
    shared = dict.fromkeys(system.joint_forces, S.Zero)
    return tidy(system.model.constraint(balance.field).flux.xreplace(shared).xreplace(system.rates))


def is_anchored(system: System) -> bool:
    """Whether a rigid motion of the skeleton meets a force."""
    if (u := system.model.displacement) is None:
        return False
    return bool({u, Rate(u)} & variables(system.inline_towards(system.balance(u).value, u)))


def curvature(scalar: Expr, variable: Expr, direction: Expr = S.One) -> Expr:
    """The second derivative along one direction."""
    return derivative(derivative(scalar, {variable: direction}), {variable: direction})


def _at_rest(system: System, expr: Expr) -> Expr:
    expr = system.at_rest(expr)
    return limit_at(expr, dict.fromkeys(expr.atoms(Grad), S.Zero))


def _induced(system: System, variable: Expr, direction: Expr) -> dict[Expr, Expr]:
    """How the local densities and fields follow a change. Internal variables have no time to."""
    laws = {
        system.rows(balance.field): system.inline(balance.value)
        for balance in system.balances
        if balance.local and balance.role in ("potential", "field")
    }
    edges = [(a, b) for a in laws for b in laws if laws[a].has(b)]
    changes: dict[Expr, Expr] = {}
    for group in sympy.utilities.iterables.connected_components((list(laws), edges)):
        for part in [group] if len(group) <= MOST_COUPLED else [[name] for name in group]:
            pushes = [derivative(laws[name], {variable: direction}) for name in part]
            if any(push != 0 for push in pushes):
                slopes = [[tidy(derivative(laws[a], {b: S.One})) for b in part] for a in part]
                changes |= dict(zip(part, _solved(sympy.Matrix(slopes), pushes), strict=True))
    return {name: change for name, change in changes.items() if change != 0}


def _solved(matrix: sympy.Matrix, pushes: list[Expr]) -> list[Expr]:
    """The x with matrix x + pushes = 0, or zero where a law with branches has no slope."""
    determinant = tidy(matrix.det(method="laplace"))
    smooth = determinant != 0 and not determinant.has(sympy.Piecewise)
    inverse = 1 / determinant if smooth else determinant * Reciprocal(determinant**2)
    rows = matrix.adjugate(method="laplace").tolist() if len(pushes) > 1 else [[S.One]]
    return [-inverse * sympy.Add(*map(sympy.Mul, row, pushes)) for row in rows]


def _nonzero(values: Mapping[sympy.Symbol, Expr]) -> dict[sympy.Symbol, Expr]:
    tidied = {key: tidy(value) for key, value in values.items()}
    return {key: value for key, value in tidied.items() if value != 0}
