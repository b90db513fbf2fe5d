"""A model as frozen data: what the derivation starts from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import sympy
from sympy import Expr

from modelgen.declare.location import Location
from modelgen.spec import Range
from modelgen.tensor.calculus import Rate

Kind = Literal["displacement", "density", "temperature", "velocity", "heat flux", "reaction rate"]


@dataclass(frozen=True)
class Parameter:
    """A constant that a case may change."""

    symbol: sympy.Symbol
    default: float
    doc: str
    unit: str | None
    range: Range
    location: Location


@dataclass(frozen=True)
class Variable:
    """A field of the state, or a rate. The reference of a displacement or a rate is zero."""

    symbol: sympy.Symbol
    kind: Kind
    reference: Expr
    unit: str | None
    range: Range | None
    location: Location


@dataclass(frozen=True)
class Term:
    """One labelled term of the energy or of the dissipation potential, per volume."""

    label: str
    value: Expr
    location: Location


@dataclass(frozen=True)
class Constraint:
    """Dt(density) + div(flux) = source, with flux and source linear in the rates."""

    density: sympy.Symbol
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

    `carriers` says which density carries the entropy of a term that holds several. `shorthands`
    are the names that the model file gave to expressions, kept to make output read like the input.
    `differentiated` are the parameters that were written under grad or div.
    """

    name: str
    doc: str
    parameters: tuple[Parameter, ...]
    variables: tuple[Variable, ...]
    energy: tuple[Term, ...]
    dissipation: tuple[Term, ...]
    constraints: tuple[Constraint, ...]
    manufactured: tuple[Manufactured, ...]
    carriers: Mapping[str, sympy.Symbol]
    shorthands: Mapping[str, Expr]
    differentiated: frozenset[sympy.Symbol]
    location: Location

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
    def state(self) -> list[sympy.Symbol]:
        """The fields that the energy may depend on."""
        return [*self.symbols("displacement"), *self.densities, *self.symbols("temperature")]

    @property
    def declared_rates(self) -> list[sympy.Symbol]:
        return self.symbols("velocity", "heat flux", "reaction rate")

    @property
    def rates(self) -> list[Expr]:
        """Everything that has a force balance: the skeleton's velocity and the declared rates."""
        return [*map(Rate, self.symbols("displacement")), *self.declared_rates]

    @property
    def free_energy(self) -> Expr:
        return sympy.Add(*(term.value for term in self.energy))

    @property
    def dissipation_potential(self) -> Expr:
        return sympy.Add(*(term.value for term in self.dissipation))

    @property
    def defaults(self) -> dict[Expr, Expr]:
        return {parameter.symbol: sympy.Float(parameter.default) for parameter in self.parameters}
