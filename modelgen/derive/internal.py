"""The balances of rates that have a flow rule, and of internal variables."""

from dataclasses import replace

import sympy
from sympy import Expr, Piecewise, S

from modelgen.declare.declaration import Declaration
from modelgen.derive.flow_rules import (
    WRITE_THE_DUAL,
    FlowRule,
    Resistance,
    excess,
    is_pointwise,
    slope_of,
)
from modelgen.derive.naming import Glossary
from modelgen.derive.system import Balance, Threshold
from modelgen.tensor.algebra import Dev, Outer, inner, projected_like
from modelgen.tensor.calculus import Grad, Rate, derivative, is_affine, partial
from modelgen.tensor.dual import force_of
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import DeviatoricField, Field, Identity, prestress, rank, up


def evolution(
    model: Declaration, balance: Balance, resistance: Resistance, glossary: Glossary
) -> Balance:
    """An internal variable's force balance, in the form that can be solved at rest."""
    variable, rate = model.variable(balance.field), Rate(balance.field)
    rule = resistance.rules.get(rate, FlowRule())
    if not is_pointwise(model, rate):
        value = balance.value + rule.threshold
        return replace(balance, value=value, at_end=variable.irreversible)
    balance = replace(balance, local=True, at_end=variable.irreversible or rule.has_corner)
    if rule == FlowRule() and not variable.irreversible:
        return balance
    force = _driving_force(model, rate, balance, glossary)
    if rule.flow is None:
        moduli = (
            _modulus(model.free_energy, variable.symbol),
            _modulus(resistance.potential, rate),
        )
        surface = () if rule.limit is None else _surface(rate, rule.limit, force, glossary)
        threshold = Threshold(rule.threshold, *moduli, variable.irreversible, surface)
        return replace(balance, value=-force, threshold=threshold)
    flow = _flow(rate, rule, force, glossary)
    flow = Piecewise((flow, flow > 0), (0, True)) if variable.irreversible else flow
    return replace(balance, title=f"Evolution of {balance.field}", value=rate - flow)


def with_flow_rule(
    model: Declaration, balance: Balance, rule: FlowRule, alone: bool, glossary: Glossary
) -> Balance | Expr:
    """A declared rate in closed form, or else its balance as the rate less its flow.

    It is `alone` if no other declared rate shares its force balance.
    """
    rate, probe = balance.field, force_of(balance.field)
    origins = [term for term in model.dissipation if term.value.has(rate)]
    drag = _modulus_of_force(balance.value, rate, probe)
    if alone and drag is not None and (drag == 0) != (rule.flow is None):
        at_rest = replace(balance, value=balance.value.xreplace({rate: S.Zero}))
        force = _driving_force(model, rate, at_rest, glossary)
        value = (
            _flow(rate, rule, force, glossary)
            if drag == 0
            else excess(force, rule.threshold) / drag
        )
        return glossary.define(rate, value, f"{rate}, from its flow rule", origins)
    if rule.flow is None:
        raise origins[0].location.error(
            f"the threshold on {rate} needs a quadratic term in {rate} alone beside it. "
            "For flow that is independent of the rate, declare an internal variable. "
            + WRITE_THE_DUAL
        )
    force = _driving_force(model, rate, balance, glossary)
    return replace(balance, value=rate - _flow(rate, rule, force, glossary))


def prestress_energy(model: Declaration) -> Expr:
    """What an initial stress does on the variables that are in series with the whole skeleton.

    Those are the ones whose change takes the same strain out of every spring that holds no fluid.
    """
    u, total = model.displacement, S.Zero
    dry = sympy.Add(*(t.value for t in model.energy if not t.value.has(*model.densities)))
    for z in model.internals if u is not None else ():
        if rank(z) == 2 and dry.has(z):
            probe = force_of(z)
            if tidy(derivative(dry, {Grad(u): probe, z: probe})) == 0:
                total -= inner(prestress, z)
    return total


def _driving_force(model: Declaration, rate: Expr, balance: Balance, glossary: Glossary) -> Expr:
    origins = [
        term for term in (*model.energy, *model.dissipation) if term.value.has(balance.field)
    ]
    title = f"Force that drives {rate}"
    name = type(balance.field)(glossary.names.fresh(f"drive_{balance.field}"))
    force = glossary.define(name, tidy(-balance.value), title, origins)
    if force == 0:
        raise model.variable(balance.field).location.error(f"nothing drives {rate}")
    return force


def _flow(rate: Expr, rule: FlowRule, force: Expr, glossary: Glossary) -> Expr:
    assert rule.flow is not None
    name = getattr(rate, "changing", rate)
    if rule.threshold != 0:
        title = f"Force on {rate} beyond its threshold"
        force = glossary.define(f"excess_{name}", excess(force, rule.threshold), title)
    flow = rule.flow.xreplace({force_of(rate): force})
    if not isinstance(rate, Rate):
        return flow
    return glossary.define(f"flow_{name}", flow, f"Flow rule of {name}")


def _surface(rate: Expr, limit: Expr, force: Expr, glossary: Glossary) -> tuple[Expr, ...]:
    """A yield function at the force: its value, its normal, and its slope in the deviator's size.

    That slope is taken out of the normal where the surface is a cone about the isotropic axis,
    since the apex has no normal.
    """
    probe, name = force_of(rate), rate.changing
    normal, opening = projected_like(rate, slope_of(limit, probe)), S.Zero
    if rank(rate) == 2:
        size, symbol = sympy.sqrt(inner(Dev(probe), Dev(probe))), Field("size_")
        cone = limit.xreplace({size: symbol})
        axial = projected_like(rate, slope_of(cone, probe))
        if cone.has(symbol) and tidy(Dev(axial)) == 0:
            normal, opening = (p.xreplace({symbol: size}) for p in (axial, slope_of(cone, symbol)))
    level, normal, opening = (part.xreplace({probe: force}) for part in (limit, normal, opening))
    return glossary.define(f"yield_{name}", level, f"Yield function of {name}"), normal, opening


def _modulus(scalar: Expr, variable: Expr) -> Expr:
    """A second derivative in some direction. It only paces the projection onto a threshold."""
    probe = force_of(variable)
    slope = projected_like(variable, partial(scalar, variable))
    curvature = inner(derivative(slope, {variable: probe}), probe)
    shear = DeviatoricField("shear_") if rank(variable) == 2 else probe
    isotropic = tidy(curvature.xreplace({probe: shear})).xreplace({inner(shear, shear): S.One})
    directions = [(), (up,), (Outer(up, up), Identity)][rank(variable)]
    candidates = [isotropic.xreplace({shear: S.Zero})]
    candidates += [curvature.xreplace({probe: direction}) for direction in directions]
    return next((value for value in map(tidy, candidates) if value != 0), S.Zero)


def _modulus_of_force(force: Expr, rate: Expr, probe: Expr) -> Expr | None:
    """The scalar that multiplies the rate in a force that is linear and isotropic in it."""
    if not is_affine(force, [rate]):
        return None
    drag = tidy(inner(derivative(force, {rate: probe}), probe))
    drag = drag.xreplace({inner(probe, probe): S.One})
    return None if drag.has(probe) else drag
