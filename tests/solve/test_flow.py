"""Fluids and drags other than the paper's, and models with no solid."""

import numpy as np
import pytest
import scipy.linalg
from pytest import approx
from scipy.optimize import brentq
from shipped import nodal, solve

from modelgen.errors import CaseError


def test_maxwell_stefan_has_the_dusty_gas_matrix():
    changes = {"initial.a": "1.5 + 1e-4 * cos(pi*x)", "initial.b": 0.5}
    history = solve("maxwell_stefan", "cross_diffusion", changes).history
    x_a, x_b = 0.75, 0.25
    resistance = np.diag([1 / 1, 1 / 0.4]) + np.array([[x_b, -x_a], [-x_b, x_a]]) / 0.2
    decay = [scipy.linalg.expm(-np.linalg.inv(resistance) * np.pi**2 * t) for t in history["time"]]
    a, b = (np.array(decay) @ [1, 0]).T
    assert (history["end.a"] - 1.5) / 1e-4 == approx(a, abs=5e-4)
    assert (history["end.b"] - 0.5) / 1e-4 == approx(b, abs=5e-4)
    assert abs(b).max() > 0.1


def test_tait_pressures_become_densities():
    result = solve("tait", "deep_column")

    def density(p):
        return 1000 * (1 + 7.15 * p / 2.2e9) ** (1 / 7.15)

    assert result.history["base.rho"][0] == approx(density(50e6), rel=1e-13)
    assert result.history["base.p"] == approx(
        2.2e9 / 7.15 * ((result.history["base.rho"] / 1000) ** 7.15 - 1), rel=1e-11
    )
    assert nodal(result, "rho")[1] == approx(density(50e6), rel=1e-6)


def test_a_pressure_that_no_density_has_is_refused():
    with pytest.raises(CaseError, match=r"initial\.p: no rho"):
        solve("tait", "deep_column", {"initial.p": "-1 GPa"})


def test_steady_van_der_waals_flow_has_a_linear_pressure():
    result = solve("van_der_waals", "through_flow")

    def density(p):
        return brentq(lambda rho: rho / (1 - 0.2 * rho) - 0.3 * rho**2 - p, 0, 4.9, xtol=1e-15)

    points, rho = nodal(result, "rho")
    assert result.history["middle.rho"][0] == approx(density(1), rel=1e-13)
    assert rho == approx([density(2 - x) for x in points[:, 0]], rel=1e-5)


@pytest.mark.parametrize("scheme", ["midpoint", "bdf2"])
def test_steady_forchheimer_flow(scheme):
    result = solve("forchheimer", "through_flow", {"parameters.beta": 3, "time.scheme": scheme})
    # With mass flux j and p = rho: -dp/dx = j + 3 j^2 / p, from p = 2 to p = 1 over a unit length.
    flux = brentq(lambda j: (1 - 3 * j * np.log((2 + 3 * j) / (1 + 3 * j))) / j - 1, 0.01, 1)
    assert nodal(result, "flux_rho")[1] == approx(flux, rel=1e-2)
    assert nodal(result, "flux_rho")[1].mean() == approx(flux, rel=2e-4)


def test_steady_brinkman_flow_has_boundary_layers():
    points, v = nodal(solve("brinkman", "channel"), "v")
    expected = 1e-3 * (1 - np.cosh((points[:, 1] - 0.5) / 0.1) / np.cosh(0.5 / 0.1))
    assert v[:, 0] == approx(expected, abs=3e-6)
    assert v[:, 1] == approx(0, abs=3e-6)


@pytest.mark.parametrize("scheme", ["midpoint", "bdf2", "exact"])
@pytest.mark.parametrize("waves", [4, 9])
def test_cahn_hilliard_modes_grow_and_decay_at_their_rates(scheme, waves):
    k = waves * np.pi
    rate = k**2 * (1 - 2e-3 * k**2)
    case = {
        "mesh": {"size": [1], "cells": [600]},
        "time": {"end": 1 / abs(rate), "step": 0.02 / abs(rate), "scheme": scheme},
        "initial": {"c": f"1e-5 * cos({waves} * pi * x)"},
        "probes": {"end": [0]},
    }
    history = solve("cahn_hilliard", case).history
    assert history["end.c"] == approx(1e-5 * np.exp(rate * history["time"]), rel=2e-3)
    # The potential is solved for at mid-step, and must be shown at the step's end.
    assert history["end.mu_c"] == approx(-rate / k**2 * history["end.c"], rel=2e-3)


@pytest.mark.parametrize("scheme", ["midpoint", "bdf2"])
def test_barenblatts_solution_spreads_into_a_vacuum(scheme):
    result = solve("porous_medium", "barenblatt", {"time.scheme": scheme})
    points, rho = nodal(result, "rho")
    expected = 2 ** (-1 / 3) * np.maximum(1 - points[:, 0] ** 2 / (12 * 2 ** (2 / 3)), 0)
    assert rho == approx(expected, abs=1e-2)
    assert result.history["centre.rho"] == approx(
        (1 + result.history["time"]) ** (-1 / 3), rel=3e-4
    )
    assert result.history["mass_rho"] == approx(result.history["mass_rho"][0], rel=1e-10)


@pytest.mark.parametrize("cells", [[12, 1], [12, 1, 1]])
def test_quadrilaterals_and_hexahedra_give_an_intervals_answer(cells):
    """Each kind of cell has its own points for the tables of the old state."""

    def energies(cells):
        case = {
            "mesh": {"size": [1] * len(cells), "cells": cells, "shape": "tensor"},
            "parameters": {"m": 2.5},
            "time": {"end": 0.02, "step": 0.002},
            "initial": {"rho": "1 + 0.5 * cos(pi*x)"},
        }
        return solve("porous_medium", case).history["energy"]

    assert energies(cells) == approx(energies([12]), rel=1e-9)
