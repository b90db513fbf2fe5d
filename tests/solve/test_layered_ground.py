"""Ground in layers, against solutions in the Laplace transform."""

import json
import sys

import numpy as np
import pytest
import series
from laplace import Soil, column
from layered_column import BIOT, DAY, GROUND, LOAD, MODELS, THICKNESSES, errors, three_layers
from pytest import approx
from shipped import solve
from test_runs import TWO_RANKS, run

from modelgen.errors import CaseError
from modelgen.results import read_history


def test_the_transform_gives_terzaghis_series():
    rock, times = series.Rock(), [1e5, 1e6]
    soil = Soil(40e9, 30e9, 0.6, 160e9, 1.5e-10)
    (base, _), settlement = column([(3e3, soil), (7e3, soil)], lambda s: LOAD / s, times)
    assert np.array([base, settlement]) == approx(np.array(series.terzaghi(rock, 1e4, LOAD, times)))


@pytest.mark.parametrize(
    ("model", "scheme"),
    [("ground", "bdf2"), ("ground", "midpoint"), ("ground", "exact"), ("biot", "bdf2")],
)
def test_three_layers_on_twenty_cells(model, scheme):
    result = solve(model, three_layers(model, scheme=scheme))
    history = result.history
    assert max(errors(model, history)) < 5e-3
    assert abs(history["defect"][-1]) < 1e-5 * history["work"][-1]
    # The displacement and one potential.
    assert result.summary["dofs"] == 41 + 21


@pytest.mark.parametrize("model", MODELS)
def test_second_order_across_jumps(model):
    cases = (three_layers(model, n, scheme="bdf2", step=DAY / n, end=5 * DAY) for n in (10, 20))
    found = np.array([errors(model, solve(model, case).history) for case in cases])
    assert np.log2(found[:-1] / found[1:]).min() > 1.8


def test_each_layer_first_takes_its_own_share_of_a_load():
    case = three_layers("biot", scheme="bdf2", end=10, step=1)
    case["probes"] = {"rock": [1], "clay": [5], "sand": [8.5], "top": [10]}
    history = solve("biot", case, {"mesh.cells": [40]}).history
    for name, values in BIOT.items():
        share = 1 / (1 + (values["K"] + 4 * values["G"] / 3) / values["M"])
        assert history[f"{name}.p"][-1] == approx(share * LOAD, rel=1e-3)


def test_ground_under_standing_water_stays_at_rest():
    water = 9810 * 2.0
    case = three_layers("ground", scheme="midpoint", step=DAY) | {"start": "steady"}
    changes = {"parameters.g": 9.81, "boundary.right.load": water, "boundary.right.p": water}
    history = solve("ground", case, changes).history
    assert history["rock.p"] == approx(9810 * 12, rel=1e-12)
    # Its own weight has compressed it by centimetres.
    assert np.abs(history["top.u_x"]).max() < 1e-14
    solids = sum(h * (1 - v["n"]) for h, v in zip(THICKNESSES, GROUND.values(), strict=True))
    assert history["left.force_x"] == approx(9810 * 12 + 9.81 * 1650 * solids, rel=1e-12)


def test_the_embankment_settles_as_the_transform_says():
    history = solve("ground", "embankment", {"regions.sand.K_w": 2.2e9}).history
    layers = [
        (4, Soil.of_ground(E=80e6, n=0.35, k=1e-12)),
        (4, clay := Soil.of_ground(5e6, k=1e-16)),
    ]
    ramp, late = 30 * DAY, history["time"] > 60 * DAY
    (p, sunk), (p_ago, sunk_ago) = (
        column([*layers, (4, clay)], lambda s: 60e3 / ramp / s**2, history["time"][late] - delay)
        for delay in (0, ramp)
    )
    assert history["clay.p"][late] - 9810 * 4 == approx((p - p_ago)[2], abs=5e-3 * 60e3)
    assert -history["surface.u_x"][late] == approx(sunk - sunk_ago, rel=5e-3)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("regions.rock.E", "80 GPa", "E by region.*the grains are too soft.*, at "),
        ("parameters.K_s", "1 MPa", "K_s = 1000000.*the grains are too soft"),
        ("parameters.nu", 0.5, "nu = 0.5"),
        ("regions.clay.n", 1.2, "regions.clay.n"),
        ("regions.clay.K_w", 0, "K_w by region"),
        ("regions.clay.rho_w", 1020, "regions.clay.rho_w"),
    ],
)
def test_ground_refuses_nonsense(key, value, message):
    with pytest.raises(CaseError, match=message):
        solve("ground", three_layers("ground", scheme="bdf2"), {key: value})


def test_a_coefficient_that_cannot_vary_is_refused_with_the_way_to_write_it():
    with pytest.raises(CaseError, match=r"regions.clay.alpha.*fluid content"):
        solve("biot", three_layers("biot"), {"regions.clay.alpha": 0.7})


def test_incompressible_water_and_grains():
    stiff = {"K_w": 1e30, "K_s": 1e30}
    case = three_layers("ground", scheme="bdf2", end=5 * DAY, step=DAY / 8)
    case |= {"regions": {name: values | {"K_w": 1e30} for name, values in GROUND.items()}}
    history = solve("ground", case, {"parameters.K_s": 1e30}).history
    soils = [Soil.of_ground(**values | stiff) for values in GROUND.values()]
    p, sunk = column(list(zip(THICKNESSES, soils, strict=True)), lambda s: LOAD / s, 5 * DAY)
    assert [history["rock.p"][-1], -history["top.u_x"][-1]] == approx([p[0, 0], sunk[0]], rel=5e-3)


def test_warm_water_rises_through_two_layers_against_conduction():
    flux, conductivities = 5e-7, (3, 1)
    inlet = {"u": "fixed", "inflow": {"m": flux}, "inflow_temperature": 303.15}
    case = {
        "start": "steady",
        "mesh": {"size": [2], "cells": [40], "regions": {"rock": "x < 1"}},
        "parameters": {"k": 1e-12, "k_T": conductivities[1]},
        "regions": {"rock": {"k_T": conductivities[0], "E": 1e9, "n": 0.1, "C": 2e6, "a_s": 1e-5}},
        "time": {"end": 2 * DAY, "step": DAY, "scheme": "bdf2"},
        "boundary": {"left": inlet, "right": {"p": 0, "T": 283.15}},
        "probes": {"base": [0], "interface": [1]},
    }
    history = solve("thermal_ground", case).history
    lower, upper = 4180e3 * flux / np.array(conductivities)
    assert 303.15 - history["interface.T"] == approx(20 * np.exp(-upper), rel=3e-3)
    assert 303.15 - history["base.T"] == approx(20 * np.exp(-upper - lower), rel=5e-3)
    assert history["base.p"] == approx(2 * (9810 + flux * 1e9), rel=1e-5)


def test_two_ranks_under_every_preset(tmp_path):
    cases = {model: three_layers(model, scheme="bdf2", end=2 * DAY) for model in MODELS}
    for case in cases.values():
        # Off the interface, where biot's pressure has two values that differ by p^2 / 2 M.
        case["probes"]["sand"], case["output"] = [7.2], {"fields": 0}
    (tmp_path / "cases.json").write_text(json.dumps(cases))
    presets = ("direct", "factored", "fieldsplit", "paper")
    script = (
        "import json, modelgen\n"
        "for model, case in json.load(open('cases.json')).items():\n"
        f"    for preset in {presets}:\n"
        "        modelgen.run(model, case, {'solver.preset': preset}, output=model + preset)\n"
    )
    run([*TWO_RANKS, sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=900)
    for model, case in cases.items():
        expected = solve(model, case).history
        for preset in presets:
            history = read_history(tmp_path / (model + preset))
            for name in ("rock.p", "sand.p", "top.u_x", "dissipated"):
                assert history[name] == approx(expected[name], rel=1e-5), (model, preset, name)
