"""The tensor layer against finite differences and plain NumPy, on seeded random expressions."""

import numpy as np
import pytest
import sympy
from expressions import VARIABLES, a, b, random_expression, random_values, u, value_of
from pytest import approx

from modelgen import Dt, div, dot, grad, inner, sym, t, tr, x, y
from modelgen.declare.normal_form import normalized
from modelgen.tensor.calculus import derivative, expand_derivatives, partial
from modelgen.tensor.components import to_components
from modelgen.tensor.secant import Secant
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import TensorError, field

SEEDS = range(24)


def sample(seed, order=0):
    random, dimension = np.random.default_rng(seed), 1 + seed % 3
    return random, dimension, random_expression(random, order), random_values(random, dimension)


def moved(expr, values, variable, direction, dimension):
    ends = [{**values, variable: values[variable] + h * direction} for h in (1e-6, -1e-6)]
    return np.subtract(*(value_of(expr, end, dimension) for end in ends)) / 2e-6


@pytest.mark.parametrize("seed", SEEDS)
def test_partial_derivatives(seed):
    random, dimension, scalar, values = sample(seed)
    for variable, direction in random_values(random, dimension).items():
        found = np.sum(value_of(partial(scalar, variable), values, dimension) * direction)
        assert found == approx(
            moved(scalar, values, variable, direction, dimension), rel=1e-6, abs=1e-7
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_directional_derivatives(seed):
    random, dimension, expr, values = sample(seed, order=seed // 3 % 3)
    step, direction = field("h", 2), random.normal(size=(dimension, dimension))
    found = value_of(derivative(expr, {grad(u): step}), {**values, step: direction}, dimension)
    assert found - moved(expr, values, grad(u), direction, dimension) == approx(0, abs=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_tidying_and_components_keep_the_value(seed):
    _, dimension, expr, values = sample(seed, order=seed // 3 % 3)
    expected = value_of(expr, values, dimension)
    assert value_of(tidy(expr), values, dimension) == approx(expected, rel=1e-10)
    written = to_components(expr, dimension, {v: n.tolist() for v, n in values.items()})
    assert np.array(written, dtype=float).ravel() == approx(np.ravel(expected), rel=1e-10)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_discrete_gradient_gives_the_exact_change_and_is_symmetric(seed):
    random, dimension, scalar, new = sample(seed)
    scalar += normalized(sympy.Max(a - b, tr(grad(u)) / 5) ** 2) * (seed % 2)
    before = {f: field(f"{f}_old", f.rank) for f in (u, a, b)}
    old = random_values(random, dimension)
    gradients = {v: Secant(before).partial(scalar, v) for v in VARIABLES}

    def change(first, second):
        values = first | {v.xreplace(before): second[v] for v in VARIABLES}
        return [
            np.sum(value_of(gradients[v], values, dimension) * (new[v] - old[v])) for v in VARIABLES
        ]

    exact = value_of(scalar, new, dimension) - value_of(scalar, old, dimension)
    assert sum(change(new, old)) == approx(exact, rel=1e-9, abs=1e-11)
    assert change(old, new) == approx(change(new, old), rel=1e-8, abs=1e-10)


@pytest.mark.parametrize(
    "expr",
    [
        grad(a * sympy.log(b)),
        div(a * b * u),
        grad(a * u),
        grad(dot(u, u) * a),
        Dt(a * inner(sym(grad(u)), grad(u))),
    ],
)
def test_the_chain_rule_in_space_and_time(expr):
    fields = {a: 2 + x * y * t, b: 3 + sympy.sin(x + 2 * y), u: [x**2 * y * t, y - x * t**2]}
    point = {x: 0.3, y: 0.7, t: 1.1}
    whole = expr if not expr.has(Dt(a)) else a * inner(sym(grad(u)), grad(u))
    expected = to_components(whole, 2, fields)
    expected = expected.diff(t) if whole is not expr else expected
    found = to_components(expand_derivatives(expr), 2, fields)
    assert np.array(found.subs(point), dtype=float) == approx(
        np.array(expected.subs(point), dtype=float)
    )


@pytest.mark.parametrize(
    "build",
    [
        lambda: tr(u),
        lambda: dot(a, u),
        lambda: inner(u, grad(u)),
        lambda: grad(u + a),
        lambda: div(u * u),
    ],
)
def test_meaningless_combinations_are_refused(build):
    with pytest.raises(TensorError):
        build()
