"""Keys, values, units and expressions."""

import json
import math

import pytest
from pytest import approx
from sample_model import SOUND, SPEC, case, load

from modelgen.case import load_case
from modelgen.case.quantity import read_expression
from modelgen.errors import CaseError


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("tme", {}, "Did you mean 'time'"),
        ("time.scheem", "bdf2", "Did you mean 'scheme'"),
        ("time.scheme", "bdf", "Did you mean 'bdf2'"),
        ("time.step", 0, "above zero"),
        ("time.step", True, "expected a number"),
        ("time.step", math.nan, "not a finite number"),
        ("time.step", 1e-12, "steps"),
        ("time.end", "3 kPa", "cannot be converted"),
        ("time.stabilization", "-dt", "not negative"),
        ("format", 2, "upgrade"),
        ("parameters.e", 1, "Did you mean 'E'"),
        ("parameters.E", -1, "at least 0"),
        ("parameters.E", "E * 2", "defined by itself"),
        ("parameters.E", "1 + t", "unknown name 't'"),
        ("parameters.M", "1 + x", "one value everywhere"),
        ("regions.clay.M", 1, "one value everywhere"),
        ("mesh.cells", [4], "expected 2 entries"),
        ("mesh.cells", [4, 2.5], "whole number"),
        ("mesh.cells", [10**6, 10**6], "GB of memory"),
        ("mesh.boundaries.strip", "x > 9", "holds nowhere"),
        ("initial.u", [0, 0], "solved for"),
        ("initial.T", -4, "out of range"),
        ("boundary.top.u", "clamped", "fixed"),
        ("boundary.top.u", [0], "2 component"),
        ("boundary.top.u_z", 0, "unknown key"),
        ("boundary.top.rho", "exact", "needs a manufactured"),
        ("boundary.top.inflow.u", 1, "unknown field"),
        ("probes.here", [1], "2 coordinate"),
        ("output.times", [3], "time.end"),
        ("output.fields", -1, "at least 0"),
    ],
)
def test_a_mistake_is_named_by_its_key(key, value, message):
    with pytest.raises(CaseError) as raised:
        load_case(SOUND, SPEC, {key: value})
    assert str(raised.value).startswith(f"{key}: ")
    assert message in str(raised.value)


@pytest.mark.parametrize(
    "text",
    [
        *("9**9**9", "9^9^9", "1 / 0", "x / (1 - 1)", "log(-1)", "0,5", "z", "2 x", "sin(1, 2)"),
        *("open('f')", "x.real", "[1][0]", "(lambda: 1)()", "'a' * 9", "1 +", "1e999", "2j", ""),
        *("-" * 500 + "1", "(" * 900 + "1" + ")" * 900, "1+" * 2000 + "1", "1 m^9^9^9"),
    ],
    ids=lambda text: text[:16],
)
def test_what_is_not_plain_arithmetic_is_refused(text):
    with pytest.raises(CaseError, match=r"^boundary\.top\.load: "):
        load(text)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 * 3^2", 18),
        ("-2^2", -4),
        ("\u22122e3", -2000),
        ("10 kPa", 1e4),
        ("10kPa * min(t / 1 min, 1)", 1e4 / 30),
        ("1 bar", 1e5),
        ("(0 < x < 1) * 5 + (x > 1 or not t > 1)", 5),
        ("where(x > 1, 1, K * t) + step(t - 3) + log10(100)", 6),
        ("1 if t > 1 else 7", 1),
    ],
)
def test_values(text, value):
    assert load(text).evaluate({"x": 0.5, "t": 2.0, "K": 2.0}) == approx(value)


def test_units_become_si():
    found = case(
        time__end="30 day",
        time__step="6 h",
        parameters__k="150 mD",
        initial__T="20 degC",
        boundary__top__T="300 K",
    )
    assert (found.time.end, found.time.step) == (30 * 86400, 6 * 3600)
    assert found.parameters["k"].evaluate({}) == approx(1.480385e-13, rel=1e-6, abs=0)
    assert found.initial["T"].evaluate({}) == approx(293.15)
    assert found.boundaries["top"].values["T", None].evaluate({}) == 300


@pytest.mark.parametrize(
    ("value", "times"),
    [
        ("100 * min(t, 1)", [1]),
        ("step(t - 1/3) * x", [1 / 3]),
        ("abs(t - 0.7) < 1e-7", [0.7 - 1e-7, 0.7, 0.7 + 1e-7]),
        ("x < t", []),
        ("where(t < 0.5 and x < 1, 1, 2) + (3 if t > 1.25 else 0)", [0.5, 1.25]),
        ("where(t - 0.75, 1, 2)", [0.75]),
        ({"table": [[0, 0], [0.5, 1], [1, 2], [1.5, 2], [1.5, 0]]}, [1, 1.5]),
    ],
)
def test_kinks_and_jumps_are_found(value, times):
    assert load(value).breakpoints({}, 2) == approx(times, abs=1e-13)


def test_a_parameter_follows_another_into_a_region():
    found = case(parameters__E="5 * K", regions__clay__K=4)
    assert (found.parameters["E"].plain, found.regions["clay"]["E"].plain) == (10, 20)


def test_overrides_are_toml_or_bare_words():
    found = load_case(
        SOUND, SPEC, ["mesh.cells=[3,3]", "time.scheme=bdf2", "boundary.top.load=2*t"]
    )
    assert (len(found.mesh.cells), found.time.scheme, found.boundaries["top"].load.text) == (
        18,
        "bdf2",
        "2 * t",
    )
    assert SOUND["mesh"]["cells"] == [4, 2]


def test_the_resolved_case_reads_back_as_itself():
    resolved = case(
        boundary__top={
            "load": {"table": [[0, 0], ["1 min", "1 kPa"]]},
            "p": "K * x",
            "inflow": {"T": 3},
        },
        boundary__left={"u": "roller"},
        sources={"u": [0, "-t"]},
        regions={"clay": {"E": "2 GPa"}},
    ).resolved
    assert load_case(json.loads(json.dumps(resolved)), SPEC).resolved == resolved


def test_a_condition_on_an_unknown_has_no_fixed_time():
    value = read_expression("where(p > t, 1, t > 1)", "key", ["t"], None, {"p": "Pa"})
    assert value.breakpoints({}, 2) == approx([1])
