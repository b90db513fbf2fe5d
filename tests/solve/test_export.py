"""`modelgen export`: its scripts run without modelgen, and agree with `run`."""

import ast
import csv
import os
import subprocess
import sys

import numpy as np
import pytest
from meshes import polygon
from model_files import PREAMBLE, SOUND, command
from pytest import approx
from shipped import CASES

import modelgen
from modelgen.errors import CaseError, ModelWarning

WITHOUT_MODELGEN = "import runpy, sys; sys.modules['modelgen'] = None; runpy.run_path('script.py')"
FOOTING = {"mesh.cells": [6, 6], "time.step": 0.05, "time.end": 1.2, "output.times": [0.33]}
PLAIN = {"time.lumping": False, "time.limiter": False, "solver.petsc.snes_stol": 1e-11}
COLUMN = {"mesh": {"size": [1], "cells": [8]}, "probes": {"inside": [0.4], "end": [1]}}
HELD = {"left": {"u": "fixed"}}
SEEPING = COLUMN | {
    "start": "steady",
    "parameters": {"g": 0},
    "time": {"end": 1e5, "step": 2e4},
    "boundary": {
        "left": {"u": "fixed", "inflow": {"m": 1e-9}},
        "right": {"load": "t / 100", "inflow": {"m": "-1e-12 * max(p, 0)"}},
    },
}
TRIALS = {
    "a steady flow through a face that is open": ("ground", SEEPING | {"initial": {"p": 1e4}}),
    "layers in SI, from rest, with a table and a leak": (
        "ground",
        {
            "start": "steady",
            "mesh": {
                "size": [4, 10], "cells": [4, 5], "grading": [1, 0.5], "symmetry": "axial",
                "regions": {"sand": "y < 4"}, "boundaries": {"tank": "y > 9.99 and x < 2"},
            },
            "regions": {"sand": {"E": "80 MPa", "k": 1e-12}},
            "time": {"end": "6 day", "step": "1 day", "scheme": "bdf2"},
            "boundary": {
                "bottom": {"u": "fixed", "inflow": {"m": "1e-12 * (98.1 kPa - p)"}},
                "right": {"u": "roller"},
                "top": {"p": 0},
                "tank": {"load": {"table": [[0, 0], ["3 day", "50 kPa"]]}},
            },
            "sources": {"m": "1e-10 * sin(t / 9 day) * y / 1 m"},
            "probes": {"clay": [0.7, 7.7]},
            "output": {"probe": ["stress", "w"]},
        },
    ),
    "a pressure that follows the temperature": (
        "thermal",
        COLUMN | {
            "time": {"end": 0.3, "step": 0.05, "stabilization": 0},
            "boundary": {"left": {"u": "fixed", "T": "1 + t"}, "right": {"p": 1, "load": "9 * t"}},
        },
    ),
    "a jump, a curved law, and the exact scheme": (
        "powerlaw",
        COLUMN | {
            "time": {"end": 0.6, "step": 0.1, "scheme": "exact"},
            "initial": {"p": "1 + x"},
            "boundary": HELD | {"right": {"p": "2 + t", "load": "20 * (t > 0.25)"}},
        },
    ),
    "plastic flow": (
        "von_mises",
        COLUMN | {
            "time": {"end": 1, "step": 0.125},
            "boundary": HELD | {"right": {"u_x": "0.005 * t"}},
            "output": {"probe": ["stress", "plastic_xx"]},
        },
    ),
}  # fmt: skip


def assert_agrees(folder, model, case, changes):
    (folder / "script.py").write_text(modelgen.export(model, case, changes), encoding="utf-8")
    lint = ["check", "--isolated", "--select", "E,F,W", "--line-length", "100", "script.py"]
    for arguments in (["-m", "ruff", *lint], ["-c", WITHOUT_MODELGEN]):
        done = subprocess.run(
            [sys.executable, *arguments], cwd=folder, env=os.environ, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
    names, *rows = csv.reader((folder / "history.csv").read_text("utf-8").splitlines())
    expected = modelgen.run(model, case, changes).history
    probes = tuple(f"{name.partition('.')[0]}." for name in names[1:])
    assert sorted(names) == sorted(["time", *(n for n in expected if n.startswith(probes))])
    for name, column in zip(names, np.array(rows, dtype=float).T, strict=True):
        kind = name.partition(".")[2].partition("_")[0]
        alike = (np.ptp(expected[n]) for n in names if n.partition(".")[2].startswith(kind))
        assert column == approx(expected[name], rel=1e-9, abs=1e-6 * max(alike)), name
    assert (folder / "fields.pvd").read_text().count("<DataSet") > 1


def test_the_papers_footing(tmp_path):
    assert_agrees(tmp_path, "powerlaw", CASES / "footing_roller.toml", FOOTING)


def test_the_footing_has_only_what_it_needs(tmp_path):
    arguments = "export", "powerlaw", CASES / "footing_roller.toml", "-o", tmp_path / "footing.py"
    assert command(*arguments).exit_code == 0
    text = (tmp_path / "footing.py").read_text()
    assert len(text.splitlines()) < 180
    assert "def midpoint" in text
    assert not any(word in text for word in ("backward", "exact", "energy_of", "P.", "invert"))


@pytest.mark.parametrize("trial", TRIALS)
def test_a_script_agrees_with_a_run(tmp_path, trial):
    assert_agrees(tmp_path, *TRIALS[trial], PLAIN)


def test_a_mesh_from_a_file_goes_into_the_script(tmp_path):
    corners, sides = [(0, 0), (2, 0), (1.5, 1), (0, 1)], {"base": [0], "slope": [1], "back": [3]}
    polygon(tmp_path / "bank.msh", corners, sides, (3, 3))
    case = {
        "mesh": {"file": str(tmp_path / "bank.msh"), "regions": {"core": "x < 0.8"}},
        "regions": {"core": {"E": 5}},
        "time": {"end": 1, "step": 0.2, "stabilization": 0},
        "boundary": {"base": {"u": "fixed"}, "back": {"u": "roller"}, "slope": {"load": "t * y"}},
        "probes": {"crest": [1, 1]},
    }
    assert_agrees(tmp_path, "solid", case, {})
    with pytest.raises(CaseError, match=r"boundary.slope.u: .* not normal to an axis"):
        modelgen.export("solid", case, {"boundary.slope": {"u": "roller"}})


def test_a_script_says_what_it_lacks():
    with pytest.warns(ModelWarning, match="lumps the storage"):
        text = modelgen.export("biot", CASES / "terzaghi.toml")
    about = " ".join(ast.get_docstring(ast.parse(text)).split())
    assert "halves a step that fails" in about
    assert "lumps the storage" in about


@pytest.mark.parametrize(
    ("model", "case", "keys"),
    [
        ("ground", "pumped_well", ["time.step", "wells.pump"]),
        ("ground", "staged_embankment", ["stages"]),
        ("biot", "mandel", ["boundary.top.plate"]),
        ("ideal_gas", "swirl_space", ["manufactured"]),
    ],
)
def test_what_a_script_cannot_hold_is_refused_by_name(tmp_path, model, case, keys):
    result = command("export", model, CASES / f"{case}.toml", "-o", tmp_path / "script.py")
    assert result.exit_code == 2
    assert all(f"{key}: a script cannot" in result.stderr for key in keys)
    assert not list(tmp_path.iterdir())


def test_an_export_replaces_no_other_file(tmp_path):
    (tmp_path / "mine.py").write_text("x = 1\n")
    result = command("export", "solid", CASES / "cantilever.toml", "-o", tmp_path / "mine.py")
    assert (result.exit_code, (tmp_path / "mine.py").read_text()) == (2, "x = 1\n")


def test_text_stays_text_and_a_model_may_have_the_scripts_names(tmp_path):
    odd = 'a""" \'\\ {{ 7 }} fields(x) padded(y) ## é); import os #'
    text = PREAMBLE + SOUND + f"model.energy(more=model.parameter('mesh', 1, doc={odd!r}) * rho**3)"
    for old, new in (("u", "new"), ("rho", "dt"), ("k", "rate")):
        text = text.replace(f'("{old}"', f'("{new}"')
    (tmp_path / "trial.py").write_text(text, encoding="utf-8")
    wall = f"{odd}\nimport os"
    case = {
        "mesh": {"size": [1], "cells": [4], "boundaries": {wall: "x > 0.9"}},
        "time": {"end": 1, "step": 0.2, "stabilization": 0},
        "boundary": {"left": {"new": "fixed"}, wall: {"load": "t / 10", "dt": 1}},
        "probes": {odd: [0.3]},
    }
    assert_agrees(tmp_path, tmp_path / "trial.py", case, {})
    tree = ast.parse((tmp_path / "script.py").read_text("utf-8"))
    imported = {
        alias.name for n in ast.walk(tree) if isinstance(n, ast.Import) for alias in n.names
    }
    assert imported == {"csv", "numpy"}


def test_a_steady_start_behind_a_shut_face_is_refused():
    with pytest.raises(CaseError, match="at which the walls are open"):
        modelgen.export("ground", SEEPING | {"initial": {"p": -1e4}})
