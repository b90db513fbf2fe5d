"""Reactions, against the ordinary differential equations of mass action."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from shipped import solve


def integrate(rates, start, times):
    span = (0, times[-1])
    return solve_ivp(lambda _, y: rates(*y), span, start, "LSODA", times, rtol=1e-11, atol=1e-20).y


@pytest.mark.parametrize("scheme", ["midpoint", "bdf2", "exact"])
@pytest.mark.parametrize(("RT", "product"), [(1, 0.5), (2.5, 1e-12), (0.6, 0)])
def test_a_well_mixed_vessel_follows_mass_action(scheme, RT, product):
    changes = {"time.scheme": scheme, "parameters.RT": RT, "initial.b": product, "time.end": 2}
    history = solve("reactive", "well_mixed", changes | {"time.step": 0.002}).history
    constant = np.exp(1 / RT)

    def rates(a, b):
        rate = 0.5 * (constant * a**2 - b)
        return -2 * rate, rate

    a, b = integrate(rates, [1, product], history["time"])
    assert history["vessel.a"] == approx(a, abs=1e-3 if scheme == "exact" else 1e-4)
    assert history["vessel.b"] == approx(b, abs=1e-3 if scheme == "exact" else 1e-4)
    assert history["mass_a"] + 2 * history["mass_b"] == approx(1 + 2 * product, rel=1e-11)
    assert np.diff(history["energy"]).max() < 0


def test_the_equilibrium_is_the_least_energy():
    changes = {"parameters.RT": 2, "time.end": 60, "time.step": "auto"}
    history = solve("reactive", "well_mixed", changes).history
    a, b = history["vessel.a"][-1], history["vessel.b"][-1]
    assert b / a**2 == approx(np.exp(1 / 2), rel=1e-4)


def test_a_scarce_species_keeps_its_own_digits():
    changes = {"initial.a": 1e-6, "initial.b": 1e-12, "time.end": 1}
    history = solve("reactive", "well_mixed", changes).history
    expected = 1e-12 * (np.e + (1 - np.e) * np.exp(-history["time"] / 2))
    assert history["vessel.b"] == approx(expected, rel=1e-4, abs=0)


def test_a_network_follows_its_equations():
    changes = {"initial.E": 0.3, "mesh.cells": [2], "time.step": 0.01, "time.end": 2}
    history = solve("network", "enzyme", changes).history

    def rates(S, E, C, P):
        binding = np.exp(3 / 2.5) * S * E - C
        release = 0.2 * (np.exp(2 / 2.5) * C - P * E)
        return -binding, release - binding, binding - release, release

    for name, expected in zip(
        "SECP", integrate(rates, [1, 0.3, 0, 0], history["time"]), strict=True
    ):
        assert history[f"near.{name}"] == approx(expected, abs=1e-4)


def test_a_network_keeps_its_invariants_as_it_spreads():
    history = solve("network", "enzyme").history
    S, E, C, P = (history[f"mass_{name}"] for name in "SECP")
    assert approx(E[0], rel=1e-9) == E + C
    assert approx(1, rel=1e-9) == S + C + P
    assert P[-1] > 0.05


def test_the_heat_of_reaction_appears_by_itself():
    history = solve("thermal_reactive", "well_mixed", {"time.end": 20, "time.step": 0.05}).history
    # The internal energy is C T + U b, with C = 5 and U = -1.
    assert history["vessel.T"] == approx(1 + history["vessel.b"] / 5, rel=1e-9)
    b = brentq(lambda b: b - (1 - 2 * b) ** 2 * np.exp(1 / (1 + b / 5)), 0, 0.5)
    assert history["vessel.T"][-1] == approx(1 + b / 5, rel=1e-8)
    assert np.diff(history["entropy"]).min() > -1e-14
