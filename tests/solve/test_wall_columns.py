"""The flow through each wall and the force on it."""

import numpy as np
import pytest
from meshes import polygon
from pytest import approx
from series import Rock
from shipped import solve

ROCK = Rock()
SIDES = ("left", "right", "bottom", "top")


def oedometer(top, **more):
    walls = {"left": {"u": "roller"}, "right": {"u": "roller"}, "bottom": {"u": "fixed"}}
    return {
        "mesh": {"size": [2, 1], "cells": [2, 2]},
        "time": {"end": 10, "step": 1, "stabilization": 0},
        "boundary": walls | {"top": top},
        **more,
    }


def forces(history, wall):
    return np.array([history[f"{wall}.force_{axis}"] for axis in "xy"])


@pytest.mark.parametrize("scheme", ["midpoint", "bdf2", "exact"])
@pytest.mark.parametrize("top", [{"load": "100 * t"}, {"plate": "200 * t"}])
def test_each_wall_bears_the_total_stress_at_the_time_of_the_row(scheme, top):
    history = solve("biot", oedometer(top), {"time.scheme": scheme}).history
    load, lame = 100 * history["time"], ROCK.undrained_bulk - 2 * ROCK.G / 3
    lateral = load * lame / (lame + 2 * ROCK.G)
    expected = [
        (lateral, 0 * load),
        (-lateral, 0 * load),
        (0 * load, 2 * load),
        (0 * load, -2 * load),
    ]
    for wall, force in zip(SIDES, expected, strict=True):
        assert forces(history, wall) == approx(np.array(force), abs=1e-3), wall


def test_forces_balance_under_loads_that_bend_and_kink():
    top = {"traction": ["30 * x * sin(t / 3)", "-10 * min(t, 6)^2"], "p": 0}
    history = solve("biot", oedometer(top, sources={"u": [0, "-t^2"]})).history
    time = history["time"]
    assert history["top.force_x"] == approx(60 * np.sin(time / 3), abs=1e-7)
    total = sum(forces(history, wall) for wall in SIDES)
    assert total == approx(np.array([0 * time, 2 * time**2]), abs=1e-5)


def test_the_force_of_a_prescribed_displacement_does_not_overshoot_its_kink():
    history = solve("biot", oedometer({"u_y": "-1e-9 * min(t, 5)"})).history
    undrained = ROCK.undrained_bulk + 4 * ROCK.G / 3
    expected = -2e-9 * undrained * np.minimum(history["time"], 5)
    assert history["top.force_y"] == approx(expected, rel=1e-6)


def test_rollers_that_meet_at_an_angle_each_bear_a_normal_force(tmp_path):
    corners = [(0, 0), (2, 1), (1, 2), (-0.5, 2)]
    sides = {"first": [0], "second": [3], "free": [1, 2]}
    walls = {"first": {"u": "roller"}, "second": {"u": "roller"}, "free": {"load": 100}}
    mesh = {"file": polygon(tmp_path / "wedge.msh", corners, sides, (2, 2))}
    history = solve("biot", oedometer({}, mesh=mesh, boundary=walls), {"time.end": 1}).history
    assert forces(history, "first")[:, -1] == approx([-100, 200], rel=1e-7)
    assert forces(history, "second")[:, -1] == approx([200, 50], rel=1e-7)


def test_a_wall_counts_all_that_happens_on_it_whichever_table_says_so():
    case = oedometer({"load": 10}, start="steady")
    case["mesh"]["boundaries"] = {"footing": "y > 0.99 and x < 1"}
    case["boundary"] |= {"footing": {"load": 100}, "all": {"p": "1e3 * (2 - x)"}}
    history = solve("biot", case).history
    assert history["footing.force_y"] == approx(-110)
    assert history["top.force_y"] == approx(-120)
    assert history["all.force_y"] == approx(0, abs=1e-6)
    assert history["all.inflow_rho"] == approx(0, abs=1e-12)


def test_flow_through_each_wall_is_darcys():
    case = oedometer({}, start="steady", output={"probe": ["flow_v"]}, probes={"a": [0.7, 0.4]})
    result = solve("biot", case, {"boundary.left.p": 1e3, "boundary.right.p": 0})
    history, flux = result.history, 1000 * ROCK.mobility * 1e3 / 2
    assert history["left.inflow_rho"] == approx(flux * history["time"], rel=1e-8)
    assert history["right.inflow_rho"] == approx(-flux * history["time"], rel=1e-8)
    assert history["a.flow_v_x"] == approx(flux, rel=1e-8)
    assert list(history)[13:20] == [
        *("a.p", "a.rho", "a.u_x", "a.u_y", "a.flow_v_x", "a.flow_v_y", "left.inflow_rho")
    ]
    units = result.summary["units"]
    assert [
        units[name] for name in ("left.inflow_rho", "top.force_y", "energy", "a.u_y", "stress")
    ] == [*("kg/m", "N/m", "J/m", "m", "Pa")]
