"""Small models that are not shipped, each against its closed form."""

import warnings

import numpy as np
import pytest
from pytest import approx
from shipped import solve

import modelgen
from modelgen import Dt, Model, dev, div, dot, grad, inner, norm, sym, tr
from modelgen.errors import ModelWarning


def bar(right, scheme="bdf2", step=0.025, **more):
    return {
        "mesh": {"size": [1], "cells": [4]},
        "time": {"end": 1, "step": step, "scheme": scheme},
        "boundary": {"left": {"u": "fixed"}, "right": right},
        "probes": {"end": [1]},
        **more,
    }


def maxwell_bar():
    model = Model("maxwell_bar")
    u, a = model.displacement("u"), model.internal("a")
    model.energy(spring=50 * (div(u) - a) ** 2)
    model.dissipation(dashpot=100 * Dt(a) ** 2)
    return model


@pytest.mark.parametrize(("start", "elastic"), [("unloaded", 0.01), ("loaded", 0)])
def test_a_bar_of_scalars_creeps(start, elastic):
    history = modelgen.run(maxwell_bar(), bar({"traction": [1]}, start=start)).history
    assert history["end.u_x"][0] == 0
    assert history["end.u_x"][1:] == approx(elastic + history["time"][1:] / 200)


@pytest.mark.parametrize(
    ("shape", "relaxing", "expected"),
    [
        ("deviatoric", "shear", -1 - 2 / np.e),
        ("symmetric", "shear", -1 - 2 / np.e),
        ("symmetric", "bulk", -2 - 1 / np.e),
    ],
)
def test_an_initial_stress_relaxes_however_the_dashpot_is_declared(shape, relaxing, expected):
    model = Model("maxwell")
    strain, a = sym(grad(model.displacement("u"))), model.internal("a", shape=shape)
    shear = dev(strain - a if relaxing == "shear" else strain)
    swelling = tr(strain - a if relaxing == "bulk" else strain)
    model.energy(shear=100 * inner(shear, shear), bulk=100 / 3 * swelling**2)
    model.dissipation(dashpot=100 * inner(Dt(a), Dt(a)))
    case = bar({"u": "fixed"}, initial={"stress": {"xx": -3}}, output={"probe": ["stress_xx"]})
    with warnings.catch_warnings(action="error", category=ModelWarning):
        history = modelgen.run(model, case).history
    assert history["end.stress_xx"][-1] == approx(expected, rel=1e-3)


def test_a_run_says_what_an_initial_stress_does_not_drive():
    with pytest.warns(ModelWarning, match="initial.stress: it does not drive"):
        solve("viscoelastic", bar({"u": "fixed"}, step=0.5, initial={"stress": {"xx": -3}}))


@pytest.mark.parametrize("scheme", ["bdf2", "midpoint", "exact"])
def test_an_electrode_shows_its_charge(scheme):
    model = Model("piezoelectric")
    u, phi = model.displacement("u"), model.field("phi")
    field = grad(phi)
    model.energy(all=2 * div(u) ** 2 + 3 * div(u) * dot(field, model.up) - dot(field, field) / 2)
    case = bar({"phi": "0.01 * t"}, scheme, step=0.1)
    case["boundary"]["left"]["phi"], case["time"]["stabilization"] = 0, 0
    history = modelgen.run(model, case).history
    assert history["right.inflow_phi"] == approx(-(1 + 3**2 / 4) * 0.01 * history["time"])


def seepage(drag):
    model = Model("seepage")
    n, w = model.density("n", reference=0, potential="p"), model.velocity("w")
    model.energy(storage=50 * n**2)
    model.dissipation(drag=drag(w))
    model.constraint(Dt(n) + div(w))
    return model


def column(drop):
    case = bar({"p": 0}, step=0.25, initial={"p": f"{drop} * (1 - x)"})
    case["boundary"]["left"] = {"p": drop}
    return case


@pytest.mark.parametrize(("drop", "flux"), [(0.5, 0), (3, 4)])
def test_seepage_needs_its_least_gradient(drop, flux):
    history = modelgen.run(seepage(lambda w: norm(w) + dot(w, w) / 4), column(drop)).history
    assert history["left.inflow_n"] == approx(flux * history["time"], abs=1e-9)


def test_an_initial_stress_drives_a_scalar_at_any_scale():
    model = Model("swelling")
    strain, a = sym(grad(model.displacement("u"))), model.internal("a")
    model.energy(
        shear=inner(strain, strain) - tr(strain) ** 2 / 3, bulk=100 * (tr(strain) - 3 * a) ** 2
    )
    model.dissipation(dashpot=900 * Dt(a) ** 2)
    initial = {"stress": {"xx": -1, "yy": -4, "zz": -4}}
    history = modelgen.run(model, bar({"u": "fixed"}, initial=initial)).history
    assert history["end.a"][-1] == approx(-(1 - 1 / np.e) / 200, rel=1e-3)


@pytest.mark.parametrize("start", ["loaded", "steady"])
def test_a_solid_that_bears_its_load_does_not_move(start):
    history = solve("solid", bar({"load": 1e-3}, step=0.5, start=start)).history
    assert history["end.u_x"] == approx(0, abs=1e-15)


@pytest.mark.parametrize(
    "drag", [lambda w: norm(w) ** 1.5 / 1.5, lambda w: modelgen.dual(w, lambda f: norm(f) ** 3 / 3)]
)
def test_seepage_by_a_power_law(drag):
    history = modelgen.run(seepage(drag), column(3)).history
    assert history["left.inflow_n"] == approx(9 * history["time"])


def test_a_run_says_when_its_dissipation_is_the_meshs():
    with pytest.warns(ModelWarning, match="the energy ledger does not close"):
        solve("electrolyte", "double_layer", {"time.scheme": "bdf2"})
