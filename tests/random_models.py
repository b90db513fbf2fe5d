"""Seeded random models, which can be written in several ways, and their derived equations."""

from dataclasses import dataclass

import numpy as np
import sympy

from modelgen import Dt, Identity, Model, det, dev, div, dot, exp, grad, inner, log, norm, sym
from modelgen.declare.declaration import Manufactured
from modelgen.derive.manufactured import sources
from modelgen.derive.variation import derive_system
from modelgen.tensor.algebra import Components
from modelgen.tensor.symbols import DeviatoricField, rank, t, x, y

FLUIDS = ("gas", "content", "phase", "incompressible", "tied", "charged", "heated")
MEMORIES = ("none", "viscous", "plastic", "damage")


@dataclass(frozen=True)
class Wording:
    """How a model is written down. None of it may change the physics.

    Energies are in a unit that is `energy_unit` times smaller, and times in `time_unit` likewise.
    """

    grouping: str = "split"
    parameters: bool = True
    constant: float = 0
    per_density: float = 0
    energy_unit: float = 1
    time_unit: float = 1


class _Writer:
    def __init__(self, seed, wording):
        self.model, self.wording = Model("random"), wording
        self.random, self.count = np.random.default_rng(seed), 0
        self.energy, self.dissipation, self.conserved = [], [], []

    def number(self):
        value, self.count = int(self.random.integers(5, 20)) / 10, self.count + 1
        if self.wording.parameters:
            return self.model.parameter(f"c{self.count}", value)
        return sympy.Rational(str(value))

    def some(self, terms, count):
        return [self.number() * terms[i] for i in self.random.permutation(len(terms))[:count]]

    def density(self, name, flux, **options):
        density = self.model.density(name, **options)
        self.conserved.append(density)
        self.model.constraint(Dt(density) + div(flux(density)))
        return density


def random_model(seed, wording):
    """A skeleton, a fluid and a memory. The seeds take each kind of those in turn."""
    writer = _Writer(seed, wording)
    model, u = writer.model, writer.model.displacement("u")
    strain, elastic = sym(grad(u)), _memory(writer, MEMORIES[seed % len(MEMORIES)], u)
    writer.energy += [elastic, writer.number() * div(u) ** 2]
    writer.energy += writer.some([div(u) ** 4, dot(u, u), inner(dev(strain), dev(strain))], 1)
    _fluid(writer, FLUIDS[seed % len(FLUIDS)], u)
    extras = [wording.constant, *(wording.per_density * d for d in writer.conserved)]
    energy = [wording.energy_unit * term for term in (*writer.energy, *filter(None, extras))]
    # A dissipation potential is a power, and holds rates.
    faster = {rate: wording.time_unit * rate for rate in _rates(writer)}
    power = wording.energy_unit / sympy.S(wording.time_unit)
    dissipation = [power * term.xreplace(faster) for term in writer.dissipation]
    for add, terms in ((model.energy, energy), (model.dissipation, dissipation)):
        add(**_grouped(terms, wording.grouping))
    return model


def _rates(writer):
    whole = sympy.Tuple(*writer.dissipation)
    named = [symbol for symbol in whole.free_symbols if symbol.name in ("v", "q")]
    return [*named, *whole.atoms(type(Dt(writer.model["u"])))]


def _grouped(terms, grouping):
    if grouping == "merged":
        # Heat that shares a term with a density is that fluid's, and travels with it.
        own = [term for term in terms if {"T", "rho"} & set(map(str, term.free_symbols)) == {"T"}]
        return {"all": sympy.Add(*terms) - sympy.Add(*own), "skeleton": sympy.Add(*own)}
    if grouping == "in thirds":
        terms = [share * term / 3 for share in (1, 2) for term in terms[::-1]]
    return {f"{grouping[0]}{index}": term for index, term in enumerate(terms)}


def _memory(writer, kind, u):
    strain, model = sym(grad(u)), writer.model
    if kind == "damage":
        d = model.internal("d", irreversible=True)
        writer.energy += [writer.number() * d**2, writer.number() * dot(grad(d), grad(d))]
        writer.dissipation.append(writer.number() * Dt(d) ** 2)
        return (1 - d) ** 2 * writer.number() * inner(strain, strain)
    if kind != "none":
        z = model.internal("past", shape="symmetric" if kind == "viscous" else "deviatoric")
        writer.dissipation.append(writer.number() * inner(Dt(z), Dt(z)))
        if kind == "plastic":
            writer.dissipation.append(writer.number() / 50 * norm(Dt(z)))
        strain -= z
    return writer.number() * inner(strain, strain)


def _fluid(writer, kind, u):
    model, number, v = writer.model, writer.number, writer.model.velocity("v")
    drag = number() * exp(div(u)) * dot(v, v)
    if kind == "incompressible":
        model.constraint(div(Dt(u) + v))
    elif kind in ("content", "phase", "tied"):
        m = writer.density("m", lambda m: v, reference=0)
        writer.energy += [number() * (m - number() * div(u)) ** 2, number() * m * x]
        if kind == "phase":
            writer.energy += [number() * m**4, number() * dot(grad(m), grad(m))]
            model.supply(m=(1 - m**2) / writer.wording.time_unit)
        if kind == "tied":
            model.constraint(det(Identity + grad(u)), equals=1 + m, multiplier="bond")
    else:
        share = number() / 2
        rho = writer.density("rho", lambda rho: rho * (share * Dt(u) + v))
        writer.energy += writer.some([rho * log(rho), rho**2, rho**2.5], 2)
        drag *= rho
        if kind == "charged":
            phi = model.field("phi")
            writer.energy += [number() * (rho - 1) * phi, -number() * dot(grad(phi), grad(phi))]
        if kind == "heated":
            T, q = model.temperature("T"), model.heat_flux("q")
            writer.energy += [number() * T * rho * log(rho), -number() * T * log(T)]
            writer.energy.append(number() * (1 - T) * div(u))
            writer.dissipation.append(dot(q, q) / (number() * T * writer.wording.energy_unit**2))
    writer.dissipation.append(drag)


def residuals(seed, wording=Wording(), layered=False, dimension=1):
    """What is left of each balance by some fields that vary along x, in the first units."""
    model = random_model(seed, wording).declaration()
    system = derive_system(model, layered=layered)
    values = {}
    for index, variable in enumerate(model.variables):
        value = _wave(variable, index, t / wording.time_unit, dimension)
        values[variable.symbol] = value * (wording.energy_unit if _is_force(variable) else 1)
    found = sources(system, Manufactured("waves", values, model.location))
    place = system.model.defaults | {x: 0.3, y: 0.3, t: 0.4 * wording.time_unit}
    return {
        str(field): _first(value.xreplace(place)) / _unit(system.balance(field), wording)
        for field, value in found.items()
    }


def _wave(variable, index, time, dimension):
    wave = (x + index / 7 + time) ** 2 * (1 + x * time) / (20 + index)
    if rank(variable.symbol) == 2:
        others = (-wave / 2, -wave / 2) if isinstance(variable.symbol, DeviatoricField) else (0, 0)
        return Components(*(Components(*row) for row in sympy.diag(wave, *others).tolist()))
    if rank(variable.symbol) == 1:
        return Components(wave, *[0] * (dimension - 1))
    return variable.reference + wave


def _is_force(variable):
    return variable.kind.endswith("multiplier")


def _unit(balance, wording):
    if balance.role == "temperature":
        return wording.energy_unit / wording.time_unit
    if balance.role in ("density", "multiplier"):
        return 1 / wording.time_unit
    return 1 if balance.field.name == "bond" else wording.energy_unit


def _first(value):
    return float(value[0] if value.is_Matrix else value)
