"""What a generated module's functions take and return."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import ufl

import modelgen.runtime.local.return_mapping as return_mapping
from modelgen.runtime.constant import Constant
from modelgen.runtime.functions import difference

# A UFL expression, a Constant or a number.
Value = Any
Fields = Mapping[str, Value]
# What a threshold's law consists of, and that of a yield surface.
BOUNDED = ("force", "threshold", "stiffness", "viscosity")
CONFINED = ("force", "level", "normal", "opening", "stiffness", "viscosity")


@dataclass(frozen=True)
class Step:
    """One time step: the unknowns by name at each level, and the scheme's coefficients.

    A rate is `weight` (new - old) - `lag` (old - older), so a one-step scheme has weight = 1/dt.
    `damping` blends the scheme "exact" (0) into backward Euler (1). `scheme` says which one a
    function that serves for all is to be. `pushes` are forces on internal variables, by name.
    If it `shares_kernels`, the schemes' forms differ only in a constant, and are compiled once.
    """

    new: Fields
    old: Fields
    weight: Value
    older: Fields | None = None
    lag: Value = 0
    stabilization: Value = 0
    damping: Value = 0
    scheme: str = "implicit"
    pushes: Fields = field(default_factory=dict)
    shares_kernels: bool = False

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

    def at(self, new: Value, old: Value) -> Value:
        """A field where the scheme takes its laws: at the end of the step, or halfway."""
        if self.shares_kernels and self.scheme != "exact":
            return new - self._back * difference(new, old)
        return new if self.scheme == "implicit" else (new + old) / 2

    @cached_property
    def _back(self) -> Value:
        return Constant(0.0 if self.scheme == "implicit" else 0.5)

    def unless_exact(self, usual: Value, exact: Value) -> Value:
        """The second value under the scheme "exact", and the first under the others."""
        return exact if self.scheme == "exact" else usual

    def yielding(self, new: Value, old: Value, *law: Value, **named: Value) -> Value:
        """Zero if the variable rests under a force within the threshold, or follows one on it."""
        return return_mapping.yielding(new, old, **self._law(new, BOUNDED, law, named))

    def advancing(self, new: Value, old: Value, *law: Value, **named: Value) -> Value:
        """As `yielding`, for a scalar that never falls."""
        return return_mapping.advancing(new, old, **self._law(new, BOUNDED, law, named))

    def confined(self, new: Value, old: Value, *law: Value, **named: Value) -> Value:
        """As `yielding`, for a force that a convex yield function bounds."""
        return return_mapping.confined(new, old, **self._law(new, CONFINED, law, named))

    def following(
        self, new: Value, old: Value, along: Value, *leader: Value, **named: Value
    ) -> Value:
        """Zero if a variable moves `along` its normal as far as its `confined` leader."""
        law = self._law(leader[0], CONFINED, leader[2:], named)
        return return_mapping.following(new, old, along, *leader[:2], **law)

    def _law(self, new: Value, names: Sequence[str], law: Sequence[Value], named: Fields) -> Fields:
        """A return mapping's arguments, from those with these `names`, by place or by name."""
        found = dict(zip(names, law, strict=False), **named)
        pace = return_mapping.relief_pace(
            self.weight, found.pop("stiffness"), found.pop("viscosity")
        )
        pushes = [push for name, push in self.pushes.items() if self.new[name] is new]
        return {**found, "pace": pace, "pushes": pushes}


@dataclass(frozen=True)
class Forms:
    """The weak form of a step on unloaded, sealed walls that are fixed in space.

    `residual` has a form for each balance, and `local` the residual at a point of each equation
    whose unknown is condensed out. `sources` are supplies that no energy drives. They are left out
    of both, and `forcing` is their form in the balances of `residual`.

    `fluxes` are the densities' total fluxes. A wall that
    moves with the skeleton takes the `carried` part of each flux along, and a density that
    crosses a wall brings `advected` energy per unit. `driven` has, by rate, the part of each flux
    that goes with that rate. Testing each balance with its conjugate gives
    the energy law, in which `dissipation` and `stabilized` are powers per volume. `supplied` is
    the power put into the stored energy, from a scheme that stores less than it is given.
    `shown` are the stresses and fluxes for output. A balance that has one of the `offsets` is
    tested with its conjugate less that. `shares` say, by density and by fluid, how much of the
    density a unit of that fluid carries. With three fields, the fluxes go `through` the `faces`,
    and the flows that are `anisotropic` have these conductances.
    """

    residual: Mapping[str, ufl.Form]
    fluxes: Fields = field(default_factory=dict)
    carried: Fields = field(default_factory=dict)
    advected: Fields = field(default_factory=dict)
    conjugates: Fields = field(default_factory=dict)
    dissipation: Value = 0
    stabilized: Value = 0
    supplied: Value | None = None
    local: Fields = field(default_factory=dict)
    sources: Fields = field(default_factory=dict)
    shown: Fields = field(default_factory=dict)
    tested: Callable[[Fields], Sequence[ufl.Form]] = lambda equations: ()
    forcing: ufl.Form | None = None
    driven: Mapping[str, Fields] = field(default_factory=dict)
    shares: Mapping[str, Fields] = field(default_factory=dict)
    offsets: Fields = field(default_factory=dict)
    through: Fields = field(default_factory=dict)
    faces: Any = None
    anisotropic: Fields = field(default_factory=dict)

    @property
    def unsupplied(self) -> ufl.Form:
        """The residual without the `sources`, which a run adds itself to keep account of them."""
        return sum([*self.residual.values(), *self.tested(self.local)])

    @property
    def total(self) -> ufl.Form:
        """The residual of the whole system, with the local equations that were given a test."""
        local = {
            n: -s for n, s in self.sources.items() if n in self.local and n not in self.residual
        }
        supplied = [] if self.forcing is None else [-self.forcing]
        return sum([*supplied, *self.tested(local)], self.unsupplied)


@dataclass(frozen=True)
class Storage:
    """The linear response of a laterally confined column.

    At fixed total stress, balance i stores capacity[i][j] + dilation[i] coupling[j] / stiffness
    per unit of field j, and its flux is conductance[i] per unit of its own gradient. `anchored`
    says that a rigid motion meets a force, and `walls_can_move` that there is a total stress.
    """

    capacity: Mapping[str, Fields] = field(default_factory=dict)
    conductance: Fields = field(default_factory=dict)
    dilation: Fields = field(default_factory=dict)
    coupling: Fields = field(default_factory=dict)
    stiffness: Value = 1
    viscosity: Value = 0
    anchored: bool = False
    walls_can_move: bool = True

    def fixed_stress(self, changes: Fields, weight: Value) -> dict[str, Value]:
        """What each balance stores by the strain that these changes cause at fixed total stress."""
        push = sum(coupling * changes[name] for name, coupling in self.coupling.items())
        strain = push / (self.stiffness + weight * self.viscosity)
        return {name: share * strain for name, share in self.dilation.items() if self.coupling}


@dataclass(frozen=True)
class Requirement:
    """A value that must be positive (or, unless `strict`, zero), and the fault if it is not."""

    value: Value
    strict: bool
    fault: str
    parameters: Sequence[str] = ()

    @classmethod
    def positive(cls, value: Value, fault: str) -> "Requirement":
        return cls(value, True, fault)

    @classmethod
    def nonnegative(cls, value: Value, fault: str) -> "Requirement":
        return cls(value, False, fault)


@dataclass(frozen=True)
class Solution:
    """A manufactured solution, with the source and the flux of each balance.

    The balances named in `at_end` hold at the end of a step under every scheme. The sources
    of those that are `pushed` are forces, which count towards a threshold. If sources or fluxes
    are tables, `update` fills them for the solution's time.
    """

    dimension: int
    fields: Fields
    sources: Fields
    fluxes: Fields
    carried: Fields
    at_end: Sequence[str] = ()
    pushed: Sequence[str] = ()
    update: Callable[[], None] = lambda: None

    def ending_as(self, late: "Solution") -> "Solution":
        """With `late`'s sources and fluxes for what holds at the end, and without the pushes."""
        sources, fluxes = (
            {name: at_end[name] if name in self.at_end else value for name, value in own.items()}
            for own, at_end in ((self.sources, late.sources), (self.fluxes, late.fluxes))
        )
        sources = {name: value for name, value in sources.items() if name not in self.pushed}
        return replace(self, sources=sources, fluxes=fluxes)
