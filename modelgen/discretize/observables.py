"""The stresses and fluxes that a run shows."""

from sympy import Expr, S

from modelgen.derive.system import System
from modelgen.tensor.calculus import derivative, is_affine
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import Identity


def observables(system: System) -> dict[str, Expr]:
    """Each by its name."""
    shown = {}
    for u in system.model.symbols("displacement"):
        shown["stress"] = _effective_stress(system)
        total = -system.balance(u).flux - (system.wall_pressure or 0) * Identity
        if system.wall_pressure is not None and (system.model.constraints or system.pressure != 0):
            shown["total_stress"] = total
    fluxes = [system.balance(constraint.field).flux for constraint in system.model.constraints]
    flows = [
        s
        for s in system.quantities
        if any(rate == s or _is_flow(rate, s) for rate in system.rates.values())
    ]
    shown |= {str(symbol): symbol for symbol in (*fluxes, *flows)}
    return {name: value for name, value in shown.items() if value != 0}


def _is_flow(rate: Expr, symbol: Expr) -> bool:
    """Whether a rate is this flux over a density."""
    return rate.is_Mul and symbol in rate.args


def _effective_stress(system: System) -> Expr:
    """The stress, less what it holds of a pore pressure that the model names."""
    stress, model = system.stress, system.model
    solved = [*system.laws.closed_forms, *model.symbols("state multiplier")]
    drives = [system.laws.unknowns.get(field, field) for field in solved]
    named = model.pressure is not None or system.pressure in drives
    pressure = system.inline(system.pressure)
    held = [drive for drive in drives if pressure.has(drive)]
    law = system.inline(stress)
    if not named or len(held) != 1 or not (is_affine(law, held) and is_affine(pressure, held)):
        return stress
    along = {held[0]: S.One}
    return stress - tidy(derivative(law, along) / derivative(pressure, along)) * system.pressure
