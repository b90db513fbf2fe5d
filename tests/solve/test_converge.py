"""`modelgen converge` finds the errors that a closed form shows, and judges nothing else."""

import numpy as np
import pytest
from model_files import command
from pytest import approx
from shipped import CASES, module

import modelgen
from modelgen.convergence.movement import Convergence
from modelgen.convergence.noise import Noise, Scales
from modelgen.errors import ModelWarning

# The lowest mode of biot's water in a rigid, sealed bar: p = 1000 exp(-RATE t) cos(pi x).
RATE = np.pi**2 * 24


def decay(cells, step):
    case = {
        "parameters": {"alpha": 0},
        "mesh": {"size": [1], "cells": [cells]},
        "time": {"end": 0.01, "step": step, "lumping": False},
        "initial": {"p": "1000 * cos(pi * x)"},
        "boundary": {"all": {"u": "fixed"}},
        "probes": {"end": [0]},
    }
    return modelgen.converge(module("biot"), case, tolerance=0.005)


@pytest.mark.parametrize(("cells", "step", "coarse"), [(4, 1e-4, "mesh"), (100, 2.5e-3, "step")])
def test_it_names_the_coarse_one_and_finds_three_quarters_of_its_error(cells, step, coarse):
    found = decay(cells, step)
    given = found.histories["given"]
    error = np.abs(given["end.p"] - 1000 * np.exp(-RATE * given["time"])).max()
    assert found.to_refine == [coarse]
    assert found.movements["end.p"][coarse].share == approx(
        0.75 * error / np.ptp(given["end.p"]), rel=0.15
    )
    assert {"end.u_x", "mass_rho", "work"} <= set(found.unjudged)
    assert not {"defect", "stabilized", "dt", "newton_iterations"} & set(found.movements)


def test_automatic_steps_are_each_halved():
    changes = {"time.step": "auto", "boundary.right.load": "10 kPa * (t < 4e5)"}
    found = modelgen.converge(module("biot"), CASES / "terzaghi.toml", changes)
    given, halved, refined = (found.histories[run]["time"] for run in ("given", "step", "mesh"))
    for times, others in (
        (given, refined),
        ((given[1:] + given[:-1]) / 2, halved),
        (given, halved),
    ):
        assert np.abs(times[:, None] - others).min(axis=1).max() < 1e-3
    assert 0 < found.movements["base.p"]["step"].share < 0.01


def test_the_command_and_its_exit_status(tmp_path):
    arguments = ("converge", "biot", CASES / "terzaghi.toml", "--set", "time.end=2e5")
    fine = command(*arguments, "--tolerance", 0.05, "--plot", tmp_path / "a.png")
    assert (fine.exit_code, (tmp_path / "a.png").stat().st_size > 1e4) == (0, True)
    assert "surface.u_x" in fine.stdout
    coarse = command(*arguments, "--set", "mesh.cells=[2]")
    assert (coarse.exit_code, "Refine the mesh" in coarse.stderr) == (1, True)
    assert command(*arguments, "--tolerance", 0).exit_code == 2


def test_it_says_that_no_mesh_settles_the_dissipation_at_a_well():
    case = {
        "parameters": {"alpha": 0},
        "mesh": {"size": [1], "cells": [8], "symmetry": "axial"},
        "time": {"end": 1, "step": 0.25, "scheme": "bdf2"},
        "wells": {"pump": {"at": [0], "inflow": {"rho": -1e-3}}},
        "boundary": {"right": {"u": "fixed", "p": 0}},
    }
    with pytest.warns(ModelWarning, match="a well has no radius"):
        assert modelgen.converge(module("biot"), case).to_refine[0] == "mesh"


def test_what_is_not_judged():
    ramp = np.linspace(0, 1, 5)

    def history(error):
        return {
            "time": ramp,
            "energy": 1e6 + error * ramp,
            "defect": error * ramp,
            "mass_m": 1e3 + 1e-7 * error * ramp,
            "inflow_m": 1e-9 * error * ramp,
            "in.inflow_m": ramp,
            "top.force_x": 1e-3 * error * ramp,
            "top.force_y": ramp,
            "a.p": 1e5 * ramp,
            "a.stress_xy": 1e-9 * error * ramp,
            "far.p": (1 + error) * ramp,
        }

    given, refined = history(1), {"step": history(1), "mesh": history(0.25)}
    scales = Scales({"m": "density"}, np.ones(2), lambda name: 0.0)
    found = Convergence.of(given, refined, Noise([given, *refined.values()], scales, 0.01), 0.01)
    assert found.unjudged == {
        "energy": "conserved but for the defect",
        **dict.fromkeys(("mass_m", "inflow_m", "a.stress_xy"), "round-off"),
        "top.force_x": "negligible beside top.force_y",
    }
    assert (found.to_refine, found.worst("mesh")) == (["mesh"], ("far.p", 0.375))
