"""All that a case supplies arrives, whatever the step and the mesh."""

import math

import numpy as np
import pytest
from pytest import approx
from series import Rock
from shipped import solve

from modelgen.errors import CaseError, ModelWarning

DAY = 86400
SOIL = Rock(G=1e8, K=2e8, M=5e9, alpha=1)
SCHEMES = ["midpoint", "bdf2", "exact"]
PULSE = "exp(-((t - 50.3 day) / 1 h)^2)"


def tank(right=(), step="auto", **more):
    """A sealed column of soil, one metre long."""
    return {
        "parameters": {"G": 1e8, "K": 2e8, "M": 5e9, "alpha": 1, "k": 1e-13},
        "mesh": {"size": [1], "cells": [4]},
        "time": {"end": "100 day", "step": step},
        "boundary": {"left": {"u": "fixed"}, "right": dict(right)},
        "probes": {"base": [0], "top": [1]},
        **more,
    }


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_pump_that_runs_between_the_steps_is_counted(scheme):
    hours = [(7, 0), (8, -3e-7), (15, -3e-7), (16, 0)]
    rows = [[day * DAY + hour * 3600, rate] for day in range(10) for hour, rate in hours]
    changes = {"time.end": "10 day", "time.scheme": scheme}
    history = solve("biot", tank({"inflow": {"rho": {"table": rows}}}, DAY), changes).history
    assert history["right.inflow_rho"] == approx(-0.00864 * np.arange(11), rel=1e-12)
    assert history["base.p"][-1] == approx(-27000, rel=2e-4)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    ("source", "mass"),
    [
        (
            "1e-9 * (2 + sin(t / 20 day))",
            lambda t: 2e-9 * t + 20e-9 * DAY * (1 - np.cos(t / 20 / DAY)),
        ),
        (f"1e-6 * x * {PULSE}", lambda t: 1.8e-3 * math.sqrt(math.pi) * (t > 50.3 * DAY)),
        ("1e-6 * (abs(t - 55 day - 3600 * x) < 600)", lambda t: 1.2e-3 * (t > 55 * DAY)),
        (
            "1e-9 * cos(x - t / 1e6)",
            lambda t: 1e-3 * (np.cos(1 - t / 1e6) - np.cos(t / 1e6) + 1 - np.cos(1)),
        ),
    ],
)
def test_every_step_takes_in_the_integral_of_a_source(scheme, source, mass):
    case = tank(step="10 day", sources={"rho": source})
    history = solve("biot", case, {"time.scheme": scheme}).history
    # Where a window's edge crosses the end of a step, its integral has a kink inside a cell.
    assert history["inflow_rho"] == approx(mass(history["time"]), rel=1e-7, abs=1e-14)
    assert history["mass_rho"] - 1000 == approx(history["inflow_rho"], abs=1e-10)


def test_a_body_holds_what_entered_it_however_it_swells():
    case = tank(sources={"rho": "1e-3 * (t > 50 day) * (t < 50.1 day)"})
    # The bound below is tighter than Newton's default tolerance.
    history = solve("biot", case, {"solver.petsc.snes_stol": 1e-11}).history
    assert history["inflow_rho"][-1] == approx(8.64, rel=1e-12)
    assert history["mass_rho"][-1] == approx(1008.64, rel=1e-12)


def test_a_drained_column_gives_up_as_much_water_as_it_settles():
    history = solve("biot", tank({"load": 1e3, "p": 0}), {"time.end": 1000}).history
    assert history["inflow_rho"][-1] == approx(-1000 * 1e3 / SOIL.oedometric, rel=1e-4)
    assert history["right.inflow_rho"] == approx(history["inflow_rho"], rel=1e-9)


def test_automatic_steps_resolve_a_pulse_in_a_source():
    history = solve("biot", tank(sources={"rho": f"1e-3 * {PULSE}"})).history
    assert history["base.p"][-1] == approx(1.994e6, rel=5e-4)
    assert (np.abs(history["time"] - 50.3 * DAY) < 3600).sum() > 5


@pytest.mark.parametrize(
    ("right", "peak"),
    [
        ({"p": f"1e3 * {PULSE}"}, 1e3),
        ({"p": "1e3 * exp(-((t - 50.3 day * x) / 1 h)^2)"}, 1e3),
        ({"load": f"1e3 * {PULSE}"}, 1e3 * SOIL.loading_efficiency),
        ({"load": "1e3 * (abs(t - 50.3 day) < 10)"}, 1e3 * SOIL.loading_efficiency),
    ],
)
def test_automatic_steps_pass_over_no_pulse(right, peak):
    assert solve("biot", tank(right)).history["top.p"].max() == approx(peak, rel=0.02)


def test_automatic_steps_grow_again_after_a_pulse_that_leaves_the_skeleton_ringing():
    case = {
        "parameters": {"g": 0, "E": 1e7},
        "mesh": {"size": [10], "cells": [20]},
        "time": {"end": 3e5, "step": "auto"},
        "boundary": {
            "left": {"u": "fixed"},
            "right": {"load": "1e4 * exp(-((t - 3 day) / 1 min)^2)", "p": 0},
        },
        "probes": {"base": [0]},
    }
    history = solve("ground", case).history
    assert history["base.p"].max() == approx(1e4, rel=0.01)
    assert len(history["time"]) < 300


@pytest.mark.parametrize(
    ("boundary", "cause"),
    [
        ({"left": {"load": "1e6 * u_x"}, "right": {"load": 1}}, "pushes the body further"),
        ({"left": {"u": "fixed"}, "right": {"load": "-1e6 * u_x"}}, "pushes the body further"),
        ({"left": {"u": "fixed"}, "right": {"inflow": {"rho": "1e-13 * (p - 5)"}}}, "as p rises"),
        ({"left": {"load": "-1e6 * u_x"}, "right": {"inflow": {"rho": "1e-13 * (5 - p)"}}}, None),
    ],
)
@pytest.mark.filterwarnings("ignore::modelgen.errors.ModelWarning")
def test_a_spring_or_a_leak_with_the_wrong_sign_warns(boundary, cause):
    found = solve("biot", tank(step="100 day", boundary=boundary)).summary["warnings"]
    assert [cause in warning for warning in found] == ([True] if cause else [])


@pytest.mark.parametrize("key", ["load", "p"])
def test_fixed_steps_that_pass_over_a_pulse_warn(key):
    with pytest.warns(ModelWarning, match=rf"right\.{key}: .* pulse near t = 4\.34\d*e\+06"):
        summary = solve("biot", tank({key: f"1e3 * {PULSE}"}, "10 day")).summary
    assert "pulse" in summary["warnings"][0]


def field(**more):
    return {
        "mesh": {"size": [1000, 1000], "cells": [4, 4]},
        "time": {"end": 1000, "step": 500, "scheme": "bdf2"},
        "boundary": {"all": {"u": "roller"}},
        **more,
    }


def test_a_source_far_smaller_than_a_cell_delivers_all():
    disc = "-1 / (pi * 0.15^2) * ((x - 500)^2 + (y - 500)^2 < 0.15^2)"
    assert solve("biot", field(sources={"rho": disc})).history["inflow_rho"][-1] == approx(
        -1000, 1e-4
    )


def test_a_load_and_an_inflow_far_narrower_than_a_facet_arrive_whole():
    strip = "(abs(x - 310) < 0.5)"
    top = {"load": f"1e4 * {strip}", "inflow": {"rho": strip}}
    history = solve("biot", field(boundary={"top": top, "rest": {"u": "roller"}})).history
    assert history["rest.force_y"][-1] == approx(1e4, rel=1e-7)
    assert history["top.inflow_rho"][-1] == approx(1000, rel=1e-7)


def test_a_narrow_source_in_the_unknowns_says_how_much_is_lost():
    case = tank(step="50 day", sources={"rho": "1e-9 * (abs(x - 0.3) < 1e-3) * (1e4 - p)"})
    with pytest.warns(ModelWarning, match=r"sources\.rho: .*100% of it is lost"):
        solve("biot", case)


def test_a_supply_that_is_not_finite_is_refused():
    with pytest.raises(CaseError, match=r"sources\.rho: .* not finite"):
        solve("biot", tank(sources={"rho": "sqrt(x - 0.5)"}))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_leaky_wall_fills_a_tank_exponentially(scheme):
    case = tank({"inflow": {"rho": "1e-12 * (1e3 - p)"}}, "2 day")
    history = solve("biot", case, {"time.scheme": scheme, "time.stabilization": 0}).history
    filled = 1e3 * (1 - np.exp(-1e-12 * history["time"] / (1000 * SOIL.storage)))
    assert history["base.p"] == approx(filled, abs=2)
    assert history["right.inflow_rho"] == approx(1000 * SOIL.storage * history["base.p"], rel=1e-4)
    assert abs(history["defect"][-1]) < 1e-4 * history["exchanged"][-1]


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("spring", [{"load": "-1e7 * u_x"}, {"traction": ["-1e7 * u_x"]}])
def test_a_spring_holds_a_body(scheme, spring):
    case = tank({"load": 1e3}, "25 day")
    changes = {"boundary.left": spring, "parameters.alpha": 0, "time.scheme": scheme}
    history = solve("biot", case, changes | {"time.stabilization": 0}).history
    assert history["base.u_x"][1:] == approx(-1e-4, rel=1e-7)
    assert history["top.u_x"][1:] == approx(-1e-4 - 1e3 / SOIL.oedometric, rel=1e-7)
    assert history["left.force_x"][1:] == approx(1e3, rel=1e-7)


def test_springs_that_leave_a_motion_free_are_refused():
    boundary = {"bottom": {"load": "-1e7 * u_y"}, "top": {"load": 1}}
    with pytest.raises(CaseError, match="free to move rigidly in 1 way"):
        solve("biot", field(boundary=boundary))


def rock(left, right, **more):
    return {
        "parameters": {"a_s": 0, "beta": 0, "k": 1e-12},
        "mesh": {"size": [1], "cells": [10]},
        "time": {"end": 1e4, "step": 5e3, "scheme": "bdf2"},
        "start": "steady",
        "boundary": {"left": {"u": "fixed", **left}, "right": right},
        "probes": {"base": [0], "top": [1]},
        **more,
    }


def test_a_wall_that_convects_and_radiates_balances_conduction():
    cooling = "10 * (293.15 - T) + 5e-8 * (293.15^4 - T^4)"
    history = solve("thermal_biot", rock({"T": 400}, {"inflow": {"T": cooling}, "p": 0})).history
    T = history["top.T"][-1]
    assert approx(10 * (T - 293.15) + 5e-8 * (T**4 - 293.15**4), rel=1e-7) == 2.5 * (400 - T)
    assert history["left.inflow_T"] == approx(2.5 * (400 - T) * history["time"], rel=1e-7)
    assert history["right.inflow_T"] == approx(-history["left.inflow_T"], rel=1e-7)


@pytest.mark.parametrize("inlet", ["inflow", "pressure", "well"])
def test_fluid_that_enters_brings_its_own_temperature(inlet):
    entering = {"inflow_temperature": "30 degC"}
    fed = entering | {"inflow": {"rho": 1e-3}}
    left = {"inflow": fed, "pressure": entering | {"p": 1e3}, "well": {}}[inlet]
    wells = {"well": fed | {"at": [0]}} if inlet == "well" else {}
    # The outlet is given another temperature, which must not matter.
    case = rock(left, {"p": 0, "inflow_temperature": "90 degC"}, wells=wells, start="unloaded")
    changes = {"time.end": 2e7, "time.step": "auto", "parameters.beta": 3e-5}
    history = solve("thermal_biot", case, changes).history
    assert history["top.T"][-1] == approx(303.15, abs=2e-3)
    site = "well" if wells else "left"
    heat, mass = (history[f"{site}.inflow_{name}"] for name in ("T", "rho"))
    # The first kilograms are partly stored in the cell at the inlet, which carries no heat on.
    assert np.diff(heat[mass > 10]) == approx(4180 * 10 * np.diff(mass[mass > 10]), rel=2e-4)
    assert history["energy"][-1] == approx(heat[-1] + history["right.inflow_T"][-1], rel=2e-3)


def test_a_prescribed_velocity_carries_fluid_through_its_wall():
    changes = {"boundary.left": {"v": ["4e-3 * y * (1 - y)", 0]}, "time.end": 2}
    history = solve("brinkman", "channel", changes).history
    assert history["left.inflow_rho"][-1] == approx(2 * 4e-3 / 6, rel=2e-3)
    assert history["mass_rho"] - 1 == approx(history["inflow_rho"], abs=1e-10)
    assert history["right.inflow_rho"][-1] < -0.5 * history["left.inflow_rho"][-1]
