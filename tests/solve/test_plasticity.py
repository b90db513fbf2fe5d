"""Thresholds and yield criteria, against closed forms."""

import numpy as np
import pytest
from pytest import approx
from shipped import solve

from modelgen.errors import SolveError
from modelgen.results import read_history, read_summary

G, K, H, STRENGTH = 200e9 / 2.6, 200e9 / 1.2, 2e9, 250e6
LIMIT = 2 / np.sqrt(3) * STRENGTH * np.log(2)
ROD = {"mesh.origin": [0], "mesh.size": [1], "mesh.cells": [2], "probes.bore": [1]}


def pressed_rod(loads, **changes):
    """A rod between smooth plates, pressed on its side. Its state is uniform."""
    walls = {"right": {"load": {"table": list(map(list, enumerate(loads)))}}}
    changes = ROD | {"boundary": walls, "time.end": len(loads) - 1} | changes
    return solve("von_mises", "autofrettage", changes).history


# In that rod, the stress along the axis exceeds the radial one by SHARE load - RELIEF plastic_yy.
SHARE, RELIEF = 3 * G / (3 * K + G), 9 * K * G / (3 * K + G)


def test_nothing_moves_below_yield():
    history = pressed_rod([0, 0.999 * STRENGTH / SHARE, -0.999 * STRENGTH / SHARE, 0])
    assert not history["bore.plastic_yy"].any()
    assert not history["dissipated"].any()


@pytest.mark.parametrize("scheme", ["bdf2", "exact"])
def test_the_strain_that_a_load_cycle_leaves(scheme):
    changes = {"time.scheme": scheme, "time.stabilization": 0}
    peak = 1.5 * STRENGTH / SHARE
    history = pressed_rod([0, peak, 0, -peak, 0], **changes)
    plastic = 0.5 * STRENGTH / (RELIEF + H)
    left = -3 * G * plastic / (6 * K + 2 * G)
    assert history["bore.plastic_yy"][[20, 40, 60, 80]] == approx(
        plastic * np.array([1, 1, -1, -1])
    )
    assert history["bore.u_x"][[40, 80]] == approx([left, -left])
    assert history["dissipated"][-1] == approx(3 * STRENGTH * plastic * np.pi, rel=2e-2)
    assert abs(history["defect"]).max() < 1e-8 * history["work"].max()


def test_perzynas_flow_relaxes_the_overstress():
    load = 1.5 * STRENGTH / SHARE
    changes = {"parameters.eta": RELIEF + H, "time.step": 0.02}
    history = pressed_rod([load] * 4, **changes)
    final = 0.5 * STRENGTH / (RELIEF + H)
    expected = final * (1 - np.exp(-history["time"]))
    assert history["bore.plastic_yy"] == approx(expected, abs=5e-4 * final)


def test_an_initial_stress_counts_towards_yield():
    changes = {"initial.stress": {"yy": 0.9 * STRENGTH}}
    history = pressed_rod([0, 0.5 * STRENGTH / SHARE], **changes)
    assert history["bore.plastic_yy"][-1] == approx(0.4 * STRENGTH / (RELIEF + H))


def test_a_load_beyond_collapse_stops_at_the_limit_and_keeps_the_results(tmp_path):
    changes = {"parameters.H": 0, "boundary.left.load": f"{1.17 * LIMIT} * t", "time.end": 1}
    with pytest.raises(SolveError, match="beyond collapse"):
        solve("von_mises", "autofrettage", changes, output=tmp_path)
    assert 1.17 * read_history(tmp_path)["time"][-1] == approx(1, rel=1e-4)
    assert read_summary(tmp_path)["status"] == "failed"


@pytest.mark.parametrize(("hardening", "share"), [(0, 0.98), (H, 1.3)])
def test_a_load_that_turns_takes_few_iterations(hardening, share):
    changes = {"parameters.H": hardening, "boundary.left.load": f"{share * LIMIT} * sin(pi * t)"}
    history = solve("von_mises", "autofrettage", changes).history
    assert history["step"][-1] == 40
    assert history["newton_iterations"].max() < 10


# Mohr and Coulomb's criterion in triaxial compression is q = SLOPE p' + COHESION.
SLOPE, COHESION = 1.2, 1.2 * 10e3 * np.sqrt(3)


def deviator(history):
    return history["middle.stress_xx"] - history["middle.stress_yy"]


def test_the_drained_strength_is_mohr_and_coulombs():
    history = solve("drucker_prager", "triaxial").history
    strength = 100e3 * (3 - 1) + 2 * 10e3 * np.sqrt(3)
    expected = np.minimum(20e6 * 0.02 * history["time"] / 3600, strength)
    assert deviator(history) == approx(expected, abs=1e-5 * strength)


def test_an_undrained_sample_yields_at_its_first_mean_stress_and_then_dilates():
    changes = {"boundary.top": {"u_y": "-1.6 mm * t / 1 h"}}
    changes |= {"parameters.K_w": 1e14, "parameters.K_s": 1e15}
    history = solve("drucker_prager", "triaxial", changes).history
    shear, bulk, strain = 3 * 20e6 / 2.6, 20e6 / 1.2, 0.02 * history["time"] / 3600
    slip = np.maximum(shear * strain - SLOPE * 100e3 - COHESION, 0) / (shear + SLOPE**2 * bulk)
    expected = shear * (strain - slip)
    assert deviator(history) == approx(expected, abs=1)
    assert history["middle.p"] == approx(expected / 3 - SLOPE * bulk * slip, abs=1)


def test_ground_that_is_pulled_apart_stays_at_the_apex():
    walls = {"bottom": {"u_y": 0}, "right": {"u_x": "0.3 mm * t / 1 h"}}
    walls["top"] = {"u_y": "1.6 mm * t / 1 h"}
    changes = {"boundary": walls, "parameters.K_w": 1e5}
    history = solve("drucker_prager", "triaxial", changes).history
    for axis in ("xx", "yy", "zz"):
        assert history[f"middle.stress_{axis}"][-1] == approx(COHESION / SLOPE)
