"""Thresholds and power laws: not smooth at rest as dissipations, and smooth enough as duals."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy
from sympy import Expr, Piecewise, S

from modelgen.declare.declaration import Declaration, Term
from modelgen.tensor.algebra import inner, projected_like
from modelgen.tensor.calculus import Grad, Rate, is_affine, partial
from modelgen.tensor.dual import Dual, Limit, force_of
from modelgen.tensor.simplify import terms
from modelgen.tensor.symbols import rank

WRITE_THE_DUAL = (
    "Give its Legendre dual instead, as in dual(Dt(z), lambda force: ...), or its yield "
    "criterion, as in dual(Dt(z), lambda force: norm(force) <= strength)"
)

NO_DUAL_OF_SUM = (
    "is a second threshold, power law or dual of one rate, and their sum has no dual that we can "
    "find. Write one dual for both, or give each a variable of its own"
)


@dataclass(frozen=True)
class FlowRule:
    """A rate is zero until its force passes `threshold`, and then the `flow` of the excess.

    `flow` is written in `force_of(rate)`. If it is None, the smooth terms settle the rate.
    `exponent` is that of a power law, which must stay above one. A yield function, `limit`, takes
    the place of the threshold, which is then its margin at no force. Rates that are `joined` in one
    dual have a `flow`, or a `limit`, in the forces of them all; the former is kept as `joint_flow`.
    """

    threshold: Expr = S.Zero
    flow: Expr | None = None
    exponent: Expr | None = None
    written_as_dual: bool = False
    limit: Expr | None = None
    joined: tuple[Expr, ...] = ()
    joint_flow: Expr | None = None

    @property
    def has_corner(self) -> bool:
        """Whether the rate sets in suddenly. A centred scheme would then ring about the onset."""
        if self.threshold != 0 or self.limit is not None:
            return True
        return self.written_as_dual and _has_onset(self.joint_flow or self.flow)


@dataclass(frozen=True)
class Resistance:
    """The dissipation potential, as the terms that stay in their primal form, and the rules."""

    smooth: tuple[Term, ...]
    rules: Mapping[Expr, FlowRule]

    @property
    def potential(self) -> Expr:
        return sympy.Add(*(term.value for term in self.smooth))


def split_dissipation(model: Declaration) -> Resistance:
    """Take out the norms, the powers of norms below two, and the duals."""
    smooth, rules = [], dict[Expr, FlowRule]()
    for term in model.dissipation:
        pieces = terms(term.value)
        kept = list(pieces)
        for group in _alike(model, pieces):
            if _add_rules(model, term, group, rules):
                kept = [piece for piece in kept if piece not in group]
        smooth.append(term if kept == pieces else replace(term, value=sympy.Add(*kept)))
    return Resistance(tuple(term for term in smooth if term.value != 0), rules)


def excess(force: Expr, threshold: Expr) -> Expr:
    """The part of a force that lies beyond a threshold on its size."""
    if threshold == 0:
        return force
    if rank(force) == 0:
        above, below = force - threshold, force + threshold
        return Piecewise((above, force >= threshold), (below, force <= -threshold), (0, True))
    square = inner(force, force)
    return force * Piecewise(
        (1 - threshold / sympy.sqrt(square), square >= threshold**2), (0, True)
    )


def is_pointwise(model: Declaration, rate: Expr) -> bool:
    """Whether a rate's force balance holds no derivative of the rate."""
    if rank(rate) == 2:
        return True
    sources = (constraint.source for constraint in model.constraints)
    if sympy.Tuple(model.dissipation_potential, *sources).has(Grad(rate)):
        return False
    if not isinstance(rate, Rate):
        return True
    return rate.changing in model.internals and not model.free_energy.has(Grad(rate.changing))


def _refusal(term: Term, fault: str) -> Exception:
    return term.location.error(f"dissipation term {term.label!r} {fault}")


def _alike(model: Declaration, pieces: list[Expr]) -> list[list[Expr]]:
    """The pieces in groups that differ only by a factor with no rate."""
    groups = defaultdict(list)
    for piece in pieces:
        groups[piece.as_independent(Dual, *model.rates, as_Add=False)[1]].append(piece)
    return list(groups.values())


def _add_rules(
    model: Declaration, term: Term, group: list[Expr], rules: dict[Expr, FlowRule]
) -> bool:
    """Put a group's flow rules among the others. False if it stays in its primal form."""
    parts = [piece.as_independent(Dual, *model.rates, as_Add=False) for piece in group]
    coefficient, core = sympy.Add(*(factor for factor, _ in parts)), parts[0][1]
    if core.has(Dual):
        written = _rules_of_dual(model, term, coefficient, core)
        if written.keys() & rules.keys():
            raise _refusal(term, NO_DUAL_OF_SUM)
        rules |= written
        return True
    held = [rate for rate in model.rates if core.has(rate)]
    rule = _rule(model, term, coefficient * core, held[0]) if len(held) == 1 else None
    if both := rule and _side_by_side(rules.get(held[0], FlowRule()), rule, term):
        rules[held[0]] = both
    return bool(both)


def _rule(model: Declaration, term: Term, piece: Expr, rate: Expr) -> FlowRule | None:
    one_sided = isinstance(rate, Rate) and model.variable(rate.changing).irreversible
    pointwise, force = is_pointwise(model, rate), force_of(rate)
    if (found := _homogeneous(piece, rate, one_sided)) is None:
        return None
    coefficient, degree = found
    if not (default := degree.xreplace(model.defaults)).is_number:
        return None
    if default < 1 or (default == 1 and degree != 1):
        raise _refusal(
            term,
            f"grows as the power {float(default):g} of {rate}. It is convex only above 1, or as "
            "a plain norm",
        )
    if degree == 1:
        return FlowRule(threshold=coefficient) if pointwise or one_sided else None
    # A case may take a variable exponent below two, where the primal form cannot leave rest.
    smooth = default > 2 and (degree.is_number or not isinstance(rate, Rate))
    if smooth or degree == 2 or not pointwise:
        return None
    scaled = force / (coefficient * degree)
    size = inner(scaled, scaled) if rank(rate) else scaled**2
    return FlowRule(flow=scaled * size ** ((1 / (degree - 1) - 1) / 2), exponent=degree)


def _rules_of_dual(
    model: Declaration, term: Term, coefficient: Expr, core: Expr
) -> dict[Expr, FlowRule]:
    # Another velocity may be a coefficient, as in dispersion. The term puts no force on that one.
    allowed = model.symbols("velocity") if isinstance(core, Dual) and not core.args[0].args else []
    barred = [rate for rate in model.rates if rate not in allowed or rate in core.rates]
    if not isinstance(core, Dual) or core.args[1].has(*barred):
        raise _refusal(
            term,
            "may hold a dual only as a summand. Its function holds no rate, but for a flux's, "
            "which may hold another velocity",
        )
    bounded, joined = isinstance(core, Limit), core.rates * (len(core.rates) > 1)
    for rate in core.rates:
        _check_rate_of_dual(model, term, rate, bounded, bool(joined))
    forces = [force_of(rate) for rate in core.rates]
    scaled = {force: force / coefficient for force in forces}
    if bounded:
        limit = core.args[1].xreplace(scaled)
        margin = -limit.xreplace(dict.fromkeys(forces, S.Zero))
        rule = FlowRule(margin, written_as_dual=True, limit=limit, joined=joined)
        return dict.fromkeys(core.rates, rule)
    rule, rules = FlowRule(written_as_dual=True, joined=joined), {}
    for rate, force in zip(core.rates, forces, strict=True):
        flow = projected_like(rate, slope_of(core.args[1], force).xreplace(scaled))
        rules[rate] = replace(rule, joint_flow=flow) if joined else replace(rule, flow=flow)
    return rules


def _check_rate_of_dual(
    model: Declaration, term: Term, rate: Expr, bounded: bool, joined: bool
) -> None:
    if rate not in model.rates:
        raise _refusal(term, f"is a dual of {rate}, which is no rate. Is a Dt missing?")
    if not is_pointwise(model, rate):
        raise _refusal(
            term,
            f"is a dual of {rate}, which is under a gradient and so is not settled point by "
            "point. Write the term in the rate itself",
        )
    if (bounded or joined) and not isinstance(rate, Rate):
        kind = "a yield criterion" if bounded else "a dual of several rates"
        raise _refusal(term, f"is {kind}, which is for the rates of internal variables")
    if bounded and model.variable(rate.changing).irreversible:
        raise _refusal(
            term,
            f"is a yield criterion, so {rate.changing} cannot be declared irreversible. A "
            "criterion that rises with its force, as force <= strength does, never lets it fall",
        )


def _side_by_side(rule: FlowRule, other: FlowRule, term: Term) -> FlowRule | None:
    """Both resistances together, or None if the other must stay in its primal form."""
    if rule.written_as_dual:
        raise _refusal(term, NO_DUAL_OF_SUM)
    if other.flow is None:
        return replace(rule, threshold=rule.threshold + other.threshold)
    return replace(other, threshold=rule.threshold) if rule.flow is None else None


def _homogeneous(expr: Expr, rate: Expr, one_sided: bool) -> tuple[Expr, Expr] | None:
    """The coefficient and the degree, if the expression is a power of the rate's norm."""
    if not expr.has(rate):
        return expr, S.Zero
    if expr == inner(rate, rate):
        return S.One, S(2)
    if expr == rate:
        return (S.One, S.One) if one_sided else None
    if _is_even(expr, rate):
        return _homogeneous(expr.args[0].expr, rate, one_sided=True)
    if expr.is_Pow and not expr.exp.has(rate):
        base = _homogeneous(expr.base, rate, one_sided)
        return base and (base[0] ** expr.exp, base[1] * expr.exp)
    if expr.is_Mul:
        parts = [_homogeneous(factor, rate, one_sided) for factor in expr.args]
        if found := [part for part in parts if part] if all(parts) else None:
            return sympy.Mul(*(c for c, _ in found)), sympy.Add(*(n for _, n in found))
    return None


def _is_even(expr: Expr, rate: Expr) -> bool:
    """Whether the expression is f(r) where a scalar rate r is positive, and f(-r) elsewhere."""
    if not isinstance(expr, Piecewise) or len(expr.args) != 2 or rank(rate):
        return False
    (forward, condition), (backward, _) = expr.args
    if not isinstance(condition, sympy.GreaterThan | sympy.StrictGreaterThan):
        return False
    switch = condition.lhs - condition.rhs
    at_zero = switch.xreplace({rate: 0}) == 0 and is_affine(switch, [rate])
    return at_zero and forward.xreplace({rate: -rate}) == backward


def _has_onset(flow: Expr) -> bool:
    """Whether a flow changes branch anywhere but where its force changes sign."""
    switches = (test.lhs - test.rhs for test in flow.atoms(sympy.Rel))
    return any(switch.is_Add or switch.has(sympy.Pow) for switch in switches)


class _Power(sympy.Function):
    """A power whose derivative lowers the exponent. SymPy would divide by the base instead."""

    is_real = True

    def fdiff(self, argindex: int = 1) -> Expr:
        base, exponent = self.args
        return exponent * _Power(base, exponent - 1)


def slope_of(potential: Expr, force: Expr) -> Expr:
    """The derivative of a dual, in a form that is finite where the force is zero."""
    held = potential.replace(
        lambda part: part.is_Pow and not part.exp.is_Number and not part.exp.has(force),
        lambda power: _Power(*power.args) if power.has(force) else power,
    )
    return partial(held, force).replace(_Power, sympy.Pow)
