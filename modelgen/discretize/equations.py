"""The entries of a `Forms`: each balance as an equation, and what a run keeps account of."""

from collections.abc import Mapping
from typing import Any

import sympy
from sympy import Expr, S

from modelgen.derive.system import Balance, System
from modelgen.discretize.builder import Point, SystemBody, verbatim
from modelgen.discretize.formulas import balance_comment, is_negative, supply
from modelgen.discretize.observables import observables
from modelgen.discretize.program import TESTS, Call, Form, Record
from modelgen.tensor.algebra import inner
from modelgen.tensor.calculus import Grad, Rate, limit_at
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import rank

TESTED = Call("P.space.tested", 0, TESTS)


def holds_at_the_point(balance: Balance) -> bool:
    """Whether a balance needs just one instant of the step, the one that the scheme chooses."""
    return not (balance.at_end or balance.threshold or is_local_law(balance))


def is_local_law(balance: Balance) -> bool:
    return balance.local and balance.role in ("potential", "field")


def stores_its_field(balance: Balance, body: SystemBody) -> bool:
    """Whether the rate of what a balance stores is the rate of its field."""
    own = balance.storage == balance.field and Rate(balance.field) in body.rates
    return own or balance.role == "density"


def change_name(balance: Balance) -> str:
    return f"{balance.storage}_t" if balance.storage.is_Symbol else f"stored_{balance.field}_t"


def equation(balance: Balance, point: Point, change: Expr, test: Expr) -> Form | Expr:
    """The weak form of a balance, or its residual at a point if it is local."""
    if balance.local:
        return change + point.evaluate(balance.value)
    integrands = (
        change * test,
        -contracted(point.evaluate(balance.flux), Grad(test)),
        contracted(point.evaluate(balance.value), test),
    )
    return Form(tuple(integrand for integrand in integrands if integrand != 0))


def supplied_balances(system: System) -> list[Balance]:
    """The global balances that have a right side."""
    return [b for b in system.balances if not b.local and supply(system, b) != 0]


def forcing(point: Point, tests: Mapping[Expr, Expr]) -> dict[str, Form]:
    """Those right sides as a form, for a `Forms`."""
    system = point.body.system
    integrands = tuple(
        contracted(point.evaluate(supply(system, balance)), tests[system.rows(balance.field)])
        for balance in supplied_balances(system)
    )
    return {"forcing": Form(integrands)} if integrands else {}


def contracted(value: Expr, other: Expr) -> Expr:
    """The inner product, in which a sum stays whole, but for a sign that all its terms have."""
    if not value.is_Add:
        return inner(value, other)
    if is_negative(value):
        return sympy.Mul(-1, contracted(-value, other))
    return (
        Call(("dot", "inner")[rank(value) - 1], 0, value, other) if rank(value) else value * other
    )


def named_equations(
    body: SystemBody, equations: Mapping[Balance, Form | Record | Expr]
) -> dict[str, Any]:
    """Assign each equation under its comment. Returns their entries in a `Forms`."""
    entries: dict[str, Any] = {}
    for balance, value in equations.items():
        name = f"{'law' if balance.role == 'potential' else 'balance'}_{balance.field}"
        comment = balance_comment(body.system, balance, body.library.neat)
        symbol = body.let_form(name, value, comment)
        row = body.system.rows(balance.field) if balance.local else balance.field
        entries.setdefault("local" if balance.local else "residual", {})[str(row)] = symbol
    return entries | ({"tested": TESTED} if "local" in entries else {})


def bookkeeping(system: System) -> dict[str, Any]:
    """The entries of a `Forms` that the walls, the ledgers and the output read."""
    masses = [b for b in system.balances if b.role in ("density", "multiplier")]
    return {
        "fluxes": {balance.field: balance.flux for balance in masses},
        "carried": {b.field: b.carried for b in system.balances if b.carried != 0},
        "driven": _driven_fluxes(system, masses),
        "shares": system.shares,
        "advected": dict(system.heat.advected) if system.heat else {},
        "sources": dict(system.supplies),
        "conjugates": conjugates(system),
        "offsets": {} if system.heat else {k: v for k, v in system.laws.offsets.items() if v != 0},
        "dissipation": system.dissipation_rate,
        "shown": observables(system),
    }


def _driven_fluxes(system: System, masses: list[Balance]) -> dict[Expr, dict[Expr, Expr]]:
    """For each rate that a wall may prescribe, the part of each flux that goes with it."""
    found: dict[Expr, dict[Expr, Expr]] = {}
    for rate in (b.field for b in system.balances if b.role == "rate" and not b.local):
        for balance in masses:
            flux = system.inline_towards(balance.flux, rate)
            if (part := tidy(flux - limit_at(flux, {rate: S.Zero}))) != 0:
                found.setdefault(rate, {})[balance.field] = part
    return found


def evaluated(entries: Mapping[Any, Any], point: Point) -> dict[str, Any]:
    """The entries at a point, by name, less those that are empty."""
    found = {
        str(key): evaluated(value, point) if isinstance(value, dict) else point.evaluate(value)
        for key, value in entries.items()
    }
    return {key: value for key, value in found.items() if value not in (0, {})}


def conjugates(system: System) -> dict[sympy.Symbol, Expr]:
    """The test functions that make the scalar balances add up to the energy law.

    Every other balance is tested with the rate that it settles.
    """
    if system.heat:
        return dict(system.heat.reference_enthalpy) | {system.model.temperature: S.One}
    laws, driven = system.laws, system.laws.formulation.driven
    return dict(laws.potentials) | {
        mu: -Rate(d) for d, mu in laws.unknowns.items() if d not in driven
    }


def stabilizing_stress(new: Point, old: Point) -> Expr:
    """What shifts the stress towards the end of the step.

    Every field moves with it. At frozen densities, a stiff coupling would act as a viscosity.
    """
    stress = new.body.system.stress
    return verbatim("step.stabilization") * (new.law(stress) - old.law(stress)) / 2
