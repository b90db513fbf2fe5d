"""`modelgen check` shows what was read, and finds beforehand what a run would."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from model_files import command
from pytest import approx
from sample_model import SOUND, SPEC

import modelgen
from modelgen.case import load_case
from modelgen.case.geometry import sizes
from modelgen.errors import CaseError, ModelWarning
from modelgen.review import review
from modelgen.review.setup import check_setup
from modelgen.review.survey import Survey

SITE = """
[mesh]
size = [40, 10]
cells = [8, 4]
regions = { sand = "y < 5" }
boundaries = { pad = "y == 10 and x < 15" }
[parameters]
k = { file = "log.csv", coordinates = { depth = "Depth" }, surface = 10 }
[regions.sand]
E = "80 MPa"
[time]
end = "2 day"
step = "1 h"
[boundary.bottom]
u = "fixed"
[boundary.pad]
load = 60
p = { file = "river.csv", unit = "mH2O" }
[wells.pump]
at = [30, 2]
inflow.m = "-1e-6 * (t > 0)"
[probes]
crest = [0, 10]
"""


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("site.toml").write_text(SITE)
    Path("log.csv").write_text("Depth,k_mD\n0,1\n10,1000\n")
    Path("river.csv").write_text("Date;Level (m)\n15.01.2024;2,5\n14.01.2024;2,0\n13.01.2024;1,0\n")


def test_all_that_was_read_is_shown_without_firedrake(site):
    script = "import sys; from modelgen.cli import main\n"
    script += "sys.modules.update(dict.fromkeys(['firedrake', 'ufl', 'mpi4py', 'h5py'])); main()"
    arguments = ["check", "ground", "site.toml", "--plot", "site.svg"]
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    said = re.sub(" +", " ", done.stdout)
    for line in (
        "x from 0 to 40 m, y from 0 to 10 m; volume 400 m^2",
        "pad 15 m load = 60 Pa; p = river.csv",
        "left 10 m no condition, so free of load and sealed",
        "part of top 25 m no condition",
        "Region sand: 32 cells, 200 m^2\n E 8e+07 Pa 80 MPa",
        "'Date', newest first, as 2024-01-13 to 2024-01-15: t from 0 s to 2 day",
        "'Level (m)', in mH2O: 9806.65 to 24516.6 Pa",
        "'k_mD', in mD: 9.86923e-16 to 9.86923e-13 m^2",
    ):
        assert line in said
    assert len(said.splitlines()) < 45
    picture = Path("site.svg").read_text()
    assert all(name in picture for name in ("sand", "pump", "crest", "boundary.pad.p [Pa]"))


def test_warnings_and_errors_reach_the_terminal_and_python(site):
    doubted = command("check", "ground", "site.toml", "--set", "time.end=30 day")
    assert doubted.exit_code == 0
    assert doubted.stderr.count("warning: boundary.pad.p: the table covers only part") == 1
    refused = command("check", "ground", "site.toml", "--set", "boundary.tpo.p=0")
    assert (refused.exit_code, "Did you mean 'top'" in refused.stderr) == (2, True)
    with pytest.warns(ModelWarning):
        found = modelgen.check("ground", "site.toml", {"time.end": "30 day"})
    assert f"warning: {found.warnings[0]}" in str(found)


@pytest.mark.parametrize("size", [[2], [2, 1, 3]])
def test_a_column_and_a_solid_are_drawn(site, size):
    Path("a.toml").write_text(
        f"mesh = {{ size = {size}, cells = {size} }}\ntime = {{ end = 1, step = 1 }}\n"
        f"boundary.left.u = 'fixed'\nprobes.corner = {size}"
    )
    assert command("check", "solid", "a.toml", "--plot", "a.svg").exit_code == 0
    assert all(name in Path("a.svg").read_text() for name in ("corner", "left", "no condition"))


@pytest.mark.parametrize(
    ("mesh", "volume", "area"),
    [
        ({"size": [2, 3, 4], "shape": "tensor"}, 24, 12),
        ({"size": [2, 3], "origin": [1, 0], "symmetry": "axial"}, 24 * np.pi, 18 * np.pi),
        ({"size": [3], "symmetry": "spherical"}, 36 * np.pi, 36 * np.pi),
        ({"size": [3]}, 3, 1),
    ],
)
def test_volumes_and_areas(mesh, volume, area):
    grid = load_case(SOUND, SPEC, {"mesh": mesh | {"cells": [3] * len(mesh["size"])}}).mesh
    assert sizes(grid, grid.cells, grid.dimension).sum() == approx(volume)
    right = grid.exterior[grid.boundaries["right"]]
    assert sizes(grid, right, grid.dimension - 1).sum() == approx(area)


def checked(changes):
    case = load_case(SOUND, SPEC, {"boundary.bottom.u": "fixed", **changes})
    review(case, SPEC)
    check_setup(Survey(case, SPEC))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"regions.clay.K": 1}, "unknown region 'clay'"),
        (
            {"mesh.regions": {"a": "x < 1", "b": "y < 1"}, "regions.a.K": 1, "regions.b.K": 2},
            "overl",
        ),
        ({"boundary.all.T": 1, "boundary.top.T": 2}, "contradicts"),
        ({"boundary.bottom.u": "roller", "boundary.top.load": 1}, "rigidly in 1 way"),
        ({"boundary.bottom": {}, "boundary.top.load": 1}, "rigidly in 3 way"),
        ({"boundary.top.load": "sqrt(t - 1)"}, "not finite"),
        ({"boundary.bottom.load": 1}, "cannot move"),
        ({"probes.a": [2.001, 0]}, "probes.a: .* outside the mesh"),
        ({"wells.a": {"path": [[0, 0], [3, 0]], "inflow": {"rho": 1}}}, "wells.a: .* outside"),
        ({"parameters.E": "1 - x"}, "parameters.E: .* out of range"),
    ],
)
def test_faults_that_need_no_solve(changes, message):
    with pytest.raises(CaseError, match=message):
        checked(changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"boundary.top.inflow.T": "T - 300"}, "more enters as T rises"),
        ({"boundary.top.load": "-1e6 * u_y"}, "pushes the body further"),
        ({"boundary.top.load": 1, "initial.stress.yy": -1}, "put on suddenly"),
        ({"boundary.top.load": {"table": [[0.6, 0], [0.7, 1], [0.8, 0]]}}, "pass over a pulse"),
        ({"solver.petsc.snes_rtol": 0.1}, "has no effect"),
    ],
)
def test_warnings_that_need_no_solve(changes, message):
    with pytest.warns(ModelWarning, match=message):
        checked(changes)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "changes",
    [
        {"boundary.bottom.u": "roller", "boundary.left.u_x": 0, "boundary.top.load": 1},
        {"boundary.bottom.u": "roller", "mesh.symmetry": "axial", "boundary.top.load": 1},
        {"boundary.top.load": "1e6 * u_y", "probes.a": [2, 1]},
    ],
)
def test_a_sound_case_has_none(changes):
    checked(changes)
