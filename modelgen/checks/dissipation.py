"""A dissipation must be convex, and have no corner that no flow rule deals with."""

from collections.abc import Callable

import numpy as np

from modelgen.checks.numeric import Array, Jet, with_gradients
from modelgen.declare.declaration import Declaration, Term
from modelgen.derive.flow_rules import WRITE_THE_DUAL, Resistance, is_pointwise
from modelgen.tensor.calculus import Rate, derivative
from modelgen.tensor.dual import Dual, Limit, force_of
from modelgen.tensor.symbols import up

SAMPLES = 4000
# Far below any rate that a model is meant for, in any units.
AT_REST = 1e-24
Function = Callable[[Array], Array]


def check_dissipation(model: Declaration, resistance: Resistance) -> None:
    """At the default parameters and the reference state, over a sample of rates and forces."""
    if not model.dissipation:
        return
    jet = Jet(model)
    for term in model.dissipation:
        for dual in sorted(term.value.atoms(Dual), key=str):
            _check_dual(model, jet, term, dual)
    if not resistance.smooth:
        return
    points = jet.around_rest(with_gradients(model.rates), SAMPLES, (-12, 3))
    for term in resistance.smooth:
        _check_corner(jet, term, points)
        _check_start(jet, term, points)
    _check_convex(jet, resistance, points)
    _warn_if_negative(jet, resistance, points)


def _check_dual(model: Declaration, jet: Jet, term: Term, dual: Dual) -> None:
    flowing = dual.args[1].xreplace(dict.fromkeys(model.symbols("velocity"), up))
    value, subject = jet.function(flowing), f"dissipation term {term.label!r}"
    forces = jet.around_rest([force_of(rate) for rate in dual.rates], SAMPLES, (-6, 10))
    if isinstance(dual, Limit):
        if _is_concave_somewhere(value, forces):
            raise term.location.error(
                f"{subject} has a yield criterion that is not convex in the force. Write it as "
                "convex <= strength, such as norm(dev(force)) + friction * tr(force) <= cohesion"
            )
    elif _is_concave_somewhere(value, forces):
        raise term.location.error(
            f"{subject} has a dual that is not convex in the force, so a force would not settle "
            "the rate. Write one whose slope never falls"
        )
    elif _has_corner(value, jet.rest[:, None], forces):
        raise term.location.error(
            f"{subject} has a dual with a corner at zero force, where the rate would jump. Write "
            "a power of norm(force) above 1. For a threshold, write norm(force) <= strength"
        )


def _check_corner(jet: Jet, term: Term, points: Array) -> None:
    if _has_corner(jet.function(term.value), jet.rest[:, None], points):
        raise term.location.error(
            f"dissipation term {term.label!r} has a corner at rest, and no dual that we can find. "
            f"A threshold is a multiple of norm(rate). {WRITE_THE_DUAL}. Neither serves where the "
            "rate's gradient has a dissipation, or its variable's gradient an energy: there, "
            "declare the variable irreversible, or round the corner off yourself, as "
            "sqrt(inner(rate, rate) + small**2)"
        )


def _check_start(jet: Jet, term: Term, points: Array) -> None:
    """With no bound on the viscosity at rest, Newton's first step would be lost in round-off."""
    local = [rate for rate in map(Rate, jet.model.internals) if is_pointwise(jet.model, rate)]
    if not term.value.has(*local):
        return
    moved, rest = points.copy(), jet.rest[:, None]
    others = np.setdiff1d(np.arange(len(rest)), [i for rate in local for i in jet.slots[rate]])
    moved[others] = rest[others]
    near, nearer = _bends(jet.function(term.value), rest, moved)
    if np.any((near > 0) & (nearer > 2 * AT_REST * near)):
        raise term.location.error(
            f"dissipation term {term.label!r} is infinitely viscous at rest, and has no dual that "
            "we can find. A power below 2 is one power of norm(Dt(z)); for flow that keeps the "
            f'volume, give z the shape "deviatoric". {WRITE_THE_DUAL}'
        )


def _has_corner(value: Function, rest: Array, points: Array) -> bool:
    """At a corner, a function is in proportion to its argument's size however small that is."""
    near, nearer = _bends(value, rest, points)
    return bool(np.any((nearer > 0.5 * near) & (near > 1e-9 * _size(value, rest, points))))


def _bends(value: Function, rest: Array, points: Array) -> list[Array]:
    """How much the slope changes across rest, over a tiny part of the way, and its square."""
    steps = ((share, share * (points - rest)) for share in (AT_REST, AT_REST**2))
    with np.errstate(all="ignore"):
        return [
            np.abs(value(rest + step) + value(rest - step) - 2 * value(rest)) / share
            for share, step in steps
        ]


def _size(value: Function, rest: Array, points: Array) -> Array:
    return np.abs(value(rest + AT_REST * (points - rest))) / AT_REST


def _check_convex(jet: Jet, resistance: Resistance, points: Array) -> None:
    memory = [Rate(z) for z in jet.model.internals]
    terms = [term for term in resistance.smooth if term.value.has(*memory)]
    functions = [jet.function(term.value) for term in resistance.smooth]
    if terms and _is_concave_somewhere(lambda p: np.sum([f(p) for f in functions], axis=0), points):
        concave = (t for t in terms if _is_concave_somewhere(jet.function(t.value), points))
        term = next(concave, None)
        if term is not None:
            raise term.location.error(
                f"dissipation term {term.label!r} is not convex, so a force would not settle the "
                f"rate. Write a norm, a power of a norm above 1, or a quadratic. {WRITE_THE_DUAL}"
            )


def _is_concave_somewhere(function: Function, points: Array) -> bool:
    """Whether the function lies above one of its chords, along a ray from rest or across."""
    first = np.c_[points, points]
    second = np.c_[
        np.roll(points, 1, axis=1), np.median(points, axis=1)[:, None] * 0.5 + points * 0.5
    ]
    with np.errstate(all="ignore"):
        a, b, middle = map(function, (first, second, (first + second) / 2))
        slack = 1e-6 * (np.abs(a) + np.abs(b)) + 1e-12 * np.nanmedian(np.abs(a))
        return bool(np.any(middle > (a + b) / 2 + slack))


def _warn_if_negative(jet: Jet, resistance: Resistance, points: Array) -> None:
    scaling = {rate: rate for rate in jet.model.rates}
    rates = np.array(
        [jet.function(derivative(t.value, scaling))(points) for t in resistance.smooth]
    )
    rates[~np.isfinite(rates)] = 0
    negative = rates.sum(axis=0) < -1e-9 * np.abs(rates).sum(axis=0)
    if negative.any():
        term = resistance.smooth[np.bincount(rates[:, negative].argmin(axis=0)).argmax()]
        term.location.warn(
            f"the dissipation rate can be negative, because of the term {term.label!r}: "
            "with the default parameters, the model makes energy from nothing"
        )
