"""Lumping prevents an overshoot at first, and leaves no error behind."""

import pytest
import series
from pytest import approx
from shipped import solve

COARSE = {"mesh.cells": [6], "time.step": 5e4, "time.stabilization": 0, "output.fields": 0}


@pytest.mark.parametrize("scheme", ["midpoint", "bdf2"])
@pytest.mark.parametrize("start", [0, 1e6])
def test_late_pressures_are_as_good_as_without_it(scheme, start):
    changes = {"time.scheme": scheme, "boundary.right.load": f"1e4 * step(t - {start})"}
    base = solve("biot", "terzaghi", COARSE | changes | {"time.end": start + 6e6}).history["base.p"]
    exact, _ = series.terzaghi(series.Rock(), 1e4, 1e4, [6e6])
    # Six cells alone are 0.6% low, and lumping that is not moved back makes that 2.2%.
    assert base[-1] == approx(exact[0], rel=7e-3)
    assert base.max() <= 6976.75


def test_a_run_resumes_while_the_lumping_of_a_second_jump_fades(tmp_path):
    changes = COARSE | {"boundary.right.load": "1e4 * (1 + step(t - 5e5))", "time.end": 1e6}
    whole = solve("biot", "terzaghi", changes).history
    solve("biot", "terzaghi", changes | {"time.end": 6.5e5}, output=tmp_path)
    resumed = solve("biot", "terzaghi", changes, output=tmp_path, resume=True).history
    assert resumed["surface.u_x"] == approx(whole["surface.u_x"], rel=1e-7)


HEATED = {
    "mesh": {"size": [10], "cells": [10]},
    "time": {"end": 60, "step": 3},
    "boundary": {
        "left": {"u": "fixed"},
        "right": {"load": "1 MPa * min(t / 30 s, 1)", "p": 0, "T": "40 degC"},
    },
    "probes": {"a": [5]},
}


def test_water_that_heat_has_driven_out_is_not_moved_back_before_that_heat():
    result = solve("thermal_biot", HEATED, {"parameters.k": "1 mD"})
    assert result.summary["lumping"]
    # That of a fine mesh. Ten cells without lumping are 0.4% above it.
    assert result.history["a.p"][-1] == approx(6.456e5, rel=5e-3)


def test_tight_rock_keeps_its_undrained_pressure_while_the_lumping_of_heat_fades():
    changes = {"parameters.k": 1e-26, "time.end": 4e6, "time.step": 2e5, "boundary.right.load": 0}
    changes |= {"boundary.left.T": "40 degC", "probes.a": [1]}
    history = solve("thermal_biot", HEATED, changes).history
    modulus = 40e9 + 4 / 3 * 30e9
    per_kelvin = (3e-5 - 0.6 * 40e9 * 2.4e-5 / modulus) / (1 / 160e9 + 0.6**2 / modulus)
    assert history["a.p"][1:] == approx(per_kelvin * (history["a.T"][1:] - 293.15), rel=0.02)
