"""Ground at rest, and conditions that change in stages."""

import json
import sys

import numpy as np
import pytest
from pytest import approx
from series import Rock
from shipped import solve
from test_boundaries import turned_strip
from test_runs import TWO_RANKS, assert_same, run
from test_wells import layers

from modelgen.errors import CaseError, ModelWarning, SolveError
from modelgen.results import read_history

SHALE = Rock(G=6e9, K=1e10, M=1e10, alpha=0.8)
SCHEMES = ["midpoint", "bdf2", "exact"]


def in_situ(**more):
    return {
        "parameters": {"G": 6e9, "K": 1e10, "M": 1e10, "alpha": 0.8, "k": 1e-19},
        "initial": {"p": "10 MPa"},
        "mesh": {"size": [100], "cells": [20]},
        "time": {"end": "10 day", "step": "1 day"},
        "probes": {"base": [0], "top": [100]},
        "boundary": {"left": {"u": "fixed"}, "right": {"load": "25 MPa", "p": "10 MPa"}},
        "output": {"probe": ["stress_xx", "total_stress"]},
        **more,
    }


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("start", ["loaded", "steady"])
def test_ground_at_rest_stays_at_rest(start, scheme):
    result = solve("biot", in_situ(start=start), {"time.scheme": scheme})
    history = result.history
    assert history["base.p"] == approx(1e7, rel=1e-12)
    assert history["top.u_x"] == approx(0, abs=1e-13)
    assert history["base.stress_xx"] == approx(-17e6, rel=1e-10)
    assert history["left.force_x"] == approx(25e6, rel=1e-10)
    assert not result.summary["warnings"]


def test_a_sudden_load_over_an_initial_pressure_says_how_to_start_at_rest():
    with pytest.warns(ModelWarning, match='start = "loaded"'):
        solve("biot", in_situ(), {"time.end": "1 day"})
    assert not solve("biot", in_situ(start="unloaded"), {"time.end": "1 day"}).summary["warnings"]


def test_layers_under_their_weight_and_standing_water_stay_at_rest():
    case = {
        "start": "steady",
        "mesh": {"size": [10, 100], "cells": [1, 10], "regions": {"clay": "y > 60"}},
        "regions": {"clay": {"G": 1e7, "K": 2e7, "k": 1e-17}},
        "time": {"end": "1 year", "step": "auto"},
        "boundary": {"top": {"p": "50 kPa", "load": "50 kPa"}, "rest": {"u": "roller"}},
        "probes": {"base": [5, 0], "top": [5, 100]},
    }
    history = solve("gravity", case).history
    assert history["base.p"] == approx(5e4 + 9.81e5, rel=1e-4)
    assert np.ptp(history["base.p"]) < 1e-4
    assert history["top.u_y"] == approx(0, abs=1e-11)


def test_only_what_is_added_after_the_start_moves_the_ground():
    case = in_situ(start="loaded")
    history = solve("biot", case, {"boundary.right": {"load": "25e6 + 1e3 * (t > 0)"}}).history
    undrained = SHALE.oedometric + SHALE.alpha**2 * SHALE.M
    assert history["top.u_x"][-1] == approx(-1e3 * 100 / undrained, rel=2e-3)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_an_initial_stress_bears_the_load_and_stores_its_work(scheme):
    changes = {"initial.stress.xx": "-17 MPa", "time.scheme": scheme, "time.stabilization": 0}
    changes["boundary.right"] = {"load": "25 MPa + 1 kPa * t / 10 day"}
    history = solve("biot", in_situ(start="loaded"), changes).history
    assert history["base.total_stress_xx"] == approx(-25e6 - 1e2 * np.arange(11), abs=1e-2)
    # Only the water is strained at the start.
    assert history["energy"][0] == approx(100 * 1e7**2 / (2 * SHALE.M), rel=1e-3)
    assert abs(history["defect"][-1]) < 1e-3 * history["work"][-1]


def test_the_steady_state_of_a_sealed_body_keeps_its_mass():
    case = in_situ(start="steady", initial={"p": "2e3 * x / 100"}, boundary={"all": {"u": "fixed"}})
    assert solve("biot", case).history["base.p"] == approx(1e3, rel=1e-6)
    with pytest.raises(SolveError, match=r"no steady state.*more enter"):
        solve("biot", case, {"sources.rho": -1e-9})


def fill(**more):
    """Ten metres of clay that has weight, and 10 kPa put on it."""
    return {
        "parameters": {"E": 1e7},
        "mesh": {"size": [10], "cells": [20]},
        "time": {"end": 1e9, "step": 1e8},
        "boundary": {"left": {"u": "fixed"}, "right": {"load": "1e4 * (t > 0)", "p": 0}},
        "probes": {"base": [0], "top": [10]},
        **more,
    }


FIRST_STAGE = [{"end": 1e9, "boundary": {"right": {"load": 1e4, "p": 0}}}]
PUMP = {"at": [5], "inflow": {"m": "-1e-9 * (t < 5e8)"}}
HYDROSTATIC = {"p": "9810 * (10 - x)"}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({}, "settling under that weight"),
        ({"start": "loaded"}, "settling under that weight"),
        ({"start": "steady", "stages": FIRST_STAGE}, r"stages\[0\].boundary.right.load: .*before"),
        ({"start": "steady", "wells": {"pump": PUMP}}, "run for ever"),
        ({"start": "steady", "initial": {"stress": {"yy": "5e3 * (10 - x)"}}}, "a tension"),
    ],
)
def test_a_start_that_is_likely_not_the_one_meant_warns(changes, cause):
    with pytest.warns(ModelWarning, match=cause):
        assert len(solve("ground", fill(**changes)).summary["warnings"]) == 1


@pytest.mark.parametrize(
    "changes",
    [
        {"start": "steady"},
        {"start": "loaded", "initial": HYDROSTATIC | {"stress": {"yy": "-5e3 * (10 - x)"}}},
        {"parameters": {"E": 1e7, "g": 0}},
    ],
)
def test_a_site_at_rest_settles_by_its_load_alone_and_does_not_warn(changes):
    result = solve("ground", fill(**changes))
    assert result.history["top.u_x"][-1] == approx(-1e4 * 10 * 1.3 * 0.4 / (0.7 * 1e7), rel=1e-4)
    assert not result.summary["warnings"]


def test_a_load_that_is_borne_already_rests_on_the_skeleton_where_no_pressure_is_given():
    changes = {"parameters.g": 0, "boundary.right.load": 1e4}
    history = solve("ground", fill(start="loaded"), changes).history
    assert history["base.p"] == approx(0, abs=1e-6)
    assert history["top.u_x"] == approx(0, abs=1e-12)


SAMPLE = Rock(G=1e7, K=2e7, M=2e9, alpha=1)


def plane_strain_test(top):
    """A sample consolidates under a cell pressure; its drain closes; and it is sheared."""
    return {
        "parameters": {"G": 1e7, "K": 2e7, "M": 2e9, "alpha": 1, "k": 1e-11},
        "mesh": {"size": [1, 1], "cells": [2, 2]},
        "time": {"step": 10, "scheme": "bdf2"},
        "boundary": {
            "left": {"u": "roller"},
            "bottom": {"u": "roller"},
            "right": {"load": 100},
            "top": {"load": 100, "p": 0},
        },
        "stages": [
            {"end": 100},
            {"end": 200, "boundary": {"top": top}},
            {"end": 300, "sources": {"rho": 0}},
        ],
        "probes": {"corner": [1, 1]},
    }


CONSOLIDATED = -100 / (2 * (SAMPLE.K + SAMPLE.G / 3))


@pytest.mark.parametrize(
    ("top", "start"),
    [
        ({"u_y": {"by": "-1e-8 * (t - 100)"}}, "unloaded"),
        ({"u_y": f"{CONSOLIDATED} - 1e-8 * (t - 100)"}, "unloaded"),
        ({"u_y": "-1e-8 * (t - 100)"}, "steady"),
    ],
)
def test_a_sample_consolidates_and_is_then_sheared_undrained(top, start):
    history = solve("biot", plane_strain_test(top), {"start": start}).history
    later, settled = history["time"] >= 100, CONSOLIDATED * (start == "unloaded")
    strain = -1e-8 * (history["time"][later] - 100)
    assert history["corner.u_y"][later] == approx(settled + strain, abs=1e-11)
    lame = SAMPLE.undrained_bulk - 2 * SAMPLE.G / 3
    volume = strain * 2 * SAMPLE.G / (lame + 2 * SAMPLE.G)
    assert history["corner.p"][later] == approx(-SAMPLE.M * volume, abs=1e-3)
    axial = lame * volume + 2 * SAMPLE.G * strain
    assert history["top.force_y"][later] == approx(axial - 100, rel=1e-5)
    assert np.ptp(history["top.inflow_rho"][later]) == 0


@pytest.mark.parametrize("top", [{"u": "fixed"}, {"u": "roller"}, {"plate": 100}])
def test_a_later_support_takes_the_wall_where_it_is(top):
    history = solve("biot", plane_strain_test(top)).history
    assert history["corner.u_y"][10:] == approx(CONSOLIDATED, rel=1e-5)


def test_a_later_oblique_roller_takes_the_wall_where_it_is(tmp_path):
    rotation, case = turned_strip(tmp_path, 0.6)
    case["stages"] = [{"end": 0.5}, {"end": 1, "boundary": {"top": {"u": "roller"}}}]
    case["probes"] = {"top": list(rotation @ (0.5, 1))}
    history = solve("anisotropic", case, {"time.scheme": "bdf2"}).history
    across = rotation[:, 1] @ [history["top.u_x"], history["top.u_y"]]
    assert across[5] < -1e-3
    assert across[5:] == approx(across[5], rel=1e-9)


@pytest.mark.parametrize("stop", [50, 100, 150, 250])
def test_a_staged_run_resumes_from_any_stage(tmp_path, stop):
    case = plane_strain_test({"u_y": {"by": "-1e-10 * (t - 100)^2"}}) | {"start": "loaded"}
    case["time"] = {"step": 10, "stabilization": 0.01}
    begun = {"stages": case["stages"][: 1 + (stop > 100) + (stop > 200)], "time.end": stop}
    solve("biot", case, begun, output=tmp_path)
    resumed = solve("biot", case, output=tmp_path, resume=True).history
    assert_same(resumed, solve("biot", case).history, rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stages": [{"end": 100}, {"end": 200}]}, r"stages\[1\]\.boundary\.top"),
        ({"output.probe": ["stress"]}, "columns cannot change"),
    ],
)
def test_a_stage_that_has_begun_and_the_columns_cannot_change(tmp_path, changes, message):
    case = plane_strain_test({"u": "fixed"})
    solve("biot", case, {"time.end": 110}, output=tmp_path)
    with pytest.raises(CaseError, match=message):
        solve("biot", case, changes, output=tmp_path, resume=True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stages": [{"end": 2}, {"end": 1}]}, r"stages\[1\]\.end: .*above 2"),
        ({"stages": {"end": 2}}, r"\[\[stages\]\]"),
        ({"stages": [{"end": 1, "parameters": {}}]}, "unknown key 'parameters'"),
        ({"stages": [{"end": 1}, {"end": 2, "boundary": {"tpo": {}}}]}, r"stages\[1\].*'tpo'"),
        ({"stages": [{"end": 1}, {"end": 2, "boundary": {"left": {}}}]}, "free to move rigidly"),
        ({"initial.stress.xz": 1}, "cannot bear this shear"),
        ({"start": "rest"}, "unloaded, loaded, steady"),
        ({"output.probe": ["strss"]}, "Did you mean 'stress'"),
    ],
)
def test_mistakes_in_any_stage_are_refused_at_once(tmp_path, changes, message):
    with pytest.raises(CaseError, match=message):
        solve("biot", plane_strain_test({}), changes, output=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_three_ranks_give_one_ranks_wells_stages_and_forces(tmp_path):
    site = layers(50)
    site["mesh"]["boundaries"] = {"drain": "abs(y - 50) < 1e-6"}
    site["wells"]["corner"] = {"at": [25, 75], "inflow": {"rho": "1e-7 * t * (50 - p)"}}
    site["boundary"] = {"bottom": {"load": "-1e9 * u_y"}, "left": {"u": "roller", "p": 0}}
    top = {"load": "1e3 * (abs(x - 5 * t) < 3)"}
    site["stages"] = [{"end": 5}, {"end": 10, "boundary": {"drain": {"p": 0}, "top": top}}]
    site["sources"] = {"rho": "1e-4 * exp(-((x - 50)^2 + (y - 25)^2))"}
    cases = {"site": site, "sample": plane_strain_test({"u_y": {"by": "-1e-8 * (t - 100)"}})}
    (tmp_path / "cases.json").write_text(json.dumps(cases))
    script = (
        "import json, modelgen\n"
        "for name, case in json.load(open('cases.json')).items():\n"
        "    modelgen.run('biot', case, output=name)\n"
    )
    expected = {name: solve("biot", case).history for name, case in cases.items()}
    run([*TWO_RANKS[:-1], "3", sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=900)
    for name in cases:
        assert_same(read_history(tmp_path / name), expected[name], rel=1e-6)
