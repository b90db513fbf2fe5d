"""The length, times and amplitudes at which all of a model's terms matter, in any units."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import sympy
from sympy import Expr, S

from modelgen.declare.declaration import Declaration
from modelgen.derive.flow_rules import FlowRule
from modelgen.derive.response import UNIAXIAL, curvature
from modelgen.derive.system import System
from modelgen.derive.variation import derive_system
from modelgen.tensor.algebra import inner
from modelgen.tensor.calculus import Grad, Rate, derivative, expand_derivatives, limit_at, partial
from modelgen.tensor.dual import force_of
from modelgen.tensor.symbols import height, rank, up
from modelgen.verify.centres import RELATIVE_CHANGE, at_rest, centred, references
from modelgen.verify.waves import along_line, creeping, crossover_length, relaxation_rates

STRAIN = 0.03
# The made-up waves have slopes of about this many amplitudes over the length of the box.
STEEPNESS = 3
# Rates further apart than this cannot both show in one run.
WIDEST_SPREAD = 300
Sizes = dict[sympy.Symbol, float]


@dataclass(frozen=True)
class Scales:
    """A box, durations to run it for, each unknown's centre and amplitude, and their energy.

    The centres are those of the scalars of the state. `potentials` has, by density, the centre
    and the amplitude of its potential.
    """

    length: float
    times: tuple[float, ...]
    centres: Sizes
    amplitudes: Sizes
    potentials: dict[sympy.Symbol, tuple[Expr, float]]
    energy: float


def find_scales(model: Declaration) -> Scales:
    """The scales at the default parameters."""
    system = derive_system(centred(model))
    rates = relaxation_rates(_with_uniform_moduli(system))
    box = _Box(system, _rounded(crossover_length(rates) or _width(system.model)))
    found = [*rates(np.pi / box.length), *box.creep_rates()] or [1.0]
    times = [min(1 / rate, box.overturning()) for rate in (max(found), min(found))]
    if times[1] < WIDEST_SPREAD * times[0]:
        times = [float(np.sqrt(times[0] * times[1]))]
    box.add_rates(times[0])
    amplitudes = {field: _rounded(size) for field, size in box.amplitudes.items()}
    potentials = {density: box.potential(density) for density in model.densities}
    return Scales(
        box.length, tuple(map(_rounded, times)), box.centres, amplitudes, potentials, box.energy
    )


def _with_uniform_moduli(system: System) -> System:
    """A plane wave needs them, so what has the height times several fields is left out."""
    model = system.declared

    def is_uneven(piece: Expr) -> bool:
        return piece.has(height) and sum(map(piece.has, model.state)) > 1

    energy = [
        replace(
            term, value=sympy.Add(*(p for p in sympy.Add.make_args(term.value) if not is_uneven(p)))
        )
        for term in model.energy
    ]
    is_changed = any(new.value != old.value for new, old in zip(energy, model.energy, strict=True))
    return derive_system(replace(model, energy=tuple(energy))) if is_changed else system


def _width(model: Declaration) -> float:
    """The length at which a scalar's energy and that of its gradient compete, or else one."""
    centres = references(model)
    for field in centres:
        local, spread = (
            abs(at_rest(model, curvature(model.free_energy, *change), centres))
            for change in ((field, S.One), (Grad(field), up))
        )
        if local and spread:
            return STEEPNESS * float(np.sqrt(spread / local))
    return 1.0


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


class _Box:
    """Finds amplitudes that all store, or over a run dissipate, the same `energy`."""

    def __init__(self, system: System, length: float) -> None:
        self.system, self.model, self.length = system, system.model, length
        model = self.model
        self.centres = references(model)
        # A multiplier, or a field about zero, is as large as the others make it.
        following = [field for field in model.stationary if not self.centres[field]]
        closed = system.laws.closed_forms
        limits = {f: self._limit(f) for f in model.state if f not in (*following, *closed)}
        # A temperature's or a strain's modulus is that at a fixed potential: a fluid may be stiff.
        self.moduli = {field: self._stiffness(self._drained_energy(), field) for field in limits}
        limits |= self._yield_limits(limits)
        stored = [self.moduli[f] * limit**2 for f, limit in limits.items() if self.moduli[f]]
        stored = stored or [
            self._stiffness(model.free_energy, d) * self._limit(d) ** 2 for d in closed
        ]
        self.energy = min(filter(None, stored), default=1.0)
        self.amplitudes = {
            field: min(limit, self._storing(self.moduli[field])) for field, limit in limits.items()
        }
        for field in following:
            own = self._storing(self._stiffness(model.free_energy, field))
            self.amplitudes[field] = self._conjugate(partial(model.free_energy, field), own)
        self._pressures = {density: self._pressure(density) for density in closed}
        for density, size in self._pressures.items():
            self.amplitudes[density] = self.energy / size

    def creep_rates(self) -> Iterator[float]:
        """How fast each flow rule moves its variable under the forces at these amplitudes."""
        for z in creeping(self.system):
            force = STEEPNESS * self.moduli[z] * self.amplitudes[z] * along_line(z)
            flow = self.system.resistance.rules[Rate(z)].flow
            assert flow is not None
            flow = flow.xreplace({force_of(Rate(z)): force})
            if speed := np.sqrt(self._number(inner(flow, flow))):
                yield float(speed) / self.amplitudes[z]

    def overturning(self) -> float:
        """The time in which buoyancy moves what a flow carries by a small share of the box."""
        speeds = [0.0]
        for carriage in self.system.laws.carriages:
            drag = self._stiffness(self.system.resistance.potential, carriage.rate)
            for name in carriage.carried if drag else ():
                weight = partial(partial(self.model.free_energy, name), height)
                share = self._number(partial(carriage.shares[name], name))
                speeds.append(abs(share**2 * self._number(weight)) * self.amplitudes[name] / drag)
        return 3 * STRAIN * self.length / max(speeds) if max(speeds) else np.inf

    def add_rates(self, time: float) -> None:
        """The amplitudes of the rates that are unknowns, and of their constraints' multipliers."""
        model, moving = self.model, self.model.symbols("displacement")
        for rate in (rate for rate in model.declared_rates if rate in self.system.unknowns):
            size = self._storing(self._stiffness(self.system.resistance.potential, rate) * time)
            self.amplitudes[rate] = size if size < np.inf else self.length / time
        for multiplier in model.symbols("multiplier"):
            law = model.constraint(multiplier)
            moved = time * (inner(law.flux, up) / self.length + law.source)
            moved = expand_derivatives(moved.xreplace({Rate(u): u / time for u in moving}))
            # A flow that gathers what it carries, over many lengths, would make any error grow.
            drags = (
                self._stiffness(self.system.resistance.potential, carriage.rate)
                for carriage in self.system.laws.carriages
                if carriage.carrier == multiplier
            )
            gentle = min(
                (STRAIN * drag * self.length**2 / time for drag in drags if drag), default=np.inf
            )
            self.amplitudes[multiplier] = self._conjugate(moved, gentle)

    def potential(self, density: sympy.Symbol) -> tuple[Expr, float]:
        """The centre, which may depend on the place, and the amplitude."""
        law = partial(self.model.free_energy, density)
        state = dict.fromkeys(self.model.state, S.Zero) | self.centres
        centre = limit_at(law, {f: sympy.S(value) for f, value in state.items()})
        size = self._pressures.get(density, self.energy / self.amplitudes[density])
        return centre.xreplace(self.model.defaults), _rounded(size)

    def _limit(self, field: sympy.Symbol) -> float:
        if rank(field):
            return STRAIN * (self.length if field == self.model.displacement else 1)
        centre, ends = self.centres[field], self.model.variable(field).range or ()
        room = [abs(end - centre) / 4 for end in ends if end is not None]
        return min([RELATIVE_CHANGE * (abs(centre) or 1), *filter(None, room)])

    def _yield_limits(self, limits: Sizes) -> Sizes:
        """Forces far beyond a threshold would hide a fault in it."""
        found = {}
        for z in (z for z in self.model.internals if self.moduli[z]):
            threshold = self.system.resistance.rules.get(Rate(z), FlowRule()).threshold
            if force := abs(self._number(threshold)):
                found[z] = min(limits[z], force / self.moduli[z])
        return found

    def _drained_energy(self) -> Expr:
        """The energy, where the densities that have a closed form follow their potentials."""
        laws = self.system.laws
        held = (laws.potentials[density] * value for density, value in laws.closed_forms.items())
        return laws.closed(self.model.free_energy) - sympy.Add(*held)

    def _pressure(self, density: sympy.Symbol) -> float:
        """The amplitude of the potential of a density that has a closed form."""
        laws = self.system.laws
        value = laws.closed_forms[density]
        capacity = abs(self._number(partial(value, laws.unknowns[density])))
        return self._conjugate(value, self._storing(capacity))

    def _conjugate(self, amount: Expr, at_most: float) -> float:
        """The force that does the same work, on an amount that the other amplitudes change."""
        changes = [
            size * abs(self._number(derivative(amount, {variable: direction})))
            for field, size in self.amplitudes.items()
            for variable, direction in self._directions(field)
            if self.moduli.get(field) != 0
        ]
        size = min([at_most, *(self.energy / change for change in changes if change)])
        return size if size < np.inf else 1.0

    def _storing(self, modulus: float) -> float:
        return float(np.sqrt(self.energy / modulus)) if modulus else np.inf

    def _directions(self, field: Expr) -> list[tuple[Expr, Expr]]:
        """A change of size one, and its gradient."""
        slopes = (
            [(Grad(field), (up, UNIAXIAL)[rank(field)] / self.length)] if rank(field) < 2 else []
        )
        return [(field, along_line(field)), *slopes]

    def _stiffness(self, scalar: Expr, field: Expr) -> float:
        total = sympy.Add(*(curvature(scalar, *change) for change in self._directions(field)))
        # A drag may have no second derivative at rest.
        creeping = {rate: 1e-30 * up for rate in self.model.rates if rank(rate) == 1}
        still = dict.fromkeys(map(Grad, creeping), S.Zero)
        return abs(self._number(limit_at(total, creeping | still)))

    def _number(self, scalar: Expr) -> float:
        laws = self.system.laws
        potentials = {laws.unknowns[d]: laws.reference[laws.unknowns[d]] for d in laws.closed_forms}
        return at_rest(self.model, scalar.xreplace(potentials), self.centres)
