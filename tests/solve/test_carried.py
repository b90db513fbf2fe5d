"""Flow that carries a solute or heat, with two fields."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from convection import RT, box, growth_rate, lapwood, solute
from pytest import approx
from scipy.sparse import diags_array, eye_array, kron
from scipy.sparse.linalg import spsolve
from scipy.special import erfc
from shipped import CASES, solve

import modelgen
from modelgen import Dt, Model, div, dot, log
from modelgen.errors import CaseError, ModelWarning

STORED = Path(__file__).parent / "format_2_flow"
ROLL = "1 + y + 1e-3 * cos(pi * x) * sin(pi * y)"


@pytest.mark.parametrize("scheme", ["midpoint", "bdf2", "exact"])
@pytest.mark.parametrize("energy", ["square", "log"])
def test_layers_at_rest_only_diffuse(energy, scheme):
    # False currents would grow with B. What tilt is left is that of the diffusion on this mesh.
    case = box("1 + y", 8, scheme=scheme) | {"parameters": {"B": 1e8}}
    history = modelgen.run(solute(energy), case).history
    assert history["top.inflow_c"][-1] == approx(0.1, rel=1e-3)
    assert abs(history["west.c"][-1] - history["east.c"][-1]) < 1e-3


@pytest.mark.parametrize("rayleigh", [20, 80])
@pytest.mark.parametrize("energy", ["square", "log"])
def test_a_salty_roll_has_lapwoods_rate(energy, rayleigh):
    case = box(ROLL, step=0.004) | {"parameters": {"Ra": rayleigh, "B": 1e8}}
    history = modelgen.run(solute(energy), case).history
    assert growth_rate(history, "c") == approx(lapwood(rayleigh), rel=0.02)


@pytest.mark.parametrize("rayleigh", [20, 100])
def test_a_warm_roll_has_lapwoods_rate(rayleigh):
    diffusion_time = 100**2 * 2.8e6 / 1.8
    changes = {
        "parameters.k": 5.487e-14 * rayleigh,
        "initial.T": "323.15 - 0.4 * y + 0.02 * cos(pi * x / 100) * sin(pi * y / 100)",
        "time.end": 0.06 * diffusion_time,
        "time.step": 0.002 * diffusion_time,
        "probes": {"west": [0, 50], "east": [100, 50]},
    }
    history = solve("geothermal", "heated_layer", changes).history
    assert growth_rate(history, "T") * diffusion_time == approx(lapwood(rayleigh), rel=0.02)


def test_a_steady_roll_has_the_published_nusselt_number():
    history = solve("geothermal", "heated_layer").history
    flow = np.diff(history["bottom.inflow_T"])[-1] / history["dt"][-1]
    # Caltagirone (1975), for a square at a Rayleigh number of 100.
    assert flow / (1.8 * 40) == approx(2.651, rel=0.01)


@pytest.mark.parametrize("scheme", ["midpoint", "exact"])
def test_salt_in_still_water_diffuses_in_the_steps_that_are_given(scheme):
    model = Model("salt")
    c, w, j = model.density("c", reference=300), model.velocity("w"), model.velocity("j")
    model.energy(mixing=RT * c * (log(c) - 1))
    model.dissipation(darcy=dot(w, w) / 2e-9, fick=RT * dot(j, j) / (2e-9 * c))
    model.constraint(Dt(c) + div(c * w + j))
    model.constraint(div(w), multiplier="p")
    case = {
        "mesh": {"size": [1], "cells": [20]},
        "time": {"end": 2e7, "step": 2e6, "scheme": scheme},
        "initial": {"c": "300 + 150 * cos(pi * x)"},
        "probes": {"a": [0]},
    }
    history = modelgen.run(model, case).history
    assert len(history["time"]) == 11
    assert history["a.c"][-1] == approx(300 + 150 * np.exp(-0.02 * np.pi**2), rel=1e-3)


@pytest.mark.parametrize("scheme", ["midpoint", "bdf2", "exact"])
def test_the_limiter_leaves_still_salt_water_alone(scheme):
    case = {
        "mesh": {"size": [20, 10], "cells": [8, 6], "grading": [2, 3]},
        "time": {"end": 1e8, "step": 2e7, "scheme": scheme},
        "parameters": {"D": 1e-15, "alpha_L": 0, "alpha_T": 0},
        "initial": {"salt": "35 * (1 - y / 10)"},
        "probes": {"a": [1, 4.1]},
    }
    assert solve("salt_water", case).history["a.salt"] == approx(20.65, abs=1e-4)


def ogata_banks(x, t, speed, dispersion, decay):
    """With a unit value held at x = 0."""
    root, spread = np.sqrt(speed**2 + 4 * decay * dispersion), 2 * np.sqrt(dispersion * t)
    return sum(
        np.exp((speed + sign * root) * x / (2 * dispersion))
        * erfc((x + sign * root * t) / spread)
        / 2
        for sign in (-1, 1)
    )


def test_a_tracer_that_sorbs_and_decays_follows_ogata_and_banks():
    case = {
        "mesh": {"size": [100], "cells": [200]},
        "parameters": {"g": 0, "K_d": 1e-4, "decay": 2e-8, "alpha_L": 2},
        "time": {"end": 2e7, "step": "auto", "scheme": "bdf2", "tolerance": 1e-4},
        "boundary": {
            "left": {"inflow": {"mu_w": 1e-6}, "c": 1},
            "right": {"p": 0, "entering": {"c": 0}},
        },
        "probes": {"a": [20], "b": [45]},
    }
    history, capacity = solve("tracer", case).history, 0.3 + 0.18
    expected = ogata_banks(np.array([20, 45]), 2e7, 1e-6 / capacity, 2.0003e-6 / capacity, 2e-8)
    assert [history["a.c"][-1], history["b.c"][-1]] == approx(expected, abs=1e-3)


def test_a_steady_plume_spreads_sideways_as_a_gaussian():
    changes = {"parameters.alpha_L": 0.8, "parameters.decay": 0, "start": "steady", "time.end": 1}
    changes |= {"time.step": 1, "mesh.cells": [100, 30], "mesh.size": [60, 30]}
    history = solve("tracer", "plume", changes).history
    # Each wave across the flow decays along it, behind Danckwerts's inlet.
    waves = np.linspace(0, 3, 3001)
    falls = (1 - np.sqrt(1 + 4 * 0.64 * waves**2)) / 1.6
    amounts = 5 / np.sqrt(np.pi) * np.exp(-6.25 * waves**2 + 30 * falls) / (1 - 0.8 * falls)
    expected = [np.trapezoid(amounts * np.cos(waves * y), waves) for y in (0, 9)]
    assert [history["well.c"][-1], history["aside.c"][-1]] == approx(expected, rel=0.01)


def test_what_enters_as_it_is_stays_uniform_around_wells():
    case = {
        "mesh": {"size": [10, 10], "cells": [6, 6]},
        "parameters": {"g": 0},
        "time": {"end": 1e6, "step": 2e5},
        "initial": {"c": 3},
        "boundary": {"right": {"p": 0, "entering": {"c": 3}}},
        "wells": {
            "source": {"at": [2.2, 3], "inflow": {"mu_w": 1e-5}, "entering": {"c": 3}},
            "pump": {"at": [6, 7.1], "inflow": {"mu_w": -3e-5}, "entering": {"c": 0}},
        },
    }
    result = solve("tracer", case)
    assert result.field("c").dat.data_ro == approx(3, abs=1e-10)
    assert result.history["pump.inflow_solute"][-1] == approx(-90)
    del case["boundary"]["right"]["entering"]
    with pytest.warns(ModelWarning, match="boundary.right: fluid crosses here.*entering.c"):
        solve("tracer", case, {"time.end": 1, "time.step": 1})


def henry(n=40, a=0.264, b=0.1):
    """The steady concentration along the bottom, by a stream function and finite differences."""
    x, y = (grid.ravel() for grid in np.meshgrid(np.arange(2 * n + 1) / n, np.arange(n + 1) / n))

    def along(count):
        """The first and the second difference, with a mirror at each end."""
        second = diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(count, count)).tolil()
        first = diags_array([-0.5, 0.5], offsets=[-1, 1], shape=(count, count)).tolil()
        second[0, 1] = second[-1, -2] = 2
        first[0, 1] = first[-1, -2] = 0
        return n * first, n**2 * second

    def solved(matrix, right, held, values):
        rows = diags_array(1.0 - held) @ matrix + diags_array(1.0 * held)
        return spsolve(rows.tocsc(), np.where(held, values, right))

    dx, dxx = (kron(eye_array(n + 1), part) for part in along(2 * n + 1))
    dy, dyy = (kron(part, eye_array(2 * n + 1)) for part in along(n + 1))
    c = x / 2
    for _ in range(25):
        grid = c.reshape(n + 1, -1)
        slope = np.gradient(grid, 1 / n, axis=1, edge_order=2).ravel()
        psi = solved(dxx + dyy, slope / a, (x == 0) | (y == 0) | (y == 1), y).reshape(grid.shape)
        u, v = np.gradient(psi, 1 / n, axis=0, edge_order=2).ravel(), -dx @ psi.ravel()
        carrying = diags_array(u) @ dx + diags_array(v) @ dy
        c = (c + solved(b * (dxx + dyy) - carrying, 0, (x == 0) | (x == 2), x / 2)) / 2
    return x[y == 0], c[y == 0]


def test_henrys_wedge():
    places = [0.9, 1.2, 1.38, 1.7]
    history = solve(
        "salt_water", "henry", {"probes": {f"at{i}": [x, 0] for i, x in enumerate(places)}}
    ).history
    found = [history[f"at{i}.salt"][-1] / 35 for i in range(len(places))]
    assert found == approx(np.interp(places, *henry()), abs=0.01)


def test_the_solver_and_a_script_show_the_models_own_multiplier(tmp_path):
    import firedrake as fd

    module = modelgen.build(STORED / "brine" / "brine.py")
    walls = {1: {"c": 2, "inflow": {"p": 1}}, 2: {"c": 1, "p": 0}}
    solver = module.Solver(fd.UnitIntervalMesh(20), 0.5, boundary=walls, scheme="bdf2")
    for _ in range(10):
        solver.step()
    # The osmotic pressure 3 c^2 / 2 and the multiplier together fall by one, as Darcy's law has it.
    assert fd.assemble(solver.fields["p"] * fd.ds(1)) == approx(1 - 4.5, rel=1e-6)
    changes = {"time.end": 5, "time.step": 0.5, "time.scheme": "bdf2", "probes.a": [0]}
    script = modelgen.export(STORED / "brine" / "brine.py", STORED / "brine" / "case.toml", changes)
    (tmp_path / "script.py").write_text(script)
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, check=True)
    assert np.genfromtxt(tmp_path / "history.csv", delimiter=",", names=True)["ap"][-1] == approx(
        -3.5, rel=1e-6
    )
    with pytest.raises(CaseError, match="entering"):
        modelgen.export("tracer", CASES / "plume.toml", {"time.step": 1e6})


@pytest.mark.parametrize(
    ("name", "end", "unbroken"),
    [
        ("brine", 0.1, {"a.p": -1.5417, "a.c": 1.5792}),
        ("unsaturated", 7200, {"a.p": -3638.85, "a.theta": 0.320843}),
    ],
)
def test_runs_of_an_earlier_release_go_on(tmp_path, name, end, unbroken):
    """`unbroken` is what that release gave for the whole run."""
    shutil.copytree(STORED / name, tmp_path, dirs_exist_ok=True)
    model = tmp_path / "brine.py" if name == "brine" else name
    result = modelgen.run(
        model, tmp_path / "case.toml", {"time.end": end}, output=tmp_path, resume=True
    )
    assert {column: result.history[column][-1] for column in unbroken} == approx(unbroken, rel=3e-3)
