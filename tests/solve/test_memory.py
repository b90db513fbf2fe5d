"""The manual's materials with memory, and internal variables in whole runs."""

import sys
from functools import cache

import numpy as np
import pytest
from meshes import meshing
from pytest import approx
from shipped import CASES, module, solve
from sympy import Abs
from test_manual import blocks
from test_runs import TWO_RANKS, assert_same, run

import modelgen
from modelgen import Dt, Model, dev, div, dot, grad, inner, norm, sqrt, sym
from modelgen.errors import ModelWarning
from modelgen.results import read_history, read_snapshot, read_snapshots

G, K = 100, 200


@cache
def manual():
    """The models on the page, by name."""
    found = {}
    for _, _, code in blocks("memory.md"):
        exec(code, names := {})
        found[names["model"].name] = names["model"]
    return found


def strained(model, strain, end=1, step=0.05, scheme="bdf2", **more):
    """A confined bar of unit length. Returns its history, and its axial less its lateral stress."""
    case = {
        "mesh": {"size": [1], "cells": [1]},
        "time": {"end": end, "step": step, "scheme": scheme, "stabilization": 0},
        "boundary": {"left": {"u": "fixed"}, "right": {"u_x": strain}},
        "probes": {"end": [1]},
        "output": {"probe": ["stress"]},
    }
    history = modelgen.run(model, case | more).history
    assert abs(history["defect"]).max() <= 1e-7 * abs(history["work"]).max()
    return history, history["end.stress_xx"] - history["end.stress_yy"]


def test_every_model_of_the_manual_builds():
    assert [modelgen.build(model).SPEC.name for model in manual().values()] == list(manual())


@pytest.mark.parametrize("scheme", ["bdf2", "exact"])
def test_isotropic_hardening_raises_the_yield_stress_both_ways(scheme):
    cycle = {"table": [[0, 0], [1, 0.02], [2, -0.02]]}
    history, stress = strained(manual()["isotropic_hardening"], cycle, end=2, scheme=scheme)
    out = (2 * G * 0.02 - 1) / (3 * G + 20)
    back = (2 * G * 0.04 - 2 * (1 + 20 * out)) / (3 * G + 20)
    assert history["end.a"][[20, 40]] == approx([out, out + back])
    assert stress[[20, 40]] == approx([1 + 20 * out, -1 - 20 * (out + back)])


def test_garofalos_law_relaxes_a_stress():
    history, stress = strained(manual()["garofalo"], 0.01, end=4, step=0.02)
    expected = 2 * np.arctanh(np.tanh(1) * np.exp(-3 * G * 1e-3 * history["time"]))
    assert stress[1:] == approx(expected[1:], rel=2e-4)


def test_cam_clay_follows_its_normal_compression_line():
    ball = {
        "mesh": {"size": [1], "cells": [1], "symmetry": "spherical"},
        "boundary": {"right": {"load": {"table": [[0, 0], [1, 3], [2, 0.5]]}}},
    }
    history, _ = strained(manual()["cam_clay"], None, end=2, **ball)
    compaction = 0.02 * np.log(3)
    expected = -np.array([3 / K + compaction, 0.5 / K + compaction]) / 3
    assert history["end.u_x"][[20, 40]] == approx(expected)


def salt():
    model = Model("salt")
    u = model.displacement("u")
    creep, slip = (model.internal(name, shape="deviatoric") for name in ("creep", "slip"))
    elastic = dev(sym(grad(u))) - creep - slip
    model.energy(elastic=G * inner(elastic, elastic) + K / 2 * div(u) ** 2)
    model.dissipation(norton=0.75 * 10 * (sqrt(2 / 3) * norm(Dt(creep))) ** (4 / 3))
    model.dissipation(friction=sqrt(2 / 3) * norm(Dt(slip)))
    return model


def test_creep_in_series_with_slip_relaxes_from_the_yield_stress():
    history, stress = strained(salt(), "0.02 * min(t / 0.01, 1)", end=4, step="auto")
    held = history["time"] >= 0.01
    expected = (1 + 2 * 3 * G * 1e-3 * (history["time"][held] - 0.01)) ** -0.5
    assert stress[held] == approx(expected, rel=3e-3)


@pytest.mark.parametrize("load", [0, 0.09, -0.3])
def test_a_reaction_waits_for_its_threshold(load):
    model = Model("threshold")
    u, swelling = model.displacement("u"), model.density("swelling", reference=0)
    r, elastic = model.reaction_rate("r"), div(u) - swelling
    model.energy(elastic=elastic**2 / 2 + inner(dev(grad(u)), dev(grad(u))) * 3 / 4)
    model.dissipation(plastic=0.05 * Abs(r) + r**2 / 2)
    model.constraint(Dt(swelling), equals=r)
    walls = {"left": {"u": "fixed"}, "right": {"load": load}}
    history, _ = strained(model, None, step=0.02, boundary=walls)
    expected = max(-load - 0.1, 0) * (1 - np.exp(-history["time"] / 2))
    assert history["end.swelling"] == approx(expected, rel=2e-3, abs=1e-14)


def test_plastic_work_heats_the_body():
    model = Model("warming", extends=manual()["isotropic_hardening"])
    T, q = model.temperature("T", reference=1), model.heat_flux("q")
    model.energy(heat=-T * (modelgen.log(T) - 1))
    model.dissipation(fourier=dot(q, q) / (2 * T))
    history, _ = strained(model, "0.02 * t", scheme="exact")
    assert history["end.T"][-1] - 1 == approx((2 * G * 0.02 - 1) / (3 * G + 20), rel=1e-6)


def widened_tube(model, path, **options):
    """The pressure that keeps a tube of radii 1 and 2 flowing, over the exact limit."""
    with meshing(path, 2, MeshSizeMax=0.3, **options) as drawn:
        outer, inner_ = (drawn.occ.addDisk(0, 0, 0, radius, radius) for radius in (2, 1))
        ring, _ = drawn.occ.cut([(2, outer)], [(2, inner_)])
        drawn.occ.intersect(ring, [(2, drawn.occ.addRectangle(0, 0, 0, 3, 3))])
        drawn.occ.synchronize()
        drawn.addPhysicalGroup(2, [tag for _, tag in drawn.getEntities(2)], name="steel")
    walls = {"bore": "x^2 + y^2 < 1", "cuts": "min(x, y) < 1e-9"}
    case = {
        "parameters": {"H": 0},
        "mesh": {"file": str(path), "boundaries": walls},
        "time": {"end": 1, "step": 0.1, "scheme": "bdf2"},
        "boundary": {"cuts": {"u": "roller"}, "bore": {"u": ["0.05 * t * x", "0.05 * t * y"]}},
    }
    history = modelgen.run(model, case).history
    power = np.diff(history["work"])[-1] / (0.005 * np.pi / 2)
    return power / (2 / np.sqrt(3) * 250e6 * np.log(2))


@pytest.mark.parametrize(("quads", "mixed"), [(0, False), (1, False), (1, True)])
def test_a_tube_in_the_plane_does_not_lock(tmp_path, quads, mixed):
    model = manual()["mixed_von_mises"] if mixed else module("von_mises")
    options = {"RecombineAll": quads, "RecombinationAlgorithm": 3}
    assert widened_tube(model, tmp_path / "tube.msh", **options) == approx(1, abs=0.01)


def test_a_flow_that_is_no_small_strain_is_warned_of():
    with pytest.warns(ModelWarning, match="may be a collapse"):
        solve("von_mises", "autofrettage", {"boundary.left.load": "5e8 * t", "time.end": 1})


def test_two_ranks_resume_a_plastic_run_with_regions(tmp_path):
    changes = {"mesh.regions.liner": "x < 0.12", "regions.liner.strength": 2e8, "time.step": 0.25}
    whole = solve("von_mises", "autofrettage", changes)
    solve("von_mises", "autofrettage", changes | {"time.end": 1}, output=tmp_path)
    options = [part for key, value in changes.items() for part in ("--set", f"{key}={value}")]
    command = [sys.executable, "-m", "modelgen", "run", "von_mises", CASES / "autofrettage.toml"]
    run([*TWO_RANKS, *command, *options, "-o", tmp_path, "--resume"], check=True, timeout=900)
    assert_same(read_history(tmp_path), whole.history, rel=1e-6)
    snapshot = read_snapshot(read_snapshots(tmp_path)[-1][1])
    plastic = snapshot.cell_data["plastic"][0].reshape(-1, 3, 3)
    centres = whole.field("plastic").dat.data_ro.reshape(20, 2, 3, 3).mean(axis=1)
    assert np.sort(plastic[:, 0, 0]) == approx(np.sort(centres[:, 0, 0]), abs=1e-9)
    assert plastic[:, 0, 0].min() < -1e-3
