"""The system linearized about the reference state."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

from sympy import Expr, S

from modelgen.derive.system import Balance, System
from modelgen.tensor.calculus import Grad, Rate, derivative, expand_derivatives, limit_at, partial
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import field, prestress, varies


@dataclass(frozen=True)
class Linearization:
    """Linear balances, in which each unknown stands for its departure from the reference.

    `in_pressure` is the same system with the departure of the pressure in place of that of the
    density, where there is one density and the pressure determines it.
    """

    balances: tuple[Balance, ...]
    pressure: Expr
    in_pressure: tuple[Balance, ...] | None


def linearize(system: System) -> Linearization:
    """The first-order terms of every balance."""
    reference = dict.fromkeys(system.unknowns, S.Zero) | dict(system.laws.reference)
    changes = {unknown: type(unknown)(f"_{unknown}") for unknown in system.unknowns}
    directions = changes | {Rate(unknown): Rate(change) for unknown, change in changes.items()}
    at_rest = reference | {Rate(unknown): S.Zero for unknown in system.unknowns}
    at_rest[prestress] = S.Zero
    renamed = {change: unknown for unknown, change in changes.items()}

    def first_order(expr: Expr) -> Expr:
        change = derivative(system.inline(expr), directions)
        return tidy(limit_at(change, at_rest).xreplace(renamed))

    balances = tuple(_mapped(balance, first_order) for balance in system.balances)
    pressure = first_order(system.pressure)
    return Linearization(balances, pressure, _in_pressure(system, balances, pressure))


def _mapped(balance: Balance, transform: Callable[[Expr], Expr]) -> Balance:
    parts = ("storage", "value", "flux")
    changed = {part: transform(getattr(balance, part)) for part in parts}
    return dataclasses.replace(balance, carried=S.Zero, **changed)


def _in_pressure(
    system: System, balances: tuple[Balance, ...], pressure: Expr
) -> tuple[Balance, ...] | None:
    if len(system.model.densities) != 1 or pressure.has(Grad) or system.laws.unknowns:
        return None
    (density,) = system.model.densities
    modulus = partial(pressure, density)
    if modulus == 0 or varies(modulus):
        return None
    p = field(str(system.pressure))
    value = (p - pressure.xreplace({density: S.Zero})) / modulus

    def substitute(expr: Expr) -> Expr:
        return tidy(expand_derivatives(expr.xreplace({density: value})))

    return tuple(_mapped(balance, substitute) for balance in balances)
