"""The last touches change how an expression is written, and never its value."""

import numpy as np
import pytest
import sympy
from expressions import a, random_expression, random_values, value_of
from pytest import approx

from modelgen.tensor.finish import Root, finished
from modelgen.tensor.gather import Gatherer

E, nu, gamma = sympy.symbols("E nu gamma", real=True)
TYPICAL = {E: sympy.Float(1), nu: sympy.Float(0.2), gamma: sympy.Float(2)}


@pytest.mark.parametrize(
    ("expr", "written"),
    [
        (E / (3 - 6 * nu), "E/(3*(1 - 2*nu))"),
        (-E / (1 - gamma), "E/(gamma - 1)"),
        (E * (2 * a - 2), "2*E*(a - 1)"),
        (E * (a / 2 + nu), "E*(a/2 + nu)"),
    ],
)
def test_numbers_and_signs_leave_their_brackets(expr, written):
    assert str(finished(expr, TYPICAL)) == written


def test_only_a_root_is_taken_for_one():
    assert finished(-((2 / 3) ** 0.5) * E, {}) == -Root(sympy.Rational(2, 3)) * E
    for number in (0.8165, 1e-20, 1e20, 0.0):
        assert finished(sympy.Float(number), {}) == sympy.Float(number)


def test_terms_are_grouped_by_a_sum_that_they_share():
    assert Gatherer({})(E * a + nu * a + E + nu) == (E + nu) * (a + 1)


@pytest.mark.parametrize("seed", range(20))
def test_the_value_stays(seed):
    random = np.random.default_rng(seed)
    expr, values = random_expression(random, seed % 3, 4), random_values(random, 3)
    neat = finished(Gatherer({})(expr), {})
    assert value_of(neat, values, 3) == approx(value_of(expr, values, 3), rel=1e-9)
