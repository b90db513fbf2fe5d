"""Automatic steps, and steps that fail."""

import numpy as np
import pytest
import series
from pytest import approx
from shipped import solve

from modelgen.errors import ModelWarning, SolveError
from modelgen.results import read_history, read_summary


@pytest.mark.parametrize("scheme", ["midpoint", "bdf2"])
def test_the_error_follows_the_tolerance(scheme):
    steps = []
    for tolerance in (1e-3, 1e-5):
        changes = {"time.step": "auto", "time.tolerance": tolerance, "time.scheme": scheme}
        changes |= {"mesh.cells": [400], "time.end": 1e7, "output.fields": 0}
        history = solve("biot", "terzaghi", changes).history
        late = history["time"] > 1e5
        base, _ = series.terzaghi(series.Rock(), 1e4, 1e4, history["time"][late])
        # The tolerance is of one step's error. Their sum goes with its power 2/3.
        assert history["base.p"][late] == approx(base, abs=6976 * tolerance ** (2 / 3) / 3)
        steps.append(len(history["time"]))
    assert 2 * steps[0] < steps[1] < 8 * steps[0]


def test_automatic_steps_land_on_output_times_and_kinks():
    changes = {
        "time.step": "auto",
        "output.times": [3.3e5],
        "boundary.right.load": "min(t / 7, 1e4)",
    }
    times = solve("biot", "terzaghi", changes).history["time"]
    assert {7e4, 3.3e5, 1e6} <= set(times)


def test_a_few_long_steps_do_not_lag_silently():
    changes = {"time.step": 1 / 6}
    with pytest.warns(ModelWarning, match="lags its load"):
        assert solve("solid", "cantilever", changes).summary["warnings"]


def test_a_step_that_fails_is_retried_smaller():
    changes = {"time.step": 2, "time.end": 2, "parameters.U": -5}
    history = solve("reactive", "well_mixed", changes).history
    assert len(history["time"]) > 2
    assert history["time"][-1] == 2
    assert history["vessel.a"].min() > -0.01


def test_a_density_that_runs_out_is_reported_with_time_field_and_place(tmp_path):
    case = {
        "mesh": {"size": [1], "cells": [4]},
        "time": {"end": 2, "step": 0.3},
        "sources": {"rho": -1},
    }
    with pytest.raises(
        SolveError, match=r"step \d+, from t = (0\.99|1\b).*rho is out of its range at \("
    ):
        solve("porous_medium", case, output=tmp_path)
    assert read_summary(tmp_path)["status"] == "failed"
    history = read_history(tmp_path)
    assert history["mass_rho"] == approx(1 - history["time"], abs=1e-12)
    assert np.isin([0.3, 0.6], history["time"]).all()


def test_newton_that_cannot_converge_says_why():
    with pytest.raises(SolveError, match=r"step 1, from t = 0.*MAX_IT"):
        solve("biot", "terzaghi", {"solver.petsc.snes_max_it": 0})


def test_an_option_that_petsc_does_not_know_is_not_ignored():
    with pytest.warns(ModelWarning, match="did not use ksp_rtoll"):
        solve("biot", "terzaghi", {"solver.petsc.ksp_rtoll": 1e-3, "time.end": 1e4})
