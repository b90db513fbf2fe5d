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
