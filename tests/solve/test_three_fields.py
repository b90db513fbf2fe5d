"""elements.flux = "mixed"."""

import json
import os
import subprocess
import sys
from importlib import import_module

import pytest
from convection import box, growth_rate, lapwood, solute
from model_files import command
from pytest import approx
from shipped import CASES, module, solve

import modelgen
from modelgen.errors import CaseError, ModelWarning
from modelgen.results import read_history

MIXED = {"elements.flux": "mixed"}
ON_RANKS = """
import json, sys, modelgen
case, changes = map(json.loads, sys.argv[1:3])
modelgen.run("ground", case, changes, output=sys.argv[3])
"""


def lens(cells=8):
    """A strip load on silt, with a tight lens under it."""
    return {
        "elements": {"flux": "mixed"},
        "mesh": {
            "size": [8, 8],
            "cells": [cells] * 2,
            "regions": {"lens": "x < 4 and 4 < y < 6"},
        },
        "parameters": {"g": 0, "k": 1e-14},
        "regions": {"lens": {"k": 1e-19, "E": 5e6}},
        "time": {"end": 4e4, "step": 1e4, "scheme": "bdf2"},
        "boundary": {
            "bottom": {"u": "fixed"},
            "top": {"p": 0, "load": "1e5 * (x < 2)"},
            "rest": {"u": "roller"},
        },
        "probes": {"a": [1.3, 3.1], "top": [0, 8]},
        "output": {"probe": ["w"]},
    }


def test_each_cell_loses_what_crosses_its_faces():
    import firedrake as fd

    results = [solve("ground", lens(), {"time.end": end}) for end in (3e4, 4e4, 5e4)]

    def by_cell(value, field):
        cells = fd.FunctionSpace(field.function_space().mesh(), "DG", 0)
        return fd.assemble(value(field) * fd.TestFunction(cells) * fd.dx).dat.data_ro

    older, old, new = (by_cell(lambda m: m, result.field("m")) for result in results)
    for name in ("w", "flux_m"):
        assert results[-1].field(name).ufl_element().family() == "Raviart-Thomas"
        leaving = by_cell(fd.div, results[-1].field(name))
        assert (3 * new - 4 * old + older) / 2e4 == approx(-leaving, abs=1e-10 * abs(leaving).max())


@pytest.mark.parametrize("scheme", ["midpoint", "bdf2", "exact"])
def test_terzaghis_column(scheme):
    history = solve("biot", "terzaghi", MIXED | {"time.scheme": scheme}).history
    # The series, at the end of the case.
    assert history["base.p"][-1] == approx(6162.4, rel=1e-3)
    assert history["surface.p"][-1] == approx(0, abs=1e-6)
    assert abs(history["defect"][-1]) < 1e-8 * history["work"][-1]
    assert history["mass_rho"] - history["mass_rho"][0] == approx(history["inflow_rho"], abs=1e-7)


def test_layers_stay_at_rest_and_a_roll_has_lapwoods_rate():
    history = modelgen.run(solute("log"), box("1 + y"), MIXED).history
    assert history["top.inflow_c"][-1] == approx(0.1, rel=1e-3)
    assert abs(history["west.c"][-1] - history["east.c"][-1]) < 1e-4
    roll = box("1 + y + 1e-3 * cos(pi * x) * sin(pi * y)", step=0.004)
    history = modelgen.run(
        solute("log"), roll | {"parameters": {"Ra": 80, "B": 1e8}}, MIXED
    ).history
    assert growth_rate(history, "c") == approx(lapwood(80), rel=0.02)


def test_a_sharp_front_keeps_its_bounds_and_its_speed():
    case = {
        "mesh": {"size": [10], "cells": [100]},
        "parameters": {"g": 0, "D": 0, "alpha_L": 0, "alpha_T": 0},
        "time": {"end": 1.5e6, "step": 1e4},
        "boundary": {
            "left": {"inflow": {"mu_w": 1e-6}, "entering": {"c": 1}},
            "right": {"p": 0, "entering": {"c": 0}},
        },
        "probes": {"front": [5]},
    }
    result = solve("tracer", case, MIXED)
    values = result.field("c").dat.data_ro
    assert -1e-9 < values.min() < values.max() < 1 + 1e-9
    assert result.history["front.c"][-1] == approx(0.5, abs=0.01)
    assert result.history["mass_solute"][-1] == approx(1.5)
    assert result.history["stabilized"][-1] > 0


def test_dispersion_that_the_element_holds_back_is_warned_of():
    changes = MIXED | {"mesh.cells": [6, 3], "time.end": 2e6, "time.step": 1e6}
    assert not solve("tracer", "plume", changes).summary["warnings"]
    with pytest.warns(ModelWarning, match="j is conducted over 30 times better"):
        solve("tracer", "plume", changes | {"parameters.alpha_T": 0})


def test_the_solver_agrees_with_a_run():
    import firedrake as fd

    walls = {1: {"u": "fixed"}, 2: {"load": 1e4, "p": 0}}
    mesh = fd.IntervalMesh(40, 1e4)
    solver = module("biot").Solver(mesh, 4e4, boundary=walls, flux="mixed", scheme="bdf2")
    for _ in range(25):
        solver.step()
    changes = MIXED | {"mesh.cells": [40], "time.step": 4e4, "time.scheme": "bdf2"}
    result = solve("biot", "terzaghi", changes)
    assert fd.assemble(solver.value("p") * fd.dx) == approx(fd.assemble(result.field("p") * fd.dx))
    flux = result.field("flux_rho")
    assert fd.assemble(solver.value("flux_rho")[0] * fd.dx) == approx(fd.assemble(flux[0] * fd.dx))


def test_a_tape_gives_the_solvers_derivative():
    import firedrake as fd

    adjoint = import_module("firedrake.adjoint")
    mesh = fd.IntervalMesh(6, 1e4)

    def outflow(permeability):
        walls = {1: {"u": "fixed"}, 2: {"load": 1e4, "p": 0}}
        parameters = {"k": 1.5e-13 * permeability}
        solver = module("biot").Solver(
            mesh, 4e5, parameters=parameters, boundary=walls, flux="mixed", scheme="bdf2"
        )
        solver.step()
        return fd.assemble(solver.value("flux_rho")[0] * fd.dx)

    control = fd.Function(fd.FunctionSpace(mesh, "R", 0), val=1)
    adjoint.continue_annotation()
    try:
        with adjoint.set_working_tape():
            functional = adjoint.ReducedFunctional(outflow(control), adjoint.Control(control))
    finally:
        adjoint.pause_annotation()
    above, below = (outflow(fd.Function(control.function_space(), val=k)) for k in (1.01, 0.99))
    assert functional.derivative().dat.data_ro[0] == approx((above - below) / 0.02, rel=1e-3)


def test_a_run_on_two_ranks_goes_on_on_one(tmp_path):
    case, changes = lens(), {"time.scheme": "midpoint"}
    script = [sys.executable, "-c", ON_RANKS, json.dumps(case), json.dumps(changes), tmp_path]
    subprocess.run(["mpiexec", "-n", "2", *script], env=os.environ, check=True, timeout=900)
    changes["time.end"] = 6e4
    solve(
        "ground", case, changes | {"time.stabilization": "dt / end"}, output=tmp_path, resume=True
    )
    found, whole = (
        read_history(tmp_path),
        solve("ground", case, {"time.scheme": "midpoint"}).history,
    )
    for name in ("a.p", "a.w_y", "top.u_y", "top.inflow_m", "dissipated"):
        assert found[name][:5] == approx(whole[name], rel=1e-6, abs=1e-20)
    assert found["a.w_y"][5] == approx(found["a.w_y"][4], rel=0.5)


def test_the_fieldsplit_takes_as_many_iterations_on_a_finer_mesh():
    counts = []
    for cells in (8, 32):
        history = solve("ground", lens(cells), {"solver.preset": "fieldsplit"}).history
        counts.append(history["linear_iterations"].sum() / history["newton_iterations"].sum())
    assert counts[1] < 1.3 * counts[0] < 60


def test_verify_finds_the_orders():
    result = command("verify", "gravity", "--flux", "mixed", "--dimension", 1, "--scheme", "bdf2")
    assert result.exit_code == 0, result.output
    assert "constant in each cell" in result.output


@pytest.mark.parametrize(
    ("model", "case", "changes", "message"),
    [
        ("brinkman", "channel", {}, "gradient of v is dissipated"),
        ("cahn_hilliard", "spinodal", {}, "gradient of c has an energy"),
        ("two_phase", "capillary_rise", {}, "ties densities"),
        ("solid", "cantilever", {}, "nothing flows"),
        ("biot", "terzaghi", {"time.lumping": True}, "time.lumping"),
        ("ideal_gas", "blob", {"mesh.periodic": ["x"], "boundary": {}}, "periodic"),
    ],
)
def test_what_has_no_three_fields_is_refused(model, case, changes, message):
    with pytest.raises(CaseError, match=message):
        solve(model, case, MIXED | changes)


def test_a_script_is_refused():
    with pytest.raises(CaseError, match=r"elements\.flux"):
        modelgen.export("biot", CASES / "terzaghi.toml", MIXED)
