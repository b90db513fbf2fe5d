"""A model as frozen data: what the derivation starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import sympy
from sympy import Expr

from modelgen.declare.location import Location
from modelgen.spec import Range, Tensors
from modelgen.tensor.algebra import Components, Det, Dev, Inv
from modelgen.tensor.calculus import Rate
from modelgen.tensor.symbols import Identity, MatrixField

Kind = Literal[
    "displacement",
    "density",
    "temperature",
    "internal variable",
    "field",
    "velocity",
    "heat flux",
    "reaction rate",
    "multiplier",
    "state multiplier",
]


@dataclass(frozen=True)
class Parameter:
    """A constant that a case may change."""

    symbol: sympy.Symbol
    default: float
    doc: str
    unit: str | None
    range: Range
    location: Location
    uniform: bool = False


@dataclass(frozen=True)
class Variable:
    """A field of the state, a rate or a multiplier. Only some kinds have a reference but zero.

    `potential` is the name that the model gives to a density's potential.
    """

    symbol: sympy.Symbol
    kind: Kind
    reference: Expr
    unit: str | None
    range: Range | None
    location: Location
    potential: str | None = None
    irreversible: bool = False
    finite: bool = False


@dataclass(frozen=True)
class Term:
    """One labelled term of the energy or of the dissipation potential, per volume."""

    label: str
    value: Expr
    location: Location


@dataclass(frozen=True)
class Constraint:
    """Dt(field) + div(flux) = source, with flux and source linear in the rates.

    The field is a density, or a multiplier: then nothing is stored, and there is no Dt(field).
    """

    field: sympy.Symbol
    flux: Expr
    source: Expr
    location: Location


@dataclass(frozen=True)
class Manufactured:
    """An exact solution in x, y, z and t; a vector is given by its components."""

    name: str
    values: Mapping[sympy.Symbol, Expr]
    location: Location


@dataclass(frozen=True)
class Declaration:
    """Everything that a model declares.

    A constraint on the state is among the `energy` terms, times its multiplier. `carriers` says
    which density carries the entropy of a term that holds several. `shorthands` are the names that
    the model file gave to expressions, kept to make output read like the input. `differentiated`
    are the parameters that were written under grad or div. `former` are energy terms that earlier
    releases of the model had, by label. `constants` are symbols that stand for functions of the
    parameters. What is `required` must not be negative, and its label says why.
    """

    name: str
    doc: str
    location: Location
    parameters: tuple[Parameter, ...] = ()
    variables: tuple[Variable, ...] = ()
    energy: tuple[Term, ...] = ()
    dissipation: tuple[Term, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    supplies: tuple[Term, ...] = ()
    required: tuple[Term, ...] = ()
    manufactured: tuple[Manufactured, ...] = ()
    pressure: Term | None = None
    carriers: Mapping[str, sympy.Symbol] = field(default_factory=dict)
    shorthands: Mapping[str, Expr] = field(default_factory=dict)
    differentiated: frozenset[sympy.Symbol] = frozenset()
    former: Mapping[str, Expr] = field(default_factory=dict)
    constants: Mapping[sympy.Symbol, Expr] = field(default_factory=dict)
    asks_dimension: bool = False

    def variable(self, symbol: Expr) -> Variable:
        return next(variable for variable in self.variables if variable.symbol == symbol)

    def constraint(self, symbol: Expr) -> Constraint:
        return next(constraint for constraint in self.constraints if constraint.field == symbol)

    def symbols(self, *kinds: Kind) -> list[sympy.Symbol]:
        """The variables of these kinds, in the order of their declaration."""
        return [variable.symbol for variable in self.variables if variable.kind in kinds]

    @property
    def displacement(self) -> sympy.Symbol | None:
        return next(iter(self.symbols("displacement")), None)

    @property
    def temperature(self) -> sympy.Symbol | None:
        return next(iter(self.symbols("temperature")), None)

    @property
    def densities(self) -> list[sympy.Symbol]:
        return self.symbols("density")

    @property
    def internals(self) -> list[sympy.Symbol]:
        return self.symbols("internal variable")

    @property
    def stationary(self) -> list[sympy.Symbol]:
        """The scalars with no rate of their own, in which the energy is stationary."""
        return self.symbols("field", "state multiplier")

    @property
    def state(self) -> list[sympy.Symbol]:
        """The fields that the energy may depend on."""
        first = [*self.symbols("displacement"), *self.densities, *self.symbols("temperature")]
        return [*first, *self.internals, *self.stationary]

    @property
    def declared_rates(self) -> list[sympy.Symbol]:
        return self.symbols("velocity", "heat flux", "reaction rate")

    @property
    def rates(self) -> list[Expr]:
        """Everything that has a force balance: the rates of the state, and the declared ones."""
        moving = [*self.symbols("displacement"), *self.internals]
        return [*map(Rate, moving), *self.declared_rates]

    @property
    def free_energy(self) -> Expr:
        return sympy.Add(*(term.value for term in self.energy))

    @property
    def dissipation_potential(self) -> Expr:
        return sympy.Add(*(term.value for term in self.dissipation))

    @property
    def defaults(self) -> dict[Expr, Expr]:
        values = {parameter.symbol: sympy.Float(parameter.default) for parameter in self.parameters}
        return values | {name: value.xreplace(values) for name, value in self.constants.items()}

    @property
    def tensors(self) -> Tensors:
        """Which size of tensors the declared terms need."""
        written = sympy.Tuple(
            *(term.value for term in (*self.energy, *self.dissipation, *self.supplies)),
            *(part for c in self.constraints for part in (c.flux, c.source)),
        )
        spelled = [len(part.args) for part in written.atoms(Components)]
        if self.asks_dimension or min(spelled, default=3) < 3:
            return "mesh"
        if spelled:
            return "oblique"
        return "3x3" if written.has(Identity, Det, Dev, Inv, MatrixField) else "any"
