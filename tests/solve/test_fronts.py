"""Fields that flow carries faster than they diffuse."""

from functools import cache

import numpy as np
import pytest
from pytest import approx
from shipped import nodal, solve

import modelgen
from modelgen import Dt, Model, div, dot, log


@cache
def tracer():
    """It drifts upwards at unit speed, and hardly diffuses."""
    model = Model("tracer")
    D = model.parameter("D", 1e-6)
    c, j = model.density("c", reference=1), model.velocity("j")
    model.energy(mixing=c * (log(c) - 1), buoyancy=-c * model.height / D)
    model.dissipation(drag=dot(j, j) / (2 * D * c))
    model.constraint(Dt(c) + div(j))
    return modelgen.build(model)


def drift(cells, time, initial=1, inlet=1):
    case = {
        "mesh": {"size": [1], "cells": [cells]},
        "time": {"scheme": "bdf2", **time},
        "initial": {"c": initial},
        "boundary": {"left": {"c": inlet}, "right": {"c": 1}},
    }
    result = modelgen.run(tracer(), case)
    points, values = nodal(result, "c")
    return points[:, 0], values, result.history


@pytest.mark.parametrize(("step", "smearing"), [(0.01, 0.04), (0.1, 0.09)])
def test_a_step_keeps_its_bounds_and_its_mass(step, smearing):
    x, c, history = drift(50, {"end": 0.5, "step": step}, inlet=2)
    assert 0.999 < c.min() < c.max() < 2.001
    assert np.abs(c - (1 + (x < 0.5))).mean() < smearing
    assert history["mass_c"] - history["mass_c"][0] == approx(history["inflow_c"], abs=1e-9)


def test_without_the_limiter_it_overshoots():
    _, c, _ = drift(50, {"end": 0.2, "step": 0.01, "limiter": False}, inlet=2)
    assert c.max() > 2.05


def test_a_smooth_pulse_keeps_second_order():
    errors = []
    for cells in (80, 160):
        time = {"end": 0.2, "step": 0.2 / cells, "lumping": False}
        x, c, _ = drift(cells, time, "1 + exp(-((x - 0.35) / 0.1)**2)")
        errors.append(np.abs(c - 1 - np.exp(-(((x - 0.55) / 0.1) ** 2))).max())
    assert errors[1] < min(1e-3, errors[0] / 3.7)


def test_cold_water_cools_rock_to_its_own_temperature():
    rock = {"G": 6e9, "K": 1e10, "M": 1e10, "alpha": 1, "k": 1e-12, "T0": 357.15}
    case = {
        "parameters": rock | {"a_s": 0, "beta": 0},
        "mesh": {"size": [500], "cells": [25]},
        "time": {"end": "200 day", "step": "2 day"},
        "boundary": {
            "left": {"u": "fixed", "T": "30 degC", "inflow": {"rho": 1e-2}},
            "right": {"p": 0},
        },
        "probes": {"behind": [200]},
    }
    result = solve("thermal_biot", case)
    points, T = nodal(result, "T")
    assert result.history["behind.T"][-1] - 273.15 == approx(30.5, abs=0.51)
    assert result.history["behind.T"].min() > 303.15 - 0.1
    # Ahead of the front, the flow's friction warms the rock.
    warmed = 1e-3 / 1e-12 * 1e-5**2 * 200 * 86400 / 2.5e6
    assert (T.min(), T.max()) == approx((303.15, 357.15 + warmed), abs=0.05)
    # The front moves at the water's heat capacity times its flux, over the rock's heat capacity.
    order = np.argsort(points[:, 0])
    cooled = np.trapezoid(357.15 + warmed - T[order], points[order, 0]) / 54
    assert cooled == approx(4180 * 1e-2 / 2.5e6 * 200 * 86400, rel=0.04)
    assert np.abs(result.history["defect"]).max() < 1e-7 * np.abs(result.history["energy"]).max()
