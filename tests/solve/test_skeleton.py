"""Solids other than the paper's, and gravity."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from shipped import nodal, solve

from modelgen.errors import ModelWarning

OEDOMETRIC = 1000 * 0.8 / (1.2 * 0.6)


def test_a_viscous_skeleton_creeps():
    history = solve("kelvin_voigt", "creep", {"parameters.alpha": 0, "time.step": 0.002}).history
    expected = -50 / OEDOMETRIC * (1 - np.exp(-OEDOMETRIC / (2 * 100) * history["time"]))
    assert history["surface.u_x"] == approx(expected, abs=1e-3 * abs(expected[-1]))
    assert history["dissipated"][-1] == approx(history["work"][-1] / 2, rel=1e-2)


@pytest.mark.parametrize("load", [50, -50])
def test_a_stiffening_skeleton_settles_to_its_own_law(load):
    history = solve("stiffening", "creep", {"boundary.right.load": load}).history
    strain = brentq(lambda e: OEDOMETRIC * e - 2e4 * min(e, 0) ** 2 + load, -1, 1)
    assert history["surface.u_x"][-1] == approx(strain, rel=1e-5)


def test_a_hydrostatic_column_rests_with_terzaghis_effective_stress():
    result = solve("gravity", "hydrostatic")
    history = result.history
    assert history["base.p"] == approx(1000 * 9.81 * 100, rel=1e-5)
    assert history["surface.u_y"] == approx(history["surface.u_y"][0], rel=1e-7)
    assert abs(history["inflow_rho"][-1]) < 1e-6
    points, effective = nodal(result, "stress")
    weight = 9.81 * (100 - points[:, 1])
    assert effective[:, 1, 1] == approx(-(2300 - 0.6 * 1000) * weight, abs=1)
    assert nodal(result, "total_stress")[1][:, 1, 1] == approx(-2300 * weight, abs=10)


def test_water_out_of_balance_sinks_until_it_is_hydrostatic():
    changes = {"initial.p": 0, "time.end": 2e4}
    history = solve("gravity", "hydrostatic", changes | {"time.step": "auto"}).history
    assert history["base.p"][-1] == approx(1000 * 9.81 * 100, rel=1e-3)
    with pytest.warns(ModelWarning, match="zigzag"):
        solve("gravity", "hydrostatic", changes)


@pytest.mark.parametrize("permeability", [1.5e-13, 1e-9])
def test_soft_ground_at_rest_is_not_said_to_zigzag(permeability):
    soil = {"G": 1e7, "K": 1e7, "M": 2e9, "k": permeability}
    assert solve("gravity", "hydrostatic", {"parameters": soil}).summary["warnings"] == []


def test_a_solid_alone_bends_like_a_beam():
    history = solve("solid", "cantilever").history
    modulus, shear = 1 / (1 - 0.2**2), 1 / 2.4
    deflection = 1e-4 * (10**3 / (3 * modulus / 12) + 10 / (5 / 6 * shear))
    assert -history["tip.u_y"][-1] == approx(deflection, rel=5e-3)
    # Clapeyron: the energy is half of load times deflection. One step is damped, which takes more.
    assert history["energy"][-1] == approx(1e-4 * deflection / 2, rel=5e-3)
    kept = history["work"][-1] - history["stabilized"][-1]
    assert history["energy"][-1] == approx(kept, rel=1e-8)


def test_anisotropic_stiffness_and_permeability_along_and_across():
    def column(angle):
        case = {
            "parameters": {"angle": angle},
            "mesh": {"size": [0.1, 1], "cells": [1, 30], "shape": "tensor"},
            "time": {"end": 20, "step": "auto"},
            "boundary": {"top": {"load": 1e-3, "rho": 1}, "rest": {"u": "roller"}},
            "probes": {"base": [0, 0]},
        }
        return solve("anisotropic", case).history["base.p"][-1] - 1

    for angle, modulus, kappa in ((0, OEDOMETRIC, 0.01), (np.pi / 2, OEDOMETRIC + 2000, 0.1)):
        storage, roots = 1 / 2 + 1 / modulus, (np.arange(50) + 0.5) * np.pi
        modes = 2 * np.sin(roots) / roots * np.exp(-kappa / storage * roots**2 * 20)
        undrained = 1e-3 / modulus / storage
        assert column(angle) == approx(undrained * modes.sum(), abs=3e-3 * undrained)
