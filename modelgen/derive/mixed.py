"""The same equations with three fields: each flow is an unknown, and scalars are constant by cell.

A gradient of such a scalar lives on the faces, so each is told apart from what it is multiplied by.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import sympy
from sympy import Expr, S

from modelgen.declare.declaration import Declaration
from modelgen.derive.carrying import share_in
from modelgen.derive.elimination import coefficient_of
from modelgen.derive.flow_rules import is_pointwise
from modelgen.derive.naming import Glossary
from modelgen.derive.system import Balance, Quantity, System
from modelgen.spec.layout import BY_CELL
from modelgen.tensor.algebra import Dot, Inv, inner
from modelgen.tensor.calculus import Grad, Rate, is_affine, partial
from modelgen.tensor.dual import force_of
from modelgen.tensor.functions import Positive, Reciprocal
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import Field, height, linear_parts, rank, up


class NotMixed(Exception):
    """Why a model has no such form."""


class Resistivity(Inv):
    """The inverse of a conductance that may be singular."""


class Push(NamedTuple):
    """The force share * grad(scalar)."""

    share: Expr
    scalar: Expr


class Part(NamedTuple):
    """The flux share * vector. What a flow carries has the `diffusivity` of its own balance."""

    share: Expr
    vector: Expr
    diffusivity: Expr | None = None


class Flow(NamedTuple):
    """The unknown that stands for a `rate`: its flux in the balance of `home`."""

    symbol: sympy.Symbol
    rate: sympy.Symbol
    home: sympy.Symbol
    weight: Expr


@dataclass(frozen=True)
class Mixed:
    """A `system` whose balances lack these `pushes` and `fluxes`, which are by balance.

    The balances of the `walled` scalars also hold on the walls, in values of their own. `usual` is
    the system that it came from. A flow is `anisotropic` if its conductance is a matrix.
    """

    system: System
    usual: System
    flows: tuple[sympy.Symbol, ...]
    cellwise: tuple[sympy.Symbol, ...]
    walled: tuple[sympy.Symbol, ...]
    pushes: Mapping[sympy.Symbol, list[Push]]
    fluxes: Mapping[sympy.Symbol, list[Part]]
    anisotropic: Mapping[sympy.Symbol, Expr]


def mix(usual: System) -> Mixed:
    """Raises `NotMixed`."""
    model, glossary = usual.model, Glossary(usual.model)
    glossary.names.taken |= set(map(str, (*usual.quantities, *usual.unknowns)))
    flows = _flows(usual, glossary)
    system = _with_flows(usual, flows)
    symbols = tuple(flow.symbol for flow in flows)
    own = [b for b in system.balances if _is_cellwise(b)]
    cellwise = tuple(dict.fromkeys(system.rows(balance.field) for balance in own))
    velocities = {flow.rate: flow.symbol / flow.weight for flow in flows}

    balances, pushes = {b.field: b for b in system.balances}, {}
    dissipation = {r: p for r, p in usual.dissipations.items() if r not in velocities}
    conductances, anisotropic = {}, {}
    for flow in flows:
        drag, force, mobility, conductance = _force_balance(usual, flow, velocities, cellwise)
        rest, pushes[flow.symbol] = _split(system.inline(force) * mobility, cellwise)
        balances[flow.symbol] = replace(balances[flow.symbol], value=drag + rest)
        unknown = system.rows(flow.home)
        along = (push.share for push in pushes[flow.symbol] if push.scalar == unknown)
        conductances[flow.home] = conductance * sympy.Add(*along)
        if rank(conductance):
            anisotropic[flow.symbol] = conductance
        if system.heat:
            dissipation[flow.rate] = tidy(Dot(drag, velocities[flow.rate]) / mobility)
    if (u := model.displacement) is not None:
        value, pushes[u] = _on_skeleton(system, cellwise)
        if system.heat:
            heat = balances[model.temperature]
            work = inner(balances[u].value - value, Rate(u))
            balances[heat.field] = replace(heat, value=tidy(heat.value + work))
        balances[u] = replace(balances[u], value=value)

    fluxes = {b.field: _parts(system, b, symbols, conductances) for b in own if b.flux != 0}
    balances |= {name: replace(balances[name], flux=S.Zero) for name in fluxes}
    walled = tuple(b.field for b in own if b.field in fluxes or b.role in ("potential", "field"))
    total = tidy(sympy.Add(*dissipation.values()).xreplace(velocities))
    system = replace(system, balances=tuple(balances.values()), dissipation_rate=total)
    mixed = Mixed(system, usual, symbols, cellwise, walled, pushes, fluxes, anisotropic)
    _check(mixed)
    return mixed


def _is_cellwise(balance: Balance) -> bool:
    return balance.role in BY_CELL or (balance.role == "field" and balance.local)


def _flows(system: System, glossary: Glossary) -> list[Flow]:
    model, found = system.model, []
    for density in (d for d in model.densities if model.free_energy.has(Grad(d))):
        raise NotMixed(f"the gradient of {density} has an energy")
    for tie in (f for f in model.symbols("state multiplier") if f in system.laws.formulation.local):
        raise NotMixed(f"the constraint of {tie} ties densities to each other")
    for rate in (rate for rate in model.declared_rates if rank(rate)):
        if not is_pointwise(model, rate):
            raise NotMixed(f"the gradient of {rate} is dissipated, so it must be continuous")
        home, weight = _home(model, rate)
        # The name that the flux is shown by, if it has one.
        named = tidy(system.rates.get(rate, rate) * weight)
        symbol = named if named.is_Symbol else glossary.names.field(f"flow_{rate}", 1)
        found.append(Flow(symbol, rate, home, weight))
    if not found:
        raise NotMixed("nothing flows in it")
    return found


def _home(model: Declaration, rate: sympy.Symbol) -> tuple[sympy.Symbol, Expr]:
    """The balance that has the fewest other flows, and the rate's share in its flux."""
    if rate in model.symbols("heat flux"):
        return model.temperature, S.One
    moved = [c for c in model.constraints if c.flux.has(rate)]
    flows = [other for other in model.declared_rates if rank(other)]
    home = min(moved, key=lambda c: sum(map(c.flux.has, flows)), default=None)
    if home is None or (share := share_in(home.flux, rate)) is None:
        raise NotMixed(f"no flux is a scalar times {rate}")
    return home.field, share


def _with_flows(system: System, flows: list[Flow]) -> System:
    """The system in which these are unknowns. What stood for a rate follows from its flow."""
    rates, symbols = {flow.rate for flow in flows}, {flow.symbol for flow in flows}
    quantities = {s: q for s, q in system.quantities.items() if s not in symbols}
    for flow in flows:
        value = system.rates.get(flow.rate, flow.rate)
        (old,) = (symbol for symbol in value.atoms(Field) if rank(symbol))
        if old != flow.symbol:
            law = tidy(flow.symbol / flow.weight / value.xreplace({old: S.One}))
            quantities.pop(old, None)
            quantities = {old: Quantity(old, law, f"{old}, from {flow.symbol}", ()), **quantities}
    balances = [balance for balance in system.balances if balance.field not in rates]
    balances += [Balance(flow.symbol, "rate", f"Force balance of {flow.rate}") for flow in flows]
    return replace(system, quantities=quantities, balances=tuple(balances))


def _force_balance(
    system: System, flow: Flow, velocities: Mapping[Expr, Expr], cellwise: tuple[Expr, ...]
) -> tuple[Expr, Expr, Expr, Expr]:
    """The drag, the force, what that must be multiplied by to match it, and 1 / the drag's slope.

    What the state adds to the drag goes to the force's side, and so is averaged on the faces. A
    dry cell could otherwise never be wetted. The material stays in the cells, which are in series.
    """
    balance = next(balance for balance in system.force_balances if balance.field == flow.rate)
    drag = partial(system.resistance.potential, flow.rate)
    force = tidy(balance.value - drag).xreplace(velocities)
    material = flow.weight.as_independent(*flow.weight.atoms(Field), as_Add=False)[0]
    if rule := system.resistance.rules.get(flow.rate):
        probe = force_of(flow.rate)
        if drag != 0 or rule.threshold != 0 or not (rule.flow and is_affine(rule.flow, [probe])):
            raise NotMixed(f"the law of {flow.rate} has a threshold, or a power below two")
        slope = coefficient_of(rule.flow.xreplace(velocities), probe)
        state = _of_state(flow.weight * slope, system, cellwise) if not rank(slope) else S.One
        conductance = material * flow.weight * slope / state
        return _resisted(flow.symbol, conductance), force, state / material, conductance
    drag = tidy(drag.xreplace(velocities))
    if not is_affine(drag, [flow.symbol]):
        return drag / material, force, 1 / material, S.Zero
    slope = coefficient_of(drag, flow.symbol)
    mobility = 1 / (material * _of_state(tidy(slope), system, cellwise))
    if rank(slope):
        return tidy(drag * mobility), force, mobility, Inv(slope * mobility)
    conductance, rest = 1 / tidy(slope * mobility), drag.xreplace({flow.symbol: S.Zero})
    return _resisted(flow.symbol, conductance) + tidy(rest * mobility), force, mobility, conductance


def _resisted(flow: Expr, conductance: Expr) -> Expr:
    """The drag of a flow. It stays finite where nothing is conducted."""
    return (
        Dot(Resistivity(conductance), flow) if rank(conductance) else flow / Positive(conductance)
    )


def _of_state(value: Expr, system: System, cellwise: tuple[Expr, ...]) -> Expr:
    """The factors that hold scalars which are constant by cell, and no other field."""
    factors = (factor for factor in sympy.Mul.make_args(value) if not rank(factor))
    held = {factor: system.inline(system.laws.closed(factor)).atoms(Field) for factor in factors}
    return sympy.Mul(*(factor for factor, fields in held.items() if set() < fields <= {*cellwise}))


def _split(force: Expr, cellwise: tuple[Expr, ...]) -> tuple[Expr, list[Push]]:
    """What of a force acts within the cells, and what across their faces."""
    rest, shares = S.Zero, dict[Expr, Expr]()
    for share, vector in linear_parts(tidy(force)):
        if vector == up or (isinstance(vector, Grad) and vector.args[0] in cellwise):
            scalar = height if vector == up else vector.args[0]
            shares[scalar] = shares.get(scalar, S.Zero) + share
        else:
            rest += share * vector
    return rest, [Push(tidy(share), scalar) for scalar, share in shares.items()]


def _on_skeleton(system: System, cellwise: tuple[Expr, ...]) -> tuple[Expr, list[Push]]:
    """The fluids push by their pressure if they can, so that the total stress is in balance."""
    value = system.balance(system.model.displacement).value
    forces = {*system.forces.values(), *system.joint_forces.values()} - {S.Zero}
    own = value.xreplace(dict.fromkeys(forces, S.Zero))
    if own == value:
        return value, []
    rest, pushes = _split(system.inline(value - own), cellwise)
    if system.wall_pressure is None or rest != 0 or any(p.scalar == height for p in pushes):
        return own + rest, pushes
    return own, [Push(S.One, system.wall_pressure)]


def _parts(
    system: System, balance: Balance, flows: tuple[Expr, ...], conductances: Mapping[Expr, Expr]
) -> list[Part]:
    moving = [*flows, *map(Rate, system.model.symbols("displacement"))]
    shares: dict[Expr, Expr] = {}
    for share, vector in linear_parts(tidy(system.inline_towards(balance.flux, *moving))):
        if vector not in moving:
            raise NotMixed(f"the flux of {balance.field} is no sum of scalars times flows")
        shares[vector] = shares.get(vector, S.Zero) + share
    if balance.field not in conductances:
        raise NotMixed(f"{balance.field} has no flow of its own, such as diffusion")
    found = []
    for vector, share in ((vector, tidy(share)) for vector, share in shares.items()):
        if vector not in flows or not share.has(Field):
            found.append(Part(share, vector))
            continue
        slope = tidy(partial(system.inline(share), system.rows(balance.field)))
        per_share = 1 / slope if slope.is_number and slope else Reciprocal(slope)
        found.append(Part(share, vector, tidy(conductances[balance.field] * per_share)))
    return found


def _check(mixed: Mixed) -> None:
    system = mixed.system
    laws = [part for b in system.balances for part in (b.storage, b.value, b.flux)]
    on_faces = [part for pushes in mixed.pushes.values() for push in pushes for part in push]
    on_faces += [part.share for parts in mixed.fluxes.values() for part in parts]
    on_faces += [system.balance(name).value for name in mixed.walled if name not in mixed.fluxes]
    everything = system.inline(sympy.Tuple(*laws, *on_faces, *system.supplies.values()))
    for scalar in (scalar for scalar in mixed.cellwise if everything.has(Grad(scalar))):
        raise NotMixed(f"it has the gradient of {scalar} other than as a force on a flow")
    inner_fields = [b.field for b in system.balances if b.local and not _is_cellwise(b)]
    spread = [p.diffusivity for parts in mixed.fluxes.values() for p in parts if p.diffusivity]
    for name in filter(system.inline(sympy.Tuple(*on_faces, *spread)).has, inner_fields):
        raise NotMixed(f"its flows depend on {name}, which has no value on the cells' faces")
