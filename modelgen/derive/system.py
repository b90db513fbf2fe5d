"""The derived equations, as frozen data."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import sympy
from sympy import Expr, S

from modelgen.declare.declaration import Constraint, Declaration, Term
from modelgen.derive.carrying import Carriage
from modelgen.derive.flow_rules import Resistance
from modelgen.derive.formulation import Formulation
from modelgen.spec import Role
from modelgen.tensor.calculus import Grad, Rate, limit_at
from modelgen.tensor.simplify import substituted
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
class Threshold:
    """A variable stays still until the force on it reaches `size`, which the force never passes.

    `stiffness` and `viscosity` say how fast that force falls as the variable moves. A `surface`
    replaces `size` as the bound: it is a yield function's value, normal, and slope as a cone.
    A variable that shares the yield function of a `leader` has just its normal for a `surface`.
    """

    size: Expr
    stiffness: Expr
    viscosity: Expr
    one_sided: bool
    surface: tuple[Expr, ...] = ()
    leader: sympy.Symbol | None = None


@dataclass(frozen=True)
class Balance:
    """Dt(storage) + value + div(flux) = 0: the equation that settles `field`.

    A wall's load or inflow is -flux.n where the wall is fixed in space. A wall that moves with
    the skeleton takes `carried` along, and its load or inflow is -(flux - carried).n.

    A `local` balance holds point by point. One that is `at_end` holds at the end of a step under
    every scheme. With a `threshold`, minus the value is the force that the threshold bounds.
    """

    field: sympy.Symbol
    role: Role
    title: str
    storage: Expr = S.Zero
    value: Expr = S.Zero
    flux: Expr = S.Zero
    carried: Expr = S.Zero
    local: bool = False
    at_end: bool = False
    threshold: Threshold | None = None


@dataclass(frozen=True)
class Potentials:
    """The energy in terms of the unknowns, and its derivatives.

    `gradients` holds the derivative with respect to each field and field gradient. By density,
    `names` are the potentials' names, `unknowns` the symbols of those that are solved for, and
    `potentials` their values; a multiplier is its own. `projections` gives the local law that a
    potential's symbol stands for. A substituted density has a closed form, and `stored` is its
    departure. `balances` tie the other unknown potentials to their laws.

    The carriers of the `carriages` are solved for by their `totals`, which lack their `offsets`.
    `former` has the name of each total plus its offset.
    """

    formulation: Formulation
    energy: Expr
    gradients: Mapping[Expr, Expr]
    names: Mapping[sympy.Symbol, sympy.Symbol]
    unknowns: Mapping[sympy.Symbol, sympy.Symbol]
    potentials: Mapping[sympy.Symbol, Expr]
    projections: Mapping[Expr, Expr]
    closed_forms: Mapping[sympy.Symbol, Expr]
    stored: Mapping[sympy.Symbol, Expr]
    balances: tuple[Balance, ...]
    reference: Mapping[Expr, Expr]
    carriages: tuple[Carriage, ...]
    totals: Mapping[sympy.Symbol, sympy.Symbol]
    offsets: Mapping[sympy.Symbol, Expr]
    former: Mapping[sympy.Symbol, sympy.Symbol]

    @property
    def shifted(self) -> dict[sympy.Symbol, Expr]:
        """Each multiplier that is a carrier, in terms of its total."""
        return {
            c.carrier: self.totals[c.carrier] + c.offset
            for c in self.carriages
            if c.carrier is not None and c.carrier not in self.names
        }

    def closed(self, expr: Expr) -> Expr:
        """The expression with those multipliers and the substituted densities written out."""
        expr = substituted(expr, self.shifted)
        return substituted(expr, self.closed_forms)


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

    `model` is what was `declared`, with names for its longer constants. `forces` are by density or
    multiplier, and `joint_forces` by each velocity that moves several. Some are taken `on_edges`.
    `slack` is the power by which a mesh may make the joint ones differ from their parts.
    `force_balances` has one entry for every rate, from before any was eliminated; `balances` has
    one for every unknown. `wall_pressure` is None where the force on the skeleton is not the
    gradient of one. `dissipations` are the parts of the `dissipation_rate`, by rate.
    """

    declared: Declaration
    model: Declaration
    quantities: Mapping[sympy.Symbol, Quantity]
    laws: Potentials
    resistance: Resistance
    forces: Mapping[sympy.Symbol, Expr]
    joint_forces: Mapping[sympy.Symbol, Expr]
    on_edges: frozenset[Expr]
    slack: Expr
    pressure: Expr
    wall_pressure: Expr | None
    force_balances: tuple[Balance, ...]
    rates: Mapping[sympy.Symbol, Expr]
    balances: tuple[Balance, ...]
    supplies: Mapping[sympy.Symbol, Expr]
    dissipations: Mapping[Expr, Expr]
    dissipation_rate: Expr
    heat: Heat | None

    @property
    def gradients(self) -> Mapping[Expr, Expr]:
        return self.laws.gradients

    @property
    def potentials(self) -> Mapping[sympy.Symbol, Expr]:
        return self.laws.potentials

    @cached_property
    def unknowns(self) -> list[sympy.Symbol]:
        """One for each balance. A substituted density's place is taken by its potential."""
        fields = (self._multipliers.get(b.field, b.field) for b in self.balances)
        return [self.laws.unknowns[f] if f in self.laws.closed_forms else f for f in fields]

    @cached_property
    def _multipliers(self) -> dict[sympy.Symbol, sympy.Symbol]:
        return {multiplier: self.laws.totals[multiplier] for multiplier in self.laws.shifted}

    @cached_property
    def state(self) -> list[sympy.Symbol]:
        """The unknowns that have a history."""
        drives = [self.laws.unknowns[density] for density in self.laws.formulation.driven]
        return [field for field in self.unknowns if field in (*self.model.state, *drives)]

    @cached_property
    def shares(self) -> dict[sympy.Symbol, dict[sympy.Symbol, Expr]]:
        """By carried density and by fluid, how much of the first goes with a unit of the second."""
        found: dict[sympy.Symbol, dict[sympy.Symbol, Expr]] = {}
        for carriage in self.laws.carriages:
            for name, ratio in carriage.ratios.items():
                found.setdefault(name, {})[carriage.fluid] = ratio
        return found

    @property
    def stress(self) -> Expr:
        """The symbol of the stress, or zero if the model has none."""
        u = self.model.displacement
        return S.Zero if u is None else self.gradients[Grad(u)]

    def balance(self, field: sympy.Symbol) -> Balance:
        return next(balance for balance in self.balances if balance.field == field)

    def rows(self, field: sympy.Symbol) -> sympy.Symbol:
        """The unknown whose test function a field's balance is tested with."""
        drives = {density: self.laws.unknowns[density] for density in self.laws.formulation.driven}
        swapped = drives | {mu: density for density, mu in drives.items()}
        return (swapped | self._multipliers).get(field, field)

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
