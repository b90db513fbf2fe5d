"""Bodies with an axis or a centre, against the classical solutions."""

import numpy as np
import pytest
import series
from laplace import Soil, invert
from pytest import approx
from scipy.special import erfc, exp1, kv
from shipped import solve

from modelgen.errors import CaseError

SAND = {"E": 1e8, "k": 1e-12, "K_w": 2e8}
CLAY = {"E": 3e8, "k": 4e-19}
# Those of thermal_ground: conductivity, capacity, and the expansion of grains and of water.
K_T, C, A_S, A_W = 1.8, 2.8e6, 3e-5, 2e-4


def radial(symmetry, soil, end, start=0, reach=1e3, grading=3e3):
    mesh = {"origin": [start], "size": [reach], "cells": [100], "grading": [grading]}
    return {
        "mesh": mesh | {"symmetry": symmetry},
        "parameters": {"g": 0, **soil},
        "time": {"end": end, "step": end / 100, "scheme": "bdf2"},
        "boundary": {"right": {"p": 0}},
        "probes": {"a": [2]},
    }


def agree(history, expected):
    """Over the last four fifths of the run, within 1% of each column's largest value."""
    late = history["time"] >= history["time"][-1] / 5
    for name, values in expected(history["time"][late]).items():
        assert history[name][late] == approx(values, abs=0.01 * np.abs(values).max()), name


def test_theis_well():
    soil, rate = Soil.of_ground(**SAND), -1e-4
    well = {"wells": {"pump": {"at": [0], "inflow": {"m": rate}}}}
    history = solve("ground", radial("axial", SAND, 2e3) | well).history
    scale = rate / (4 * np.pi * soil.mobility)
    agree(history, lambda t: {"a.p": scale * exp1(2**2 / (4 * soil.diffusivity * t))})
    assert history["pump.inflow_m"][-1] == approx(rate * 2e3)


def test_a_pressurized_borehole():
    """Detournay and Cheng's first two modes, in a hole of radius 1."""
    soil, pressure = Soil.of_ground(**SAND), 1e6
    case = radial("axial", SAND, 100, start=1)
    case["boundary"]["left"] = {"p": pressure, "load": pressure}

    def transform(s):
        wave = np.sqrt(s / soil.diffusivity)
        amplitude = pressure / (s * kv(0, wave))
        swelling = (
            soil.alpha / soil.confined * amplitude * (kv(1, wave) - 2 * kv(1, 2 * wave)) / wave
        )
        return amplitude * kv(0, 2 * wave), (pressure / (2 * soil.G * s) + swelling) / 2

    history = solve("ground", case).history
    agree(history, lambda t: dict(zip(("a.p", "a.u_x"), invert(transform, t), strict=True)))


def test_cryers_sphere():
    soil, load = Soil.of_ground(**SAND, nu=0.1), 1e4
    rock = series.Rock(**soil._asdict())
    case = radial("spherical", SAND | {"nu": 0.1}, 3, reach=1, grading=1) | {"probes": {"a": [0]}}
    history = solve("ground", case, {"boundary.right.load": load}).history
    agree(history, lambda t: {"a.p": series.cryer(rock, 1, load, t)})
    assert history["a.p"].max() > 1.2 * load * rock.skempton


@pytest.mark.parametrize("condition", [{"p": 1}, {"load": 1}, {"inflow": {"m": 1}}, {"u_x": 1}])
def test_the_axis_takes_no_condition(condition):
    case = radial("axial", SAND, 1)
    case["boundary"]["left"] = condition
    with pytest.raises(CaseError, match=r"boundary.left: it lies at radius 0"):
        solve("ground", case)


def pressure_per_kelvin(soil):
    """In confined ground that cannot drain, and that over 1 - (its diffusivity) / (the heat's)."""
    expelled = 0.4 * A_W + (soil.alpha - 0.4) * A_S - soil.alpha * soil.K * A_S / soil.confined
    return expelled / soil.storage / (1 - soil.diffusivity * C / K_T)


def test_booker_and_savvidous_point_source_of_heat():
    soil, power = Soil.of_ground(**CLAY), 30
    well = {"wells": {"heater": {"at": [0], "inflow": {"T": power}}}}
    history = solve("thermal_ground", radial("spherical", CLAY, 3e7, reach=300) | well).history
    history["a.T"] -= 283.15

    def expected(t):
        heat, water = (
            power / (4 * np.pi * K_T * 2) * erfc(2 / np.sqrt(4 * diffusivity * t))
            for diffusivity in (K_T / C, soil.diffusivity)
        )
        return {"a.T": heat, "a.p": pressure_per_kelvin(soil) * (heat - water)}

    agree(history, expected)


def test_the_buried_heater():
    soil, flux = Soil.of_ground(**CLAY), 100

    def transform(s):
        heat, water = (
            flux / (K_T * s * (1 + np.sqrt(s / diffusivity)))
            for diffusivity in (K_T / C, soil.diffusivity)
        )
        return heat, pressure_per_kelvin(soil) * (heat - water)

    history = solve("thermal_ground", "buried_heater").history
    history["wall.T"] -= 283.15
    agree(history, lambda t: dict(zip(("wall.T", "wall.p"), invert(transform, t), strict=True)))
