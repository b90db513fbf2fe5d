"""Results, checkpoints and MPI, through real processes."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from model_files import command
from pytest import approx
from shipped import CASES, solve
from test_boundaries import turned_strip

from modelgen.errors import InputError, SolveError
from modelgen.results import read_history, read_snapshots, read_summary

ROOT = Path(__file__).parents[2]
STORED = Path(__file__).parent / "format_1"
TERZAGHI = [sys.executable, ROOT / "generated" / "biot.py", CASES / "terzaghi.toml"]
TWO_RANKS = ["mpiexec", "-n", "2"]
# MPI has added to this process's own environment, and a child would take that for its own.
run = partial(subprocess.run, env=os.environ)


def assert_same(found, expected, rel=1e-7):
    assert found["step"].tolist() == list(range(len(expected["step"])))
    for name in expected.keys() - {"newton_iterations", "linear_iterations", "defect", "exchanged"}:
        noise = 1e-9 if name.endswith(".p") else 1e-16
        if ".force_" in name:
            noise = rel * max(np.abs(expected[n]).max() for n in expected if ".force_" in n)
        assert found[name] == approx(
            expected[name], abs=rel * np.abs(expected[name]).max() + noise
        ), name


def test_what_a_run_writes(tmp_path):
    import vtk
    from vtk.util.numpy_support import vtk_to_numpy

    result = solve("biot", "mandel", {"output.fields": 2, "time.end": 1e5}, output=tmp_path)
    assert list(read_history(tmp_path))[:13] == [
        *(
            "step",
            "time",
            "dt",
            "energy",
            "dissipated",
            "stabilized",
            "work",
            "exchanged",
            "defect",
        ),
        *("mass_rho", "inflow_rho", "newton_iterations", "linear_iterations"),
    ]
    assert_same(read_history(tmp_path), result.history, rel=0)
    assert read_summary(tmp_path) == result.summary
    times, files = zip(*read_snapshots(tmp_path), strict=True)
    assert times == (0, 5e4, 1e5)
    # ParaView reads a collection with this parser, and each of its files with this reader.
    parser = vtk.vtkXMLDataParser()
    parser.SetFileName(str(tmp_path / "fields.pvd"))
    assert parser.Parse()
    assert parser.GetRootElement().GetAttribute("type") == "Collection"
    collection = parser.GetRootElement().FindNestedElementWithName("Collection")
    entries = [
        collection.GetNestedElement(i) for i in range(collection.GetNumberOfNestedElements())
    ]
    assert [float(entry.GetAttribute("timestep")) for entry in entries] == [0, 5e4, 1e5]
    assert tuple(tmp_path / entry.GetAttribute("file") for entry in entries) == files
    reader = vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(files[-1]))
    reader.Update()
    grid = reader.GetOutput()
    pressure = vtk_to_numpy(grid.GetPointData().GetArray("p"))
    assert pressure[grid.FindPoint((0, 0, 0))] == approx(result.history["centre.p"][-1])
    total = vtk_to_numpy(grid.GetCellData().GetArray("total_stress"))
    assert total[:, 4].mean() == approx(-1e4, rel=1e-2)

    assert command("plot", tmp_path, "--field", "stress_yy", "--scale", 1e6).exit_code == 0
    assert (
        (tmp_path / "history.png").stat().st_size > 1e4 < (tmp_path / "fields.png").stat().st_size
    )
    assert "Did you mean 'rho'" in command("plot", tmp_path, "--field", "rh0").stderr


def test_results_are_replaced_only_when_asked(tmp_path):
    short = {"time.end": 3e4}
    solve("biot", "terzaghi", output=tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        solve("biot", "terzaghi", short, output=tmp_path)
    assert read_summary(tmp_path)["steps"] == 100
    solve("biot", "terzaghi", short, output=tmp_path, overwrite=True)
    assert len(list((tmp_path / "fields").iterdir())) == len(read_snapshots(tmp_path)) == 4
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("scheme", ["midpoint", "bdf2", "exact"])
def test_a_later_end_keeps_the_first_stabilization(tmp_path, scheme):
    changes = {"time.scheme": scheme, "time.end": 2e5}
    solve("biot", "terzaghi", changes | {"time.end": 1e5}, output=tmp_path)
    resumed = solve("biot", "terzaghi", changes, output=tmp_path, resume=True).history
    assert_same(resumed, solve("biot", "terzaghi", changes | {"time.stabilization": 0.1}).history)


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        ("biot", {"parameters.k": 1e-13}, r"parameters\.k: it was 1\.5e-13"),
        ("biot", {"mesh.cells": [101]}, "another mesh"),
        ("biot", {"time.end": 1e4}, "already reached"),
        ("tait", {}, "other physics"),
    ],
)
def test_a_checkpoint_of_something_else_is_refused(tmp_path, model, changes, message):
    solve("biot", "terzaghi", {"time.end": 3e4}, output=tmp_path)
    before = (tmp_path / "history.csv").read_bytes()
    with pytest.raises(InputError, match=message):
        solve(model, "terzaghi", changes, output=tmp_path, resume=True)
    assert (tmp_path / "history.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("stop", "ranks"), [(signal.SIGINT, []), (signal.SIGTERM, []), (signal.SIGKILL, TWO_RANKS)]
)
def test_a_stopped_run_resumes_to_the_same_end(tmp_path, stop, ranks):
    changes = {"time.step": "auto", "time.tolerance": 1e-5, "output.checkpoint_every": 7}
    expected = solve("biot", "terzaghi", changes).history
    arguments = [
        *TERZAGHI,
        "-o",
        tmp_path,
        *(f"--set={key}={value}" for key, value in changes.items()),
    ]
    with subprocess.Popen(arguments, env=os.environ, stderr=subprocess.PIPE, text=True) as process:
        history = tmp_path / "history.csv"
        while process.poll() is None and not (
            history.exists() and history.read_bytes().count(b"\n") > 20
        ):
            time.sleep(0.01)
        process.send_signal(stop)
        errors = process.communicate()[1]
    if stop != signal.SIGKILL:
        assert process.returncode == 1
        assert "--resume" in errors
    assert len(read_history(tmp_path)["step"]) < len(expected["step"])
    run([*ranks, *arguments, "--resume"], check=True, timeout=600)
    assert_same(read_history(tmp_path), expected, rel=1e-5)
    assert len(read_snapshots(tmp_path)) == 11


def test_a_full_disk_loses_nothing(tmp_path, monkeypatch):
    calls, sync = iter(range(10**6)), os.fsync

    def fills_up(descriptor):
        if next(calls) > 14:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        sync(descriptor)

    changes = {"output.checkpoint_every": 7}
    with monkeypatch.context() as patch, pytest.raises(SolveError, match=r"(?s)No space.*--resume"):
        patch.setattr(os, "fsync", fills_up)
        solve("biot", "terzaghi", changes, output=tmp_path)
    resumed = solve("biot", "terzaghi", changes, output=tmp_path, resume=True)
    assert_same(resumed.history, solve("biot", "terzaghi").history)


def test_what_format_1_stored_still_opens(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    stored = read_summary(tmp_path)
    assert stored["steps"] == 3
    later = {"time.end": 1e6}
    resumed = solve("biot", tmp_path / "case.toml", later, output=tmp_path, resume=True).history
    fresh = solve("biot", stored["case"], later).history
    assert list(resumed) == list(read_history(STORED)) == list(fresh)[: len(resumed)]
    # Its masses stay those of the fixed domain, into which the settling wall pushes fluid.
    fixed_domain = {name: resumed.pop(name) for name in ("mass_rho", "inflow_rho")}
    assert fixed_domain["mass_rho"] - 1e7 == approx(fixed_domain["inflow_rho"], abs=1e-7)
    assert np.diff(fixed_domain["inflow_rho"][1:]) == approx(-0.013, abs=0.005)
    # It keeps the lumping that it began with, so it ends as it would have without a break.
    unbroken = {
        "energy": 4.3285855,
        "work": 9.5895943,
        "dissipated": 1.1727466,
        "base.p": 6041.5354,
    }
    assert {name: resumed[name][-1] for name in unbroken} == approx(unbroken, rel=1e-7)
    assert resumed["time"].tolist() == fresh["time"].tolist()


def test_two_ranks_give_one_ranks_answer_under_every_preset(tmp_path):
    """With rollers at an angle, and with a rigid plate."""
    _, strip = turned_strip(tmp_path, 0.6)
    strip["mesh"]["file"] = str(strip["mesh"]["file"])
    mandel = solve("biot", "mandel", {"time.end": 5e4}).summary["case"]
    problems = {"anisotropic": strip, "biot": mandel}
    expected = {model: solve(model, case).history for model, case in problems.items()}
    (tmp_path / "cases.json").write_text(json.dumps(problems))
    presets = ("direct", "factored", "fieldsplit", "paper")
    script = (
        "import json, modelgen\n"
        "for model, case in json.load(open('cases.json')).items():\n"
        f"    for preset in {presets}:\n"
        "        modelgen.run(model, case, {'solver.preset': preset}, output=model + preset)\n"
    )
    run([*TWO_RANKS, sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=900)
    for model in problems:
        for preset in presets:
            assert read_summary(tmp_path / (model + preset))["ranks"] == 2
            assert_same(read_history(tmp_path / (model + preset)), expected[model], rel=1e-6)


def test_a_mistake_under_mpi_is_one_message_and_status_2(tmp_path):
    arguments = [*TWO_RANKS, *TERZAGHI, "-o", tmp_path, "--set", "probes.far=[-5]"]
    result = run(arguments, capture_output=True, text=True, timeout=600)
    assert result.returncode == 2
    assert result.stderr.count("error: probes.far") == 1
    assert "Traceback" not in result.stderr


def test_a_sweep_runs_each_value(tmp_path):
    result = command(
        "sweep", "biot", CASES / "terzaghi.toml", "k", "1e-13", "'200 mD'", "-o", tmp_path
    )
    assert result.exit_code == 0
    slow, fast = (
        read_history(folder)["base.p"][-1]
        for folder in sorted(tmp_path.glob("k=*"), key=lambda p: "mD" in p.name)
    )
    assert fast < 6162 < slow
