"""How fast plane waves grow or decay in the linearized model, and the length that shows most."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg
import sympy
from sympy import Expr, S

from modelgen.derive.linear import linearize
from modelgen.derive.manufactured import strong_form
from modelgen.derive.response import UNIAXIAL
from modelgen.derive.system import System
from modelgen.tensor.algebra import inner, projected_like
from modelgen.tensor.calculus import Rate
from modelgen.tensor.components import to_components
from modelgen.tensor.symbols import rank, t, up, x
from modelgen.verify.centres import rows

WAVE_NUMBERS = np.logspace(-9, 12, 169)
# A sharper bend is a rate that round-off has cut off.
GENTLE, ABRUPT = 0.03, 0.5
Rates = Callable[[float], np.ndarray]


def along_line(field: Expr) -> Expr:
    """A change of about size one, as a column would have it."""
    return (S.One, up, projected_like(field, UNIAXIAL) if rank(field) == 2 else None)[rank(field)]


def creeping(system: System) -> list[sympy.Symbol]:
    """The internal variables with a flow rule, which may have no slope at rest."""
    rules = system.resistance.rules
    return [z for z in system.model.internals if Rate(z) in rules and rules[Rate(z)].flow]


def relaxation_rates(system: System) -> Rates:
    """The sizes of the rates at a wave number. What creeps or yields at once is held still."""
    model = system.model
    still = creeping(system) + [
        balance.field
        for balance in system.balances
        if balance.threshold and sympy.S(balance.threshold.viscosity).xreplace(model.defaults) == 0
    ]
    balances = tuple(balance for balance in system.balances if balance.field not in still)
    system = dataclasses.replace(system, balances=balances)
    k, growth = sympy.symbols("_k _growth", real=True)
    heights = sympy.symbols(f"_a:{len(system.unknowns)}")

    def written(expr: Expr, values: dict[Expr, Any]) -> Any:
        return to_components(expr, 1, values | model.defaults, rows(model))

    wave = sympy.exp(sympy.I * k * x + growth * t)
    values = {
        field: height * wave * written(along_line(field), {})
        for field, height in zip(
            [*system.unknowns, *still], [*heights, *[0] * len(still)], strict=True
        )
    }
    equations = (
        written(inner(strong_form(system, balance), along_line(balance.field)), values)
        for balance in linearize(system).balances
    )
    matrix = sympy.Matrix([row.xreplace({x: 0, t: 0}) for row in equations]).jacobian(heights)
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


def crossover_length(rates: Rates) -> float | None:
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
        if GENTLE < bends[i] < ABRUPT and bends[i] == bends[i - 1 : i + 2].max()
    ]
    wave_number = min(
        (WAVE_NUMBERS[i + 1] for i in peaks), key=lambda k: abs(np.log(k)), default=None
    )
    return None if wave_number is None else float(2 / wave_number)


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
