"""Whatever PETSc is told, a run gives the solution of its equations, or says what to leave out."""

import itertools
from functools import cache

import pytest
from shipped import solve

from modelgen.errors import ModelgenError, ModelWarning
from modelgen.runtime.nonlinear import snes

SCHUR = {"pc_fieldsplit_type": "schur"}
SKIPPED = {"ksp_convergence_test": "skip"}


def pressure(options, preset="direct", end=3e4):
    changes = {"solver": {"preset": preset, "petsc": options}, "time.end": end, "time.step": 1e4}
    result = solve("biot", "terzaghi", changes)
    return result.field("p").dat.data_ro.mean()


@cache
def solved():
    return pytest.approx(pressure({}), rel=1e-6)


@pytest.mark.parametrize("options", [{"snes_type": "ksponly"}, SCHUR])
def test_the_pressure_is_terzaghis(options):
    changes = {"solver": {"preset": "fieldsplit", "petsc": options}, "time.end": 1e6}
    history = solve("biot", "terzaghi", changes | {"time.step": 5e4}).history
    assert history["base.p"][-1] == pytest.approx(6162.39, rel=2e-3)


@pytest.mark.parametrize(
    "options",
    [
        *({"snes_type": kind} for kind in ("newtontr", "ngmres", "qn", "anderson", "nrichardson")),
        *({"snes_linesearch_type": kind} for kind in ("bt", "secant", "cp", "nleqerr")),
        {"snes_norm_schedule": "none"},
        {"snes_linesearch_damping": 0.7},
    ],
    ids=str,
)
def test_other_nonlinear_methods_solve(options):
    assert pressure(options) == solved()


@pytest.mark.parametrize(
    "options",
    [
        *(SCHUR | {"pc_fieldsplit_schur_fact_type": kind} for kind in ("diag", "upper", "full")),
        SCHUR | {"pc_fieldsplit_schur_precondition": "selfp"},
        SKIPPED | {"ksp_max_it": 4},
        {"ksp_type": "preonly"},
        {"ksp_pc_side": "left"},
    ],
    ids=str,
)
def test_other_linear_methods_solve(options):
    assert pressure(options, "fieldsplit") == solved()


@pytest.mark.parametrize(
    ("key", "value"),
    [("snes_rtol", 0.9), ("snes_atol", 1e9), ("snes_stol", 10), ("ksp_atol", 1e3)],
)
def test_a_loose_tolerance_is_not_taken(key, value):
    with pytest.warns(ModelWarning, match=key):
        assert pressure({key: value}, "fieldsplit") == solved()


@pytest.mark.parametrize(
    "options",
    [
        SKIPPED | {"ksp_max_it": 0},
        SKIPPED | {"ksp_max_it": 1, "pc_type": "jacobi", "snes_max_it": 3},
        SCHUR | {"pc_fieldsplit_schur_precondition": "self"},
        SCHUR | {"fieldsplit_solid_pc_type": "mg"},
        {"snes_linesearch_damping": 1e-12, "snes_max_it": 3},
        {"snes_type": "nonsense"},
        {"snes_stol": "small"},
    ],
    ids=str,
)
def test_what_does_not_solve_is_named(options):
    with pytest.raises(ModelgenError, match=rf"solver\.petsc.*{list(options)[-1]}"):
        pressure(options, "fieldsplit")


@pytest.mark.parametrize("wanted", [True, False])
@pytest.mark.filterwarnings("error::modelgen.errors.ModelWarning")
def test_monitors_are_switched_on_and_off(wanted, capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pressure(dict.fromkeys(("snes_monitor", "ksp_converged_reason", "snes_view"), wanted))
    printed = capfd.readouterr().out
    assert [text in printed for text in ("SNES Function", "Linear", "SNES Object")] == [wanted] * 3
    assert not list(tmp_path.iterdir())


def test_options_from_the_environment_are_held_to_the_same_test(monkeypatch):
    from firedrake.petsc import PETSc

    expected = solved()
    monkeypatch.setattr(snes, "_serial_numbers", itertools.count(10**6))
    # This is what PETSc does with PETSC_OPTIONS.
    PETSc.Options().insertString(
        "-modelgen_1000000_snes_type ksponly -modelgen_1000000_snes_atol 9"
    )
    with pytest.warns(ModelWarning, match="snes_atol"):
        assert pressure({}) == expected


@pytest.mark.filterwarnings("ignore:.*Use a shorter step")
@pytest.mark.parametrize(
    "changes",
    [{}, {"time.lumping": False, "regions.soft.k": "1e-17 * (1 + max(t - 8e6, 0) / 1e7)"}],
    ids=["lumping fades", "permeability changes"],
)
def test_a_kept_jacobian_that_has_aged_still_solves_stiff_ground(changes):
    """The residual is a poor measure here: it is a million times smaller than the error."""
    top = {"load": "1e4 * (x < 2)", "p": 0}
    case = {
        "parameters": {"g": 0, "K_s": 1e30, "E": 1e12, "k": 1e-11},
        "mesh": {"size": [12, 12], "cells": [12, 24], "grading": [300, 1]},
        "regions": {"soft": {"E": 1e6, "k": 1e-17}},
        "time": {"end": 1.2e7, "step": 2e6},
        "boundary": {"bottom": {"u": "fixed"}, "top": top, "rest": {"u": "roller"}},
        "probes": {"soft": [3.1, 6]},
    }
    changes = changes | {"mesh.regions.soft": "4 < y < 8"}
    kept = solve("ground", case, changes).history
    renewed = solve("ground", case, changes | {"solver.petsc.snes_lag_jacobian": 1}).history
    largest = abs(renewed["soft.u_y"]).max()
    assert kept["soft.u_y"] == pytest.approx(renewed["soft.u_y"], abs=1e-7 * largest)
