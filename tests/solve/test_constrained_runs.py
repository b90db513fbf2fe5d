"""Multipliers, fields and supplies under each scheme and preset, resumed, and on two ranks."""

import json
import os
import subprocess
import sys

import pytest
from shipped import CASES, solve
from test_manual import blocks

import modelgen
from modelgen import Identity, Model, det, grad, inner
from modelgen.results import read_history, read_snapshot, read_snapshots

# For each model: its case, the end of a short run, and a name of its own.
SHORT = {
    "biphasic": ("cartilage_creep", 320, "p"),
    "gel": ("gel_bead", 16, "mu"),
    "damage": ("damaged_bar", 1.6, "d"),
    "electrolyte": ("double_layer", 1.6e-7, "phi"),
    "two_phase": ("capillary_rise", 8e4, "head_oil"),
    "tumour": ("spheroid", 0.16, "p"),
}


def short(model):
    case, end, _ = SHORT[model]
    cells = 30 if model == "tumour" else 12
    changes = {"mesh.cells": [cells], "time.end": end, "time.step": end / 8, "time.scheme": "exact"}
    return case, changes | {"time.stabilization": 0.01}


def assert_alike(history, expected, share):
    scale = max(abs(expected[name]).max() for name in ("work", "exchanged", "dissipated"))
    for name in ("energy", "dissipated", "stabilized", "work", "exchanged"):
        assert history[name] == pytest.approx(expected[name], abs=share * scale), name


@pytest.mark.filterwarnings("ignore:.*Use a shorter step")
@pytest.mark.parametrize("model", SHORT)
def test_the_exact_law_holds_across_a_checkpoint(model, tmp_path):
    (case, changes), (_, end, name) = short(model), SHORT[model]
    whole = solve(model, case, changes).history
    solve(model, case, changes | {"time.end": end * 5 / 8}, output=tmp_path)
    resumed = solve(model, case, changes, output=tmp_path, resume=True).history
    assert_alike(resumed, whole, 1e-9)
    turnover = max(abs(whole[account]).max() for account in ("work", "exchanged", "dissipated"))
    assert abs(resumed["defect"]).max() < 1e-10 * turnover
    column = next(column for column in whole if column.endswith(f".{name}"))
    assert resumed[column] == pytest.approx(whole[column], rel=1e-7)
    assert name in read_snapshot(read_snapshots(tmp_path)[-1][1]).point_data


ON_RANKS = """
import json, sys, modelgen
for model, (case, changes) in json.loads(sys.argv[1]).items():
    modelgen.run(model, case, changes, output=f"{sys.argv[2]}/{model}")
"""


@pytest.mark.filterwarnings("ignore:.*Use a shorter step")
def test_two_ranks_agree_with_one(tmp_path):
    runs = {model: short(model) for model in ("damage", "electrolyte", "two_phase")}
    runs["stokes"] = "cavity", {"mesh.cells": [4, 4]}
    files = {model: (f"{CASES / case}.toml", changes) for model, (case, changes) in runs.items()}
    command = [sys.executable, "-c", ON_RANKS, json.dumps(files), tmp_path]
    subprocess.run(["mpiexec", "-n", "2", *command], env=os.environ, check=True, timeout=900)
    for model, run in runs.items():
        assert_alike(read_history(tmp_path / model), solve(model, *run).history, 1e-8)


@pytest.fixture(scope="module")
def rubber():
    model = Model("rubber")
    F = Identity + grad(model.displacement("u", finite=True))
    model.energy(elastic=model.parameter("G", 1e6) / 2 * (inner(F, F) - 3))
    model.constraint(det(F), equals=1)
    return modelgen.build(model)


@pytest.mark.parametrize("preset", ["direct", "factored", "fieldsplit", "paper"])
def test_rubber_is_squeezed_by_a_load_that_follows_it(rubber, preset):
    """In plane strain the stretches are s and 1 / s, and the load is G (1 / s^2 - s^2)."""
    load = 1e6 * (0.8**-2 - 0.8**2)
    walls = {"left": {"u": "roller"}, "bottom": {"u": "roller"}, "top": {"load": f"{load} * t"}}
    case = {
        "mesh": {"size": [1, 1], "cells": [2, 2]},
        "time": {"end": 1, "step": 0.5, "scheme": "bdf2"},
        "boundary": walls,
        "probes": {"corner": [1, 1]},
        "solver": {"preset": preset},
    }
    history = modelgen.run(rubber, case).history
    assert (history["corner.u_x"][-1], history["corner.u_y"][-1]) == pytest.approx((0.25, -0.2))
    assert history["corner.p"][-1] == pytest.approx(1e6 / 0.8**2)


def test_a_large_model_with_a_multiplier_is_solved_directly(monkeypatch):
    monkeypatch.setattr("modelgen.runtime.linear.presets.FACTORED_FROM", 0)
    assert solve("biphasic", *short("biphasic")).summary["preset"] == "direct"


def test_the_examples_of_the_manual():
    examples = [code for _, language, code in blocks("fields.md") if language == "python"]
    assert examples
    for code in examples:
        exec(code, {})
