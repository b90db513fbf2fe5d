"""The balances of rates that have a flow rule, and of internal variables."""

from collections.abc import Mapping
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
from modelgen.tensor.symbols import (
    DeviatoricField,
    Field,
    Identity,
    linear_parts,
    prestress,
    rank,
    up,
)

# The force that drives each rate, by `force_of(rate)`.
Forces = Mapping[Expr, Expr]


def with_evolutions(
    model: Declaration, balances: list[Balance], resistance: Resistance, glossary: Glossary
) -> list[Balance]:
    """The balances, with those of internal variables in the form that can be solved at rest."""
    inner_ones = {Rate(b.field): b for b in balances if b.role == "internal"}
    forces = {
        force_of(rate): _driving_force(model, rate, balance, glossary)
        for rate, balance in inner_ones.items()
        if is_pointwise(model, rate)
        if rate in resistance.rules or model.variable(balance.field).irreversible
    }
    evolved = {b: _evolution(model, b, resistance, forces, glossary) for b in inner_ones.values()}
    return [evolved.get(balance, balance) for balance in balances]


def _evolution(
    model: Declaration, balance: Balance, resistance: Resistance, forces: Forces, glossary: Glossary
) -> Balance:
    variable, rate = model.variable(balance.field), Rate(balance.field)
    rule = resistance.rules.get(rate, FlowRule())
    if not is_pointwise(model, rate):
        value = balance.value + rule.threshold
        return replace(balance, value=value, at_end=variable.irreversible)
    balance = replace(balance, local=True, at_end=variable.irreversible or rule.has_corner)
    if force_of(rate) not in forces:
        return balance
    if rule.flow is None and rule.joint_flow is None:
        moduli = (
            _modulus(model.free_energy, variable.symbol),
            _modulus(resistance.potential, rate),
        )
        threshold = Threshold(rule.threshold, *moduli, variable.irreversible)
        if rule.joined and rate != rule.joined[0]:
            normal = projected_like(rate, slope_of(rule.limit, force_of(rate))).xreplace(forces)
            threshold = replace(threshold, surface=(normal,), leader=rule.joined[0].changing)
        elif rule.limit is not None:
            threshold = replace(threshold, surface=_surface(rate, rule.limit, forces, glossary))
        return replace(balance, value=-forces[force_of(rate)], threshold=threshold)
    flow = _flow(rate, rule, forces, glossary)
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
            _flow(rate, rule, {probe: force}, glossary)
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
    return replace(balance, value=rate - _flow(rate, rule, {probe: force}, glossary))


def prestress_energy(model: Declaration) -> Expr:
    """What an initial stress does on the variables that are in series with the whole skeleton.

    Those are the ones whose change takes the same strain out of every spring that holds no fluid.
    A spring of the variable's own, such as its hardening, holds no strain and does not count.
    """
    return -sympy.Add(*(inner(prestress, strain) for strain in _strains(model).values()))


def blind_to_prestress(model: Declaration) -> list[sympy.Symbol]:
    """The variables that change the stress, but that an initial stress does not drive."""
    return [z for z, strain in _strains(model).items() if strain == 0]


def _strains(model: Declaration) -> dict[sympy.Symbol, Expr]:
    """What each variable that the skeleton's stress holds takes out of the whole strain."""
    if (u := model.displacement) is None or not model.internals:
        return {}
    pieces = (piece for term in model.energy for piece in sympy.Add.make_args(term.value))
    dry = sympy.Add(*(piece for piece in pieces if not piece.has(*model.densities)))
    stress = partial(dry, Grad(u))
    return {z: _strain_of(model, z, stress) for z in model.internals if stress.has(z)}


def _strain_of(model: Declaration, z: Expr, stress: Expr) -> Expr:
    """The multiple of a variable that the stress sees taken from the strain, or else zero."""
    probe, u = force_of(z), model.displacement
    size = {} if model.tensors == "mesh" else {inner(Identity, Identity): S(3)}
    relieved = tidy(derivative(stress, {z: probe}).xreplace(size))
    if rank(z) == 2:
        candidates = [probe, Dev(probe), inner(probe, Identity) * Identity]
    else:
        candidates = [] if rank(z) else [probe * Outer(up, up), probe * Identity]
    for strain in candidates:
        taken = tidy(derivative(stress, {Grad(u): strain}).xreplace(size))
        if taken == 0 or relieved == 0:
            continue
        share = sympy.cancel((-inner(relieved, strain) / inner(taken, strain)).xreplace(size))
        # Where the moduli are bare numbers, a spring beside the variable looks like a scale on it.
        is_scale = share.is_number and (taken.has(*model.defaults) or share in (1, S.One / 3))
        if is_scale and _vanishes(relieved + share * taken):
            return share * strain.xreplace({probe: z})
    return S.Zero


def _vanishes(tensor: Expr) -> bool:
    return all(sympy.cancel(coefficient) == 0 for coefficient, _ in linear_parts(tidy(tensor)))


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


def _flow(rate: Expr, rule: FlowRule, forces: Forces, glossary: Glossary) -> Expr:
    name, force = getattr(rate, "changing", rate), forces[force_of(rate)]
    if rule.threshold != 0:
        title = f"Force on {rate} beyond its threshold"
        force = glossary.define(f"excess_{name}", excess(force, rule.threshold), title)
    law: Expr = rule.joint_flow or rule.flow
    flow = law.xreplace({**forces, force_of(rate): force})
    if not isinstance(rate, Rate):
        return flow
    return glossary.define(f"flow_{name}", flow, f"Flow rule of {name}")


def _surface(rate: Expr, limit: Expr, forces: Forces, glossary: Glossary) -> tuple[Expr, ...]:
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
    level, normal, opening = (part.xreplace(forces) for part in (limit, normal, opening))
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
