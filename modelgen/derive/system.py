"""The derived equations, as frozen data."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import sympy
from sympy import Expr, S

from modelgen.declare.declaration import Constraint, Declaration, Term
from modelgen.spec import Role
from modelgen.tensor.calculus import Rate, limit_at
from modelgen.tensor.symbols import Field

Origin = Term | Constraint


@dataclass(frozen=True)
class Quantity:
    """A named law, in terms of the unknowns and of earlier quantities."""

    symbol: sympy.Symbol
    value: Expr
    title: str
    origins: tuple[Origin, ...]


@dataclass(frozen=True)
class Balance:
    """Dt(storage) + value + div(flux) = 0: the equation that settles `field`.

    A wall's load or inflow is -flux.n where the wall is fixed in space. A wall that moves with
    the skeleton takes `carried` along, and its load or inflow is -(flux - carried).n.
    """

    field: sympy.Symbol
    role: Role
    title: str
    storage: Expr = S.Zero
    value: Expr = S.Zero
    flux: Expr = S.Zero
    carried: Expr = S.Zero


@dataclass(frozen=True)
class Heat:
    """What a temperature adds.

    The heat balance is that of the internal energy, less each density's balance times its
    enthalpy at the reference state. `advected` is what is left of each enthalpy.
    """

    entropy: Expr
    internal_energy: Expr
    carried_entropy: Mapping[sympy.Symbol, Expr]
    reference_enthalpy: Mapping[sympy.Symbol, Expr]
    advected: Mapping[sympy.Symbol, Expr]


@dataclass(frozen=True)
class System:
    """A model's equations.

    `gradients` holds the derivative of the energy with respect to each field and field gradient.
    `potentials` and `forces` are by density. `force_balances` has one entry for every rate, from
    before any was eliminated; `balances` has one for every unknown. `wall_pressure` is None
    where the force on the skeleton is not the gradient of one.
    """

    model: Declaration
    quantities: Mapping[sympy.Symbol, Quantity]
    gradients: Mapping[Expr, Expr]
    potentials: Mapping[sympy.Symbol, Expr]
    forces: Mapping[sympy.Symbol, Expr]
    pressure: Expr
    wall_pressure: Expr | None
    force_balances: tuple[Balance, ...]
    rates: Mapping[sympy.Symbol, Expr]
    balances: tuple[Balance, ...]
    dissipation_rate: Expr
    heat: Heat | None

    @cached_property
    def unknowns(self) -> list[sympy.Symbol]:
        return [balance.field for balance in self.balances]

    def balance(self, field: sympy.Symbol) -> Balance:
        return self.balances[self.unknowns.index(field)]

    def inline(self, expr: Expr) -> Expr:
        """The expression in terms of the unknowns alone."""
        return inline(expr, self.quantities)

    def inline_towards(self, expr: Expr, *variables: Expr) -> Expr:
        """Write out just the quantities that depend on these variables, to differentiate."""
        dependent: dict[sympy.Symbol, Quantity] = {}
        for symbol, quantity in self.quantities.items():
            if quantity.value.has(*variables, *dependent):
                dependent[symbol] = quantity
        return inline(expr, dependent)

    def at_rest(self, expr: Expr) -> Expr:
        """The expression with no motion, strain or flow."""
        moving = [
            *expr.atoms(Rate),
            *self.model.symbols("displacement"),
            *self.model.declared_rates,
        ]
        return limit_at(self.inline(expr), dict.fromkeys(moving, S.Zero))


def inline(expr: Expr, quantities: Mapping[sympy.Symbol, Quantity]) -> Expr:
    """The expression with these quantities replaced by their values."""
    while named := expr.atoms(Field) & quantities.keys():
        expr = expr.xreplace({symbol: quantities[symbol].value for symbol in named})
    return expr
