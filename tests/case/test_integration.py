"""Bounds, and integrals over time and space, against closed forms."""

import math

import numpy as np
import pytest
from pytest import approx

from modelgen.case.functions import FUNCTIONS
from modelgen.case.quantity import read_expression
from modelgen.integration import integrands
from modelgen.integration.cubature import Cubature, lattice
from modelgen.integration.in_time import integral
from modelgen.integration.intervals import Bounds, enclose
from modelgen.integration.signals import Signal
from modelgen.integration.terms import separate


def written(text):
    return read_expression(text, "value", ("x", "y", "z", "t"))


def random_text(rng, depth):
    if not depth:
        return rng.choice(["x", "t", f"({rng.uniform(-2, 2):.2f} + x)", "(t * 1.5)"])
    a, b, c = (random_text(rng, rng.integers(depth)) for _ in range(3))
    name = rng.choice(list(FUNCTIONS))
    call = f"{name}({', '.join([a, b, c][: FUNCTIONS[name][0]])})"
    operator = rng.choice(["+", "-", "*", "/", "<", ">=", "==", "!=", "and", "or"])
    power = f"{a} ^ ({rng.choice([2, 3, -1, -2, 0.5, 7, -1.5])})"
    return rng.choice([call, call, f"({a} {operator} {b})", f"({power})", f"(abs({a}) ^ {b})"])


def test_bounds_hold_every_value_and_terms_add_up():
    rng = np.random.default_rng(0)
    for _ in range(300):
        value = written(str(random_text(rng, 3)))
        low, width = rng.uniform(-3, 3, (2, 20)), 10 ** rng.uniform(-3, 0.5, (2, 20))
        x, t = low[:, None] + width[:, None] * rng.uniform(size=(2, 30, 20))
        found = value.evaluate({"x": x, "t": t})
        bounds = enclose(value, dict(zip("xt", map(Bounds, low, low + width), strict=True)))
        terms = [a.evaluate({"t": t}) * b.evaluate({"x": x, "t": t}) for a, b in separate(value)]
        with np.errstate(all="ignore"):
            slack = 1e-9 * (1 + np.abs(found))
            outside = (found < bounds.low - slack) | (found > bounds.high + slack)
            wrong = np.abs(sum(terms) - found) > 1e-9 * sum(map(np.abs, terms))
        # Outside a function's domain, a comparison gives a number that means nothing.
        if not any(name in value.text for name in ("sqrt", "log", "ln", "asin", "acos", ".5")):
            assert not outside.any(), value.text
        assert not wrong.any(), value.text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("exp(-((t - 612345.6) / 0.01)^2)", 0.01 * math.sqrt(math.pi)),
        ("t / 1e12 + 1 / cosh((t - 7e5) / 2)^2", 4.5),
        ("1 / (1 + (t - 5e5)^2)", 2 * math.atan(5e5)),
        ("abs(t - 1234.5) < 0.25", 0.5),
        ("max(0, 1 - abs(t - 77777.7))", 1),
        ("tanh(t - 3e5) - tanh(t - 3e5 - 5)", 10),
        ("sin(t / 100)^2", 5e5 - 25 * math.sin(2e4)),
        ("1 / sqrt(t)", 2e3),
        ("sin(t / 1e5)^2 + cos(t / 1e5)^2", 1e6),
    ],
)
def test_an_integral_over_time_misses_nothing(text, expected):
    assert integral(written(text), 0, 1e6) == approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("text", "dimension", "expected", "tolerance"),
    [
        ("abs(x - 0.3137) < 1e-5", 1, 2e-5, 1e-7),
        ("(x - 0.31)^2 + (y - 0.77)^2 < 1e-8", 2, math.pi * 1e-8, 1e-4),
        ("exp(-((x - 0.31)^2 + (y - 0.77)^2) / 1e-8)", 2, math.pi * 1e-8, 1e-8),
        ("(x - 0.3)^2 + (y - 0.7)^2 + (z - 0.4)^2 < 1e-6", 3, 4e-9 / 3 * math.pi, 2e-3),
    ],
)
def test_an_integral_over_space_misses_nothing(text, dimension, expected, tolerance):
    cube = Cubature(lattice((0, 1), dimension)[None], 1, lambda x, *_: np.ones_like(x[..., :1]))
    moments = cube.moments(integrands.at_time(written(text), 0))
    assert moments.values.sum() == approx(expected, rel=tolerance)
    assert moments.error < 0.01 * expected


def test_a_window_too_narrow_to_search_for_is_two_jumps():
    signal = Signal("load", written("(t - 4321.5)^2 < 0.01"), 0, 1e6, 1e-5)
    assert signal.breaks() == (approx([4321.4, 4321.6], abs=1e-5), [])
