"""Gathering shortens an expression, and keeps its value."""

import numpy as np
import pytest
import sympy
from expressions import a, b, random_expression, random_values, value_of
from pytest import approx

from modelgen.tensor.calculus import partial
from modelgen.tensor.gather import Gatherer
from modelgen.tensor.simplify import terms

E, nu, K, Ks, alpha, g, k, theta, T0 = sympy.symbols("E nu K Ks alpha g k theta T0", real=True)
NAMED = {K: E / (3 - 6 * nu), alpha: 1 - E / (3 - 6 * nu) / Ks, theta: a - T0}


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (k * (1 - g) / (g - 1), -k),
        (g * a - a, (g - 1) * a),
        (E * b / (6 - 12 * nu), K * b / 2),
        (k * a - k * T0 + b, k * theta + b),
        (k * a**2 - 2 * k * a * T0 + k * T0**2, k * theta**2),
        (b - b * E / (Ks * (3 - 6 * nu)), alpha * b),
        (k + k * g * a / (1 - g * a), k / (1 - g * a)),
        (a + T0, a + T0),
    ],
)
def test_it_leaves_what_a_person_would(given, expected):
    assert Gatherer(NAMED)(given) == expected


def test_a_name_is_defined_by_the_shorter_ones():
    assert Gatherer(NAMED).definitions[alpha] == 1 - K / Ks


@pytest.mark.parametrize("seed", range(30))
def test_the_value_is_kept(seed):
    random = np.random.default_rng(seed)
    expr = partial(random_expression(random, 0, 3) * (a - b) ** 2, a)
    expr, values = sympy.Add(*terms(expr)), random_values(random, 3)
    gathered = Gatherer({theta: a - b})(expr).xreplace({theta: a - b})
    assert value_of(gathered, values, 3) == approx(value_of(expr, values, 3), rel=1e-9)
