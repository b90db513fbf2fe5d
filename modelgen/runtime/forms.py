"""What a generated module's functions take and return."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import ufl

from modelgen.runtime.functions import difference

# A UFL expression, a Constant or a number.
Value = Any
Fields = Mapping[str, Value]


@dataclass(frozen=True)
class Step:
    """One time step: the unknowns by name at each level, and the scheme's coefficients.

    A rate is `weight` (new - old) - `lag` (old - older), so a one-step scheme has weight = 1/dt.
    `damping` blends the scheme "exact" (0) into backward Euler (1).
    """

    new: Fields
    old: Fields
    weight: Value
    older: Fields | None = None
    lag: Value = 0
    stabilization: Value = 0
    damping: Value = 0

    def __post_init__(self) -> None:
        if self.older is None:
            object.__setattr__(self, "older", self.old)

    def rate(self, new: Value, old: Value, older: Value | None = None) -> Value:
        """The time derivative of a quantity, from its values at the levels."""
        rate = self.weight * difference(new, old)
        return rate if older is None else rate - self.lag * difference(old, older)

    def damped(self, centred: Value, at_end: Value) -> Value:
        """The centred value, or in a damped step the value at its end."""
        return centred + self.damping * (at_end - centred)


@dataclass(frozen=True)
class Forms:
    """The weak form of a step on unloaded, sealed walls that are fixed in space.

    `residual` has a form for each unknown. `fluxes` are the densities' total fluxes. A wall that
    moves with the skeleton takes the `carried` part of each flux along, and a density that
    crosses a wall brings `advected` energy per unit. Testing each balance with its conjugate gives
    the energy law, in which `dissipation` and `stabilized` are powers per volume. `supplied` is
    the power put into the stored energy, from a scheme that stores less than it is given.
    """

    residual: Mapping[str, ufl.Form]
    fluxes: Fields = field(default_factory=dict)
    carried: Fields = field(default_factory=dict)
    advected: Fields = field(default_factory=dict)
    conjugates: Fields = field(default_factory=dict)
    dissipation: Value = 0
    stabilized: Value = 0
    supplied: Value | None = None
    sources: Fields = field(default_factory=dict)

    @property
    def total(self) -> ufl.Form:
        """The residual of the whole system."""
        return sum(self.residual.values())


@dataclass(frozen=True)
class Storage:
    """The linear response of a laterally confined column.

    At fixed total stress, balance i stores capacity[i][j] + dilation[i] coupling[j] / stiffness
    per unit of field j, and its flux is conductance[i] per unit of its own gradient. `anchored`
    says that a rigid motion meets a force, and `walls_can_move` that there is a total stress.
    """

    capacity: Mapping[str, Fields]
    conductance: Fields
    dilation: Fields
    coupling: Fields
    stiffness: Value
    viscosity: Value
    anchored: bool
    walls_can_move: bool


@dataclass(frozen=True)
class Requirement:
    """A value that must be positive (or, unless `strict`, zero), and the fault if it is not."""

    value: Value
    strict: bool
    fault: str
    parameters: list[str]


@dataclass(frozen=True)
class Solution:
    """A manufactured solution, with the source and the flux of each balance."""

    dimension: int
    fields: Fields
    sources: Fields
    fluxes: Fields
    carried: Fields
