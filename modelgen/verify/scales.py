"""The length, times and amplitudes at which all of a model's terms matter, in any units."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import sympy
from sympy import Expr, S

from modelgen.declare.declaration import Declaration
from modelgen.derive.linear import linearize
from modelgen.derive.manufactured import strong_form
from modelgen.derive.reference import nonnegative_densities
from modelgen.derive.response import UNIAXIAL, curvature
from modelgen.derive.system import System
from modelgen.derive.variation import derive_system
from modelgen.tensor.calculus import Grad, limit_at
from modelgen.tensor.components import to_components
from modelgen.tensor.symbols import rank, t, up, x

# Large enough to show the nonlinear terms, and small enough to stay admissible.
RELATIVE_CHANGE = 0.1
STRAIN = 0.03
# Rates further apart than this cannot both show in one run.
WIDEST_SPREAD = 300
WAVE_NUMBERS = np.logspace(-9, 12, 169)


@dataclass(frozen=True)
class Scales:
    """A box, durations to run it for, each unknown's centre and amplitude, and their energy."""

    length: float
    times: tuple[float, ...]
    centres: dict[sympy.Symbol, float]
    amplitudes: dict[sympy.Symbol, float]
    energy: float


def find_scales(model: Declaration) -> Scales:
    """The scales at the default parameters."""
    system = derive_system(_off_vacuum(model))
    scalars = [v for v in system.model.variables if v.kind in ("density", "temperature")]
    centres = {v.symbol: float(v.reference.xreplace(model.defaults)) for v in scalars}
    rates = _relaxation_rates(system)
    length = _crossover_length(rates)
    found = rates(np.pi / length)
    times = [1 / found.max(), 1 / found.min()] if len(found) else [1.0, 1.0]
    if times[1] < WIDEST_SPREAD * times[0]:
        times = [float(np.sqrt(times[0] * times[1]))]
    amplitudes, energy = _amplitudes(system, centres, length, times[0])
    return Scales(length, tuple(map(_rounded, times)), centres, amplitudes, energy)


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _off_vacuum(model: Declaration) -> Declaration:
    """The model with a positive reference for each density that cannot fall below zero."""
    values = {v.symbol: float(v.reference.xreplace(model.defaults)) for v in model.variables}
    typical = max([abs(values[density]) for density in model.densities], default=0) or 1
    empty = [density for density in nonnegative_densities(model) if values[density] <= 0]
    variables = tuple(
        dataclasses.replace(v, reference=sympy.Float(typical)) if v.symbol in empty else v
        for v in model.variables
    )
    return dataclasses.replace(model, variables=variables)


def _relaxation_rates(system: System) -> Callable[[float], np.ndarray]:
    """The sizes of the rates at which plane waves of a wave number grow or decay."""
    k, growth = sympy.symbols("_k _growth", real=True)
    wave = sympy.exp(sympy.I * k * x + growth * t)
    heights = sympy.symbols(f"_a:{len(system.unknowns)}")
    values = {
        f: [a * wave] if rank(f) else a * wave
        for f, a in zip(system.unknowns, heights, strict=True)
    }
    rows = []
    for balance in linearize(system).balances:
        equation = to_components(strong_form(system, balance), 1, values | system.model.defaults)
        rows.append((equation[0] if equation.is_Matrix else equation).xreplace({x: 0, t: 0}))
    matrix = sympy.Matrix(rows).jacobian(heights)
    pencil = sympy.lambdify(k, [matrix.xreplace({growth: 0}), matrix.diff(growth)])

    def rates(wave_number: float) -> np.ndarray:
        steady, changing = (np.array(part, dtype=complex) for part in pencil(wave_number))
        if not changing.any() or not steady.any():
            return np.zeros(0)
        speed = _balance(steady, changing)
        with np.errstate(all="ignore"):
            sizes = np.abs(scipy.linalg.eigvals(steady, changing))
        return speed * sizes[(sizes > 1e-11) & (sizes < 1e11)]

    return rates


def _balance(steady: np.ndarray, changing: np.ndarray) -> float:
    """Scale rows, columns and time so that the entries are near one; return the rate's unit."""
    count = len(steady)
    entries = [(part, i, j) for part in (steady, changing) for i, j in np.argwhere(part != 0)]
    design = np.zeros((len(entries), 2 * count + 1))
    for row, (part, i, j) in zip(design, entries, strict=True):
        row[[i, count + j, -1]] = 1, 1, part is changing
    logs = [-np.log(abs(part[i, j])) for part, i, j in entries]
    factors = np.exp(np.linalg.lstsq(design, logs)[0])
    steady *= np.outer(factors[:count], factors[count:-1])
    changing *= np.outer(factors[:count], factors[count:-1]) * factors[-1]
    return float(factors[-1])


def _crossover_length(rates: Callable[[float], np.ndarray]) -> float:
    """The length at which the rates stop following one power law: there, two terms compete."""
    with np.errstate(all="ignore"):
        logs = np.log([rates(wave_number).sum() for wave_number in WAVE_NUMBERS])
        bends = np.abs(np.diff(logs, 2))
    bends[~np.isfinite(bends)] = 0
    # Of several crossovers, the one nearest to a unit length. The box is a little smaller, so
    # that a spinodal model's longest wave is stable.
    peaks = [
        i
        for i in range(1, len(bends) - 1)
        if bends[i] > 0.03 and bends[i] == bends[i - 1 : i + 2].max()
    ]
    wave_number = min(
        (WAVE_NUMBERS[i + 1] for i in peaks), key=lambda k: abs(np.log(k)), default=None
    )
    return 1.0 if wave_number is None else _rounded(2 / wave_number)


def _amplitudes(
    system: System, centres: dict[sympy.Symbol, float], length: float, time: float
) -> tuple[dict[sympy.Symbol, float], float]:
    """Amplitudes that all store, or over `time` dissipate, the same energy, and that energy."""
    model = system.model

    def stiffness(scalar: Expr, symbol: Expr) -> float:
        direction, slope = (up, UNIAXIAL) if rank(symbol) else (S.One, up)
        total = (
            curvature(scalar, symbol, direction)
            + curvature(scalar, Grad(symbol), slope) / length**2
        )
        resting = {rate: 1e-30 * up if rank(rate) else S.Zero for rate in model.rates}
        resting |= dict.fromkeys([*map(Grad, model.rates), *model.symbols("displacement")], S.Zero)
        total = limit_at(total, resting).xreplace(centres).xreplace(model.defaults)
        return abs(float(to_components(total, 1, {x: S.Zero})))

    limits = dict.fromkeys(model.symbols("displacement"), STRAIN * length)
    for variable in model.variables:
        if (centre := centres.get(variable.symbol)) is not None:
            room = [abs(end - centre) / 4 for end in variable.range or () if end is not None]
            limits[variable.symbol] = min(
                [RELATIVE_CHANGE * (abs(centre) or 1), *filter(None, room)]
            )
    moduli = {field: stiffness(model.free_energy, field) for field in limits}
    energy = min((moduli[f] * limits[f] ** 2 for f in limits if moduli[f]), default=1.0)
    for rate in set(system.unknowns) & set(model.declared_rates):
        moduli[rate] = stiffness(model.dissipation_potential, rate) * time
    amplitudes = {
        field: _rounded(np.sqrt(energy / modulus) if modulus else limits.get(field, length / time))
        for field, modulus in moduli.items()
    }
    return amplitudes, energy
