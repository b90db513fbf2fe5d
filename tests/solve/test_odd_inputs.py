"""Sound inputs that look like something else."""

import csv

import pytest
import sympy
from pytest import approx
from shipped import solve

import modelgen
from modelgen.results import read_history


@pytest.mark.parametrize(
    ("fluid", "pressure"),
    [
        (lambda rho: rho**2 + modelgen.sqrt(sympy.Max(0, rho - 1.5)) ** 5, 1.4**2),
        (lambda rho: sympy.Max(rho - 1, 0) ** 2, 1.4**2 - 1),
    ],
)
def test_a_branch_of_an_energy_that_the_run_never_visits_does_no_harm(fluid, pressure):
    model = modelgen.Model("branched", extends="powerlaw")
    model.replace_energy(fluid=fluid(model["rho"]))
    case = {
        "parameters": {"kappa": 1, "alpha": 0},
        "mesh": {"size": [1], "cells": [10]},
        "time": {"end": 20, "step": 0.5},
        "initial": {"rho": 1.2},
        "boundary": {"left": {"u": "fixed"}, "right": {"rho": 1.4}},
        "probes": {"a": [0]},
    }
    assert modelgen.run(model, case).history["a.p"][-1] == approx(pressure, rel=1e-4)


def test_a_name_does_not_become_a_formula_in_a_spreadsheet(tmp_path):
    changes = {"time.end": 1e4, "probes": {"=x": [0], "-1 m": [1]}}
    history = solve("biot", "terzaghi", changes, output=tmp_path).history
    header = next(csv.reader((tmp_path / "history.csv").read_text().splitlines()))
    assert not any(cell.startswith(("=", "-")) for cell in header)
    assert read_history(tmp_path)["=x.p"] == approx(history["=x.p"])
