"""Models in which a careless derivation gives a plausible, wrong answer."""

from pathlib import Path

import numpy as np
import pytest
from laplace import Soil, invert
from pytest import approx
from shipped import solve
from sympy import Abs

import modelgen
from modelgen import Dt, Identity, Model, div, dot, grad, inner, log, sym, tr

STEPPED = Path(__file__).parent / "format_1" / "stepped" / "stepped.py"


def last_row(model, end, step, boundary, cells=20, scheme="bdf2", **more):
    case = {
        "mesh": {"size": [1], "cells": [cells]},
        "time": {"end": end, "step": step, "scheme": scheme},
        "boundary": boundary,
        "probes": {"low": [0.25], "high": [0.75], "left": [0], "top": [1]},
    }
    history = modelgen.run(model, case | more).history
    return {name: column[-1] for name, column in history.items()}


def pressed(load):
    return {"left": {"u": "fixed"}, "right": {"load": load}}


@pytest.fixture(scope="module")
def content():
    """Biot in fluid content, with the textbook's deviator."""
    model = Model("content")
    G, K, alpha = (model.parameter(name, 0.8) for name in ("G", "K", "alpha"))
    u, m = model.displacement("u"), model.density("m", reference=0, potential="p")
    w, strain = model.velocity("w"), sym(grad(u))
    shear = strain - tr(strain) / 3 * Identity
    model.energy(elastic=G * inner(shear, shear) + K / 2 * div(u) ** 2)
    model.energy(fluid=(m - alpha * div(u)) ** 2)
    model.dissipation(darcy=dot(w, w) / 2)
    model.constraint(Dt(m) + div(w))
    module = modelgen.build(model)

    def run(lower, upper, load, alpha=0.8):
        mesh = {"size": [1], "cells": [20], "regions": {"upper": "x > 0.5"}}
        more = {"parameters": lower | {"alpha": alpha}, "regions": {"upper": upper}, "mesh": mesh}
        return last_row(module, 1000, 50, pressed(load), **more)

    return run


def test_fluid_crosses_an_interface_until_the_pressures_agree(content):
    row = content({"G": 0.25, "K": 2 / 3}, {"G": 2.5, "K": 20 / 3}, "0.01 * t / 1000")
    assert [row["low.p"], row["high.p"]] == approx([5.164e-3] * 2, rel=1e-3)
    assert row["top.u_x"] == approx(-3.228e-3, rel=1e-3)


def test_a_sealed_body_comes_to_rest_at_once(content):
    assert content(*[{"G": 1, "K": 5 / 3}] * 2, 0.01)["top.u_x"] == approx(-2.336e-3, rel=3e-4)


def test_a_deviator_keeps_its_part_out_of_the_plane(content):
    assert content(*[{"G": 3, "K": 4}] * 2, 0.008, alpha=0)["top.u_x"] == approx(-1e-3)


def test_a_step_in_x_leaves_one_potential():
    row = last_row(STEPPED, 20, 0.5, {"right": {"rho": 1.0025}})
    assert [row["low.p"], row["high.p"]] == approx([0.01, 0.01], rel=5e-3)


def test_a_coupling_that_is_split_over_two_terms_is_in_the_total_stress():
    model = Model("split_term")
    u, rho, v = model.displacement("u"), model.density("rho"), model.velocity("v")
    model.energy(elastic=inner(sym(grad(u)), sym(grad(u))) / 4 + div(u) ** 2 / 4)
    model.energy(fluid=rho * (log(rho) - 1) + 1, swelling=-0.3 * rho * div(u), offset=0.3 * div(u))
    model.dissipation(darcy=rho * dot(v, v) / 2)
    model.constraint(Dt(rho) + div(rho * (Dt(u) + v)))
    assert last_row(model, 20, 0.5, pressed(1e-3))["top.u_x"] == approx(-3.846e-4, rel=1e-3)


def test_the_stabilization_does_not_make_a_viscosity_of_a_stiff_coupling():
    model = Model("stiff_coupling")
    u, a, b = model.displacement("u"), model.density("a"), model.density("b")
    va, vb = model.velocity("va"), model.velocity("vb")
    model.energy(mixing=a * (log(a) - 1) + b * (log(b) - 1))
    model.energy(spring=5 * dot(u, u), coupling=5000 * (div(u) - a + b) ** 2)
    model.dissipation(drag=(a * dot(va, va) + b * dot(vb, vb)) / 2)
    model.constraint(Dt(a) + div(a * va))
    model.constraint(Dt(b) + div(b * vb))
    initial = {"a": "1 + 0.001 * cos(pi * x)", "b": "1 - 0.001 * cos(pi * x)"}
    row = last_row(model, 0.03, 0.001, {"all": {"u": "fixed"}}, 40, "midpoint", initial=initial)
    assert row["left.a"] - 1 == approx(4.08e-4, rel=0.02)


def test_a_prescribed_phase_field_dissipates_the_energy_that_is_lost():
    model = Model("allen_cahn")
    phi, r = model.density("phi", reference=0), model.reaction_rate("r")
    model.energy(well=(phi**2 - 1) ** 2 / 4, interface=dot(grad(phi), grad(phi)) / 200)
    model.dissipation(drag=r**2 / 2)
    model.constraint(Dt(phi), equals=r)
    row = last_row(model, 20, 0.2, {"left": {"phi": 0}}, 40, initial={"phi": "tanh(5 * x)"})
    assert row["dissipated"] + row["stabilized"] == approx(0.00286, rel=0.01)
    assert abs(row["stabilized"]) < 0.1 * row["dissipated"]


def test_a_bar_below_its_threshold_does_not_creep():
    model = Model("threshold")
    u, ep = model.displacement("u"), model.density("ep", reference=0)
    r, elastic = model.reaction_rate("r"), sym(grad(u)) - ep * Identity
    model.energy(elastic=inner(elastic, elastic) / 2)
    model.dissipation(plastic=0.1 * Abs(r) + r**2 / 2)
    model.constraint(Dt(ep), equals=r)
    for load in (0, 0.05):
        assert last_row(model, 1, 0.05, pressed(load), 4)["top.u_x"] == approx(-load, abs=1e-12)


def test_a_pressure_that_follows_the_temperature_on_a_wall_of_layered_rock():
    """The start projects the density up to that wall. Far from it, each layer warms undrained."""
    rock = Soil(K=40e9, G=30e9, alpha=0.6, M=1e10, mobility=1e-20)
    case = {
        "mesh": {"size": [2], "cells": [40], "regions": {"stiff": "x < 1"}},
        "parameters": {"M": rock.M, "k": 1e-23, "k_T": 2.5e4},
        "regions": {"stiff": {"M": 1e30}},
        "time": {"end": 3000, "step": 100, "scheme": "bdf2"},
        "boundary": {"left": {"u": "fixed"}, "right": {"p": 0, "T": 294.15}},
        "probes": {"stiff": [0.3], "soft": [1.5]},
    }
    history = solve("thermal_biot", case).history
    expelled = 3e-5 - rock.alpha * rock.K * 2.4e-5 / rock.confined
    expected = expelled / rock._replace(M=1e30).storage, expelled / rock.storage
    assert (history["stiff.p"][-1], history["soft.p"][-1]) == approx(expected, rel=2e-3)


@pytest.mark.parametrize("M", [1e8, 1e15, 1e30])
def test_rock_warms_at_its_measured_capacity_however_stiff_the_water(M):
    rock = Soil(K=4.166667e9, G=1.923077e9, alpha=1, M=M, mobility=2e-17)
    heat = {"a_s": 4.5e-5, "beta": 1.018e-4, "C": 2.449e6, "c_w": 4280, "k_T": 1.64, "T0": 273.15}
    case = {
        "mesh": {"size": [2], "cells": [40]},
        "parameters": {"K": rock.K, "G": rock.G, "alpha": 1, "M": M, "k": 2e-20, **heat},
        "time": {"end": 5e5, "step": 1e4, "scheme": "bdf2"},
        "boundary": {"left": {"u": "fixed"}, "right": {"p": 0, "T": 283.15}},
        "probes": {"a": [1.5]},
    }
    history = solve("thermal_biot", case).history
    thermal = heat["k_T"] / heat["C"]
    warming, draining = (
        invert(
            lambda s, c=c: 10 / s * np.cosh(1.5 * np.sqrt(s / c)) / np.cosh(2 * np.sqrt(s / c)), 5e5
        )[0]
        for c in (thermal, rock.diffusivity)
    )
    expelled = heat["beta"] - rock.K * heat["a_s"] / rock.confined
    pressure = expelled / rock.storage / (1 - rock.diffusivity / thermal) * (warming - draining)
    found = history["a.T"][-1] - 273.15, history["a.p"][-1]
    assert M < 1e15 or (warming, pressure) == approx((5.41, 2.29e6), rel=2e-3)
    assert found == approx((warming, pressure), rel=5e-3)
