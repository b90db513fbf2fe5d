"""Linear Biot in SI units, against the series of Terzaghi, Mandel and Cryer."""

import shutil

import gmsh
import numpy as np
import pytest
import series
from pytest import approx
from series import Rock
from shipped import CASES, nodal, solve

ROCK, LOAD = Rock(), 1e4


def test_the_series_give_the_published_values():
    assert np.ravel(series.terzaghi(ROCK, 1e4, LOAD, [1e6])) == approx(
        [6162.39, 9.47276e-4], rel=1e-5
    )
    assert np.ravel(series.mandel(ROCK, 8e3, 1e3, LOAD, [1e6])) == approx(
        [3744.17, -1.188245e-4], rel=1e-5
    )
    assert series.cryer(ROCK, 1e3, LOAD, [1.0]) == approx(LOAD * ROCK.skempton, rel=1e-2)


@pytest.mark.parametrize("scheme", ["midpoint", "bdf2", "exact"])
@pytest.mark.parametrize("step", [1e4, "auto"])
def test_terzaghi(scheme, step):
    history = solve("biot", "terzaghi", {"time.scheme": scheme, "time.step": step}).history
    late = history["time"] >= 2e4
    base, settlement = series.terzaghi(ROCK, 1e4, LOAD, history["time"][late])
    assert history["base.p"][0] == 0
    assert history["base.p"][1] == approx(6976.74, rel=1e-4)
    assert history["base.p"][late] == approx(base, rel=2e-3)
    assert -history["surface.u_x"][late] == approx(settlement, rel=2e-3)
    assert history["work"][-1] == approx(LOAD * settlement[-1], rel=2e-3)
    assert abs(history["defect"][-1]) < 1e-5 * history["work"][-1]


@pytest.mark.parametrize("step", [1e5, 1e6, 1e7])
def test_a_sudden_load_does_not_ring(step):
    history = solve("biot", "terzaghi", {"time.step": step, "time.end": 40 * step}).history
    settlement = -history["surface.u_x"]
    assert np.diff(settlement).min() > -1e-6 * settlement[-1]
    assert np.diff(history["base.p"][1:]).max() < 1e-5 * LOAD


def test_a_load_that_comes_later_is_met_at_its_time():
    changes = {"boundary.right.load": "1e4 * step(t - 123456)", "time.end": 1123456}
    history = solve("biot", "terzaghi", changes).history
    (before,) = np.flatnonzero(np.isclose(history["time"], 123456))
    assert not history["base.p"][: before + 1].any()
    assert history["base.p"][before + 1] == approx(6976.74, rel=1e-4)
    assert history["base.p"][-1] == approx(6162.39, rel=1e-3)


def test_a_ramp_that_no_step_resolves_does_not_ring():
    history = solve("biot", "terzaghi", {"boundary.right.load": "1e4 * tanh(t / 10)"}).history
    assert history["base.p"][1:5] == approx(6976.74, rel=1e-3)


def column(cells, shape="simplex"):
    return {
        "mesh": {"size": [400.0] * (len(cells) - 1) + [4000.0], "cells": cells, "shape": shape},
        "time": {"end": 1e5, "step": 2e3},
        "boundary": {
            "top": {"load": LOAD, "p": 0},
            "bottom": {"u": "fixed"},
            "rest": {"u": "roller"},
        },
        "probes": {"base": [0.0] * len(cells), "top": [0.0] * (len(cells) - 1) + [4000.0]},
    }


@pytest.mark.parametrize(
    ("cells", "shape"),
    [([3, 30], "simplex"), ([2, 30], "tensor"), ([2, 2, 30], "simplex"), ([1, 1, 30], "tensor")],
)
def test_terzaghi_on_every_cell_and_without_overshoot(cells, shape):
    history = solve("biot", column(cells, shape)).history
    base, settlement = series.terzaghi(ROCK, 4000, LOAD, [1e5])
    assert history["base.p"][-1] == approx(base[0], rel=5e-3)
    assert -history[f"top.u_{'xyz'[len(cells) - 1]}"][-1] == approx(settlement[0], rel=5e-3)

    for steps in (1, 5):
        early = solve("biot", column(cells, shape), {"time.step": 1e-3, "time.end": steps * 1e-3})
        assert nodal(early, "p")[1].max() == approx(6976.74, rel=1e-2)


def test_without_lumping_the_pressure_overshoots():
    changes = {"time.step": 1e-3, "time.end": 1e-3, "time.lumping": False}
    assert nodal(solve("biot", "terzaghi", changes), "p")[1].max() > 1.1 * 6976.74


def test_mandel_with_its_overshoot():
    history = solve("biot", "mandel").history
    centre, plate = series.mandel(ROCK, 8e3, 1e3, LOAD, history["time"][1:])
    assert history["centre.p"][1:] == approx(centre, rel=5e-3)
    assert history["corner.u_y"][1:] == approx(plate, rel=5e-3)
    assert history["centre.p"].max() > 1.03 * 4460.97


def test_cryer_with_its_overshoot(tmp_path):
    gmsh.initialize(interruptible=False)
    try:
        gmsh.open(str(CASES / "cryer.geo"))
        gmsh.model.mesh.generate(3)
        gmsh.write(str(tmp_path / "cryer.msh"))
    finally:
        gmsh.finalize()
    shutil.copy(CASES / "cryer.toml", tmp_path)
    history = solve("biot", tmp_path / "cryer.toml").history
    centre = series.cryer(ROCK, 1e3, LOAD, history["time"][1:])
    assert history["centre.p"][1:] == approx(centre, abs=1e-2 * LOAD * ROCK.skempton)
    assert history["centre.p"].max() == approx(centre.max(), rel=1e-2)
    assert centre.max() > 1.1 * LOAD * ROCK.skempton


@pytest.mark.parametrize("preset", ["direct", "fieldsplit"])
def test_other_units_give_the_same_answer_in_the_same_iterations(preset):
    km, day, mpa = 1e3, 86400, 1e6
    rock = {"G": 30e9 / mpa, "K": 40e9 / mpa, "M": 160e9 / mpa, "rho0": 1}
    other = {
        "parameters": rock | {"k": 1.5e-13 / km**2, "eta": 1e-3 / mpa / day},
        "mesh.size": [0.4, 4],
        "time": {"end": 1e5 / day, "step": 2e3 / day},
        "boundary.top.load": LOAD / mpa,
        "probes.top": [0, 4],
    }
    case = column([3, 30]) | {"solver": {"preset": preset}}
    si, scaled = solve("biot", case).history, solve("biot", case, other).history
    assert scaled["base.p"] * mpa == approx(si["base.p"], rel=1e-6)
    assert scaled["top.u_y"] * km == approx(si["top.u_y"], rel=1e-6)
    for count in ("newton_iterations", "linear_iterations"):
        assert scaled[count].sum() == approx(si[count].sum(), rel=0.2)


def test_a_load_of_one_pascal_keeps_its_digits():
    small, usual = (
        solve("biot", "terzaghi", {"boundary.right.load": p}).history for p in (1, LOAD)
    )
    assert small["base.p"] * LOAD == approx(usual["base.p"], rel=1e-4)
    assert small["energy"] * LOAD**2 == approx(usual["energy"], rel=1e-3)


def test_poissons_ratio_near_a_half_does_not_lock():
    rock = Rock(G=40e9 * 3 * (1 - 2 * 0.499) / (2 * (1 + 0.499)))
    history = solve("biot", "mandel", {"parameters.G": rock.G}).history
    centre, plate = series.mandel(rock, 8e3, 1e3, LOAD, history["time"][1:])
    assert history["centre.p"][1:] == approx(centre, rel=1e-2)
    assert history["corner.u_y"][1:] == approx(plate, rel=1e-2)
    assert history["newton_iterations"].mean() < 4


@pytest.mark.parametrize(("lower", "upper", "end"), [(1e-12, 1e-18, 2e5), (1e-18, 1e-12, 1e5)])
def test_layers_whose_permeabilities_differ_a_million_times(lower, upper, end):
    case = {
        "mesh": {"size": [5], "cells": [100], "regions": {"upper": "x > 3"}},
        "parameters": {"k": lower},
        "regions": {"upper": {"k": upper}},
        "time": {"end": end, "step": "auto"},
        "boundary": {"left": {"u": "fixed"}, "right": {"load": LOAD, "p": 0}},
        "probes": {"base": [0]},
        "output": {"times": [end / 4]},
    }
    history = solve("biot", case).history
    initial = LOAD * ROCK.loading_efficiency
    layers = [ROCK.storage] * 2, [lower * 1e3, upper * 1e3], [3, 2]
    expected = series.two_layers(*layers, initial, [end / 4, end])
    assert np.interp([end / 4, end], history["time"], history["base.p"]) == approx(
        expected, rel=1e-2
    )
    assert expected[-1] < 0.5 * initial
