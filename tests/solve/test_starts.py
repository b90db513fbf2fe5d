"""What a loaded or a steady start takes in, and what it leaves to the run."""

import numpy as np
import pytest
from plain_solver import solver_for
from pytest import approx
from scipy.integrate import quad
from shipped import solve

import modelgen
from modelgen.errors import ModelWarning, SolveError

pytestmark = pytest.mark.filterwarnings("error::modelgen.errors.ModelWarning")
MODULUS = 20e6 * 0.7 / (1.3 * 0.4)
COLUMN = {
    "start": "steady",
    "parameters": {"k": 1e-7, "K_s": 1e30},
    "mesh": {"size": [12], "cells": [6]},
    "time": {"end": 100, "step": 25, "scheme": "bdf2"},
    "boundary": {"left": {"u": "fixed"}},
    "probes": {"top": [12]},
}
PUSH = {"p": 0, "u_x": {"by": "-0.01 * t / 100"}}


@pytest.mark.parametrize(
    "table",
    [
        {"table": [[0, 0], [0, 1e5], [100, 1e5]]},
        {"table": [[-5, 0], [0, 0], [0, 1e5], [100, 1e5]]},
        {"table": [[-5, 0], [0, 1e5], [100, 1e5]], "interpolation": "step"},
    ],
)
def test_a_tables_jump_at_zero_comes_after_the_start(table):
    history = solve("ground", COLUMN, {"boundary.right": {"p": 0, "load": table}}).history
    assert history["top.u_x"][-1] == approx(-1e5 * 12 / MODULUS, rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "borne"),
    [
        ({"stages": [{"end": 100, "boundary": {"right": PUSH}}]}, 0),
        ({"boundary.right": PUSH}, 0),
        ({"boundary.right": {"p": 0, "u_x": {"by": -0.01}}}, 0),
        ({"boundary.right": PUSH, "start": "loaded", "initial.p": "9810 * (12 - x)"}, 0),
        ({"boundary.right.load": 5e4, "stages": [{"end": 100, "boundary": {"right": PUSH}}]}, 5e4),
    ],
    ids=["in a stage", "with no stage", "at once", "loaded", "in place of a load"],
)
def test_a_wall_is_moved_from_where_the_ground_has_settled_to(changes, borne):
    history = solve("ground", COLUMN, changes).history
    assert history["top.u_x"][-1] == approx(-0.01)
    assert history["right.force_x"][0] == approx(-borne, abs=1e-3)
    assert history["right.force_x"][-1] == approx(-borne - MODULUS * 0.01 / 12, rel=1e-3)


def test_such_a_run_resumes(tmp_path):
    changes = {"boundary.right": PUSH}
    solve("ground", COLUMN, changes | {"time.end": 50}, output=tmp_path)
    history = solve("ground", COLUMN, changes, output=tmp_path, resume=True).history
    assert history["top.u_x"] == approx(-1e-4 * history["time"], abs=1e-12)


def test_a_wall_that_the_ground_leans_on_stays_and_is_named():
    walls = {"bottom": {"u": "roller"}, "left": {"u": "roller"}, "top": {"p": 0}}
    case = COLUMN | {"mesh": {"size": [12, 12], "cells": [2, 2]}, "probes": {}, "boundary": walls}
    with pytest.warns(ModelWarning, match="boundary.right: the body leans on this wall"):
        history = solve("ground", case, {"boundary.right.u_x.by": "-1e-4 * t"}).history
    at_rest = 9.81 * 12**2 / 2 * (1000 + 0.3 / 0.7 * 0.6 * 1650)
    assert history["right.force_x"][0] == approx(-at_rest, rel=1e-6)


def test_sealed_soil_keeps_the_water_of_its_initial_suction():
    case = {
        "start": "steady",
        "mesh": {"size": [0.5], "cells": [20]},
        "time": {"end": 1, "step": 1},
        "initial": {"suction": "3000 + 2000 * x"},
        "probes": {"low": [0], "high": [0.5]},
    }
    history = solve("unsaturated", case).history
    held, _ = quad(lambda x: (1 + ((3000 + 2000 * x) / 2725) ** 1.56) ** (1 / 1.56 - 1), 0, 0.5)
    assert history["mass_theta"][0] == approx(0.078 * 0.5 + 0.352 * held, rel=1e-5)
    assert history["low.p"][0] - history["high.p"][0] == approx(9810 * 0.5, rel=1e-6)


SEEPS = {"inflow": {"m": "-1e-12 * max(p, 0)"}}
FED = {"parameters": {"g": 0}, "initial": {"p": -1e4}, "boundary.left.inflow.m": 1e-10}


def test_a_shut_seepage_face_opens_on_the_way_to_the_steady_flow():
    history = solve("ground", COLUMN, FED | {"boundary.right": SEEPS}).history
    assert history["top.p"] == approx(1e-10 / 1e-12, rel=1e-6)


def test_a_solver_says_that_it_cannot_find_that_flow():
    case = COLUMN | {"boundary": {"left": {"u": "fixed", "inflow": {"m": 1e-10}}, "right": SEEPS}}
    module, case = modelgen.build("ground"), case | {"parameters": {"g": 0}}
    with pytest.raises((ModelWarning, SolveError), match=r"are shut|no steady state"):
        solver_for(module, case | {"initial": {"p": -1e4}})
    opened = solver_for(module, case | {"initial": {"p": 1e4}})
    assert opened.fields["mu_m"].dat.data_ro.min() == approx(100, rel=1e-6)


def test_no_water_comes_in_through_a_seepage_face():
    case = {"start": "steady", "mesh": {"size": [2], "cells": [8]}, "time": {"end": 1, "step": 1}}
    changes = {"initial.suction": 1e5, "boundary.left.inflow.theta": "-1e-3 * max(p, 0)"}
    held = 0.078 + 0.352 * (1 + (1e5 / 2725) ** 1.56) ** (1 / 1.56 - 1)
    assert solve("unsaturated", case, changes).history["mass_theta"] == approx(2 * held, rel=1e-5)


def test_sealed_ground_at_rest_keeps_its_pressure():
    history = solve("ground", COLUMN, {"initial.p": "9810 * (13 - x)"}).history
    assert history["top.p"] == approx(9810, rel=1e-6)


SEALED = COLUMN | {"parameters": {"g": 0, "K_s": 1e30}, "time": {"end": 1e9, "step": 1e9}}
STORAGE = 1 / MODULUS + 0.4 / 2.2e9
WELL = {"at": [2], "inflow": {"m": -1e-9}}


@pytest.mark.parametrize(
    "changes",
    [
        {"wells.out": WELL},
        {"wells.out": WELL, "wells.in": {"at": [7], "inflow": {"m": 1.00001e-9}}},
        {"wells.out": WELL, "boundary.right": SEEPS},
    ],
)
def test_a_body_that_is_pumped_and_not_fed_has_no_steady_state(changes):
    with pytest.raises(SolveError, match=r"no steady state.*supplies of m add up to"):
        solve("ground", SEALED, changes)


@pytest.mark.parametrize("k", [1e-18, 1e-15, 1e-9])
def test_supplies_that_cancel_leave_the_sealed_mass(k):
    changes = {"sources.m": f"{1e5 * k} * (x < 3.3)", "boundary.right.inflow.m": -3.3e5 * k}
    changes |= {"parameters.k": k, "mesh.cells": [48]}
    history = solve("ground", SEALED, changes).history
    drop, _ = quad(lambda x: x / 12 * 100 * min(x, 3.3), 0, 12, points=[3.3])
    assert history["top.p"][0] == approx(-drop, rel=1e-3)
    assert history["mass_m"][0] == approx(0, abs=1e-10)


@pytest.mark.parametrize("below", [1e-18, 1e-9])
def test_sealed_ground_keeps_its_initial_content(below):
    changes = {"initial.m": 1e-3, "mesh.regions.low": "x < 8", "regions.low.k": below}
    history = solve("ground", SEALED, changes).history
    assert history["top.p"] == approx(1e-3 / STORAGE, rel=1e-4)


def test_a_level_that_is_lost_in_round_off_is_warned_of():
    changes = {"parameters.k": 1e-9, "boundary.right.inflow.m": "1e-26 * (1e5 - p)"}
    with pytest.warns(ModelWarning, match="round-off sets the level"):
        solve("ground", SEALED, changes)


def test_a_heated_wall_takes_no_water_from_sealed_ground():
    history = solve("thermal_ground", SEALED, {"boundary.right.T": 293.15}).history
    expelled = 0.4 * 2e-4 + 0.6 * 3e-5 - 20e6 / 1.2 * 3e-5 / MODULUS
    assert history["top.p"][0] == approx(10 * expelled / STORAGE, rel=1e-6)


@pytest.mark.parametrize(
    ("leak", "level"), [("sqrt(max(p, 0))", 1e4), ("p * abs(p)^0.25", 100**0.8)]
)
def test_a_leak_may_start_where_its_root_has_no_slope(leak, level):
    changes = {"boundary.left.inflow.m": 1e-10, "boundary.right.inflow.m": f"-1e-12 * {leak}"}
    assert solve("ground", SEALED, changes).history["top.p"] == approx(level, rel=1e-6)


@pytest.mark.parametrize("start", ["loaded", "steady"])
def test_ground_comes_to_rest_behind_a_face_that_opens_within_round_off(start):
    top = {"load": "1e5 * (t > 0)", "inflow": {"m": "-1e-3 * max(p, 0)"}}
    changes = {"parameters.k": 1e-15, "time.end": 1e8, "time.step": 2.5e6, "boundary.right": top}
    result = solve("ground", COLUMN, changes | {"start": start, "initial.p": "9810 * (12 - x)"})
    assert result.summary["steps"] == 40
    assert result.history["top.u_x"][-1] == approx(-1e5 * 12 / MODULUS, rel=1e-6)


def test_the_steady_flow_through_a_dam_is_charnys():
    sides = {"up": "x == 0 and y < 3.2", "tail": "x == 1.62 and y < 0.8"}
    case = {
        "start": "steady",
        "parameters": {"k": 1e-12, "p_e": 1000, "n": 3},
        "mesh": {"size": [1.62, 4], "cells": [4, 10], "boundaries": sides},
        "time": {"end": 1, "step": 1},
        "initial": {"p": "9810 * (2 - y)"},
        "boundary": {
            "up": {"p": "9810 * (3.2 - y)"},
            "tail": {"p": "9810 * (0.8 - y)"},
            "face": {"inflow": {"theta": "-1e-7 * max(p, 0)"}},
        },
    }
    history = solve("unsaturated", case, {"mesh.boundaries.face": "x == 1.62 and y > 0.8"}).history
    flow = 1e-9 * 9810 * (3.2**2 - 0.8**2) / (2 * 1.62)
    assert np.diff(history["up.inflow_theta"]) == approx(flow, rel=0.03)
