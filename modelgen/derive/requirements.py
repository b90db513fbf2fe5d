"""The signs that a model's moduli must have, which a run checks with its own parameters."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations

from sympy import Expr, Rational, S

from modelgen.declare.declaration import Declaration, Term
from modelgen.derive.response import UNIAXIAL, curvature
from modelgen.derive.system import System
from modelgen.tensor.algebra import Components, Tr, inner
from modelgen.tensor.calculus import Grad, Rate, derivative, limit_at
from modelgen.tensor.dual import force_of
from modelgen.tensor.functions import Positive
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import SymmetricField, rank, up

# Stands for each of the strains that a run tries.
TRIAL_STRAIN = SymmetricField("strain_")
# Leaves room for round-off, where a stiff coupling all but cancels two moduli.
SLACK = Rational(10**12 + 1, 10**12)


@dataclass(frozen=True)
class Requirement:
    """A value that must not be negative. If `strict`, it must not vanish at every state either."""

    value: Expr
    strict: bool
    fault: str


def requirements(system: System) -> list[Requirement]:
    """Each is a function of the densities and the temperature, with all else at rest."""
    model = system.model
    # Rates are tiny rather than zero, since a drag like |v|^3 has no second derivative there.
    rest = {rate: Positive(0) * up if rank(rate) == 1 else S.Zero for rate in model.rates}
    rest |= {Grad(rate): S.Zero for rate in model.rates if rank(rate) < 2}
    kept = (*model.densities, model.temperature)
    rest |= {field: value for field, value in system.laws.reference.items() if field not in kept}
    found: dict[Expr, Requirement] = {}
    declared = (Requirement(margin.value, False, margin.label) for margin in model.required)
    for requirement in (*declared, *_stiffness(system), *_convexity(system), *_drags(system)):
        value = limit_at(requirement.value, rest)
        value = tidy(value.xreplace(dict.fromkeys(value.atoms(Grad), S.Zero)))
        holds = value.is_number and (value.is_positive or (value == 0 and not requirement.strict))
        if not holds and not value.has(S.NaN):
            found.setdefault(value, Requirement(value, requirement.strict, requirement.fault))
    return list(found.values())


def _blame(terms: Iterable[Term], of: Expr) -> str:
    return ", ".join(repr(term.label) for term in terms if term.value.has(of)) or "the model"


def _stiffness(system: System) -> Iterator[Requirement]:
    model, strain = system.model, TRIAL_STRAIN
    for u in model.symbols("displacement"):
        terms = model.energy
        value = inner(derivative(system.inline(system.stress), {Grad(u): strain}), strain)
        if value == 0:
            terms = model.dissipation
            value = curvature(system.resistance.potential, Grad(Rate(u)), strain)
        # A multiplier may be all that resists a change of volume.
        if model.symbols("multiplier", "state multiplier"):
            value += Tr(strain) ** 2
        fault = f"{_blame(terms, u)} gives the skeleton no positive, finite stiffness"
        yield Requirement(value, True, fault)


def _convexity(system: System) -> Iterator[Requirement]:
    model, energy = system.model, system.model.free_energy
    helped = [f for f in model.stationary if f in system.laws.formulation.local]
    diffusing = {}
    for density in model.densities:
        flows = model.constraint(density).flux.has(*model.declared_rates)
        law = derivative(energy, {density: S.One})
        if flows and not energy.has(Grad(density)) and not law.has(*helped):
            fault = f"is not strictly convex in {density}: there is no pressure to drive its flow"
            blamed = _blame(model.energy, density)
            diffusing[density] = curvature(energy, density)
            yield Requirement(diffusing[density], True, f"{blamed} {fault}")
    for a, b in combinations(diffusing, 2):
        if (cross := tidy(derivative(derivative(energy, {a: S.One}), {b: S.One}))) != 0:
            blamed = _blame((term for term in model.energy if term.value.has(a)), b)
            fault = f"{blamed} is not convex in {a} and {b} together: they would diffuse backwards"
            yield Requirement(SLACK * diffusing[a] * diffusing[b] - cross**2, False, fault)
    for field in (*model.densities, *(z for z in model.internals if rank(z) == 0)):
        fault = (
            f"{_blame(model.energy, Grad(field))} gives the gradient of {field} a negative energy"
        )
        yield Requirement(curvature(energy, Grad(field), up), False, fault)
    for temperature in model.symbols("temperature"):
        # With a stiff fluid it is the capacity at a fixed potential that counts.
        capacity = derivative(
            system.inline(system.heat and system.heat.entropy), {temperature: S.One}
        )
        fault = f"{_blame(model.energy, temperature)} gives no positive heat capacity"
        yield Requirement(capacity, True, fault)


def _drags(system: System) -> Iterator[Requirement]:
    model, potential = system.model, system.resistance.potential
    for rate in model.rates:
        blamed = _blame(model.dissipation, rate)
        fault = f"{blamed} dissipates negative energy in {rate}"
        for variable, direction in _probes(model, rate):
            yield Requirement(curvature(potential, variable, direction), False, fault)
        if rule := system.resistance.rules.get(rate):
            yield Requirement(rule.threshold, False, fault)
            if rule.exponent is not None:
                yield Requirement(rule.exponent - 1, True, f"{blamed} is not convex in {rate}")
            if rule.flow is not None:
                force = _probes(model, rate)[0][1]
                power = inner(rule.flow.xreplace({force_of(rate): force}), force)
                yield Requirement(power, False, fault)


def _probes(model: Declaration, rate: Expr) -> list[tuple[Expr, Expr]]:
    if rank(rate) == 2:
        return [(rate, TRIAL_STRAIN)]
    if rank(rate) == 0:
        return [(rate, S.One), (Grad(rate), up)]
    anisotropic = model.dissipation_potential.has(up, Components)
    sideways = [(rate, Components.axis(0))] if anisotropic else []
    return [(rate, up), (Grad(rate), UNIAXIAL), *sideways]
