"""A gel and a tissue at finite strain, whose volume is tied to the fluid that they hold."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from shipped import module, solve

N, CHI, SWOLLEN = 1e-3, 0.2, 2
G, LAM, POROSITY, K0, CLOSING = 2.5e5, 1e5, 0.8, 2e-15, 4


def flory_rehner(volume_at):
    """The stretch from the dry state at which a gel is free of stress in pure solvent."""

    def potential(stretch):
        volume = volume_at(stretch)
        mixing = np.log(1 - 1 / volume) + 1 / volume + CHI / volume**2
        return mixing + N * (stretch**2 - 1) / volume

    return brentq(potential, 1.5, 20)


def test_a_bead_swells_freely_to_flory_and_rehners_root():
    history = solve("gel", "gel_bead").history
    stretch = 1 + history["surface.u_x"]
    assert SWOLLEN * stretch[-1] == pytest.approx(flory_rehner(lambda s: s**3), rel=1e-4)
    assert history["inflow_c"] == pytest.approx(4 * np.pi / 3 * (stretch**3 - 1), abs=1e-5)


def test_a_bonded_layer_swells_to_its_own_root():
    """A layer on so large a ball is flat."""
    flat = {"mesh.origin": [1e6], "mesh.cells": [10], "probes": {"surface": [1e6 + 1]}}
    changes = flat | {"boundary.left.u": "fixed", "time.end": 1e6}
    stretch = 1 + solve("gel", "gel_bead", changes).history["surface.u_x"][-1]
    assert SWOLLEN * stretch == pytest.approx(flory_rehner(lambda s: SWOLLEN**2 * s), rel=1e-4)


def test_turning_a_gel_costs_no_energy():
    import firedrake as fd

    from modelgen.runtime import Space

    gel, mesh = module("gel"), fd.UnitSquareMesh(1, 1)
    parameters, position = gel.Parameters(Space(mesh)), fd.SpatialCoordinate(mesh)
    deformation = fd.Constant(np.eye(2))
    state = {"u": deformation * position - position, "c": fd.Constant(1), "p": fd.Constant(0)}
    energy = gel.totals(state, parameters)["energy"][1] * fd.dx(mesh)

    def stored(matrix):
        deformation.assign(matrix)
        return fd.assemble(energy)

    turn, shear = np.array([[0.6, -0.8], [0.8, 0.6]]), np.array([[1.2, 0.5], [0, 0.9]])
    assert stored(turn) == pytest.approx(stored(np.eye(2)), abs=1e-15)
    assert stored(turn @ shear) == pytest.approx(stored(shear), abs=1e-15)
    assert stored(shear) > stored(np.eye(2)) + 1e-5


def confined_stress(stretch):
    return G * (stretch - 1 / stretch) + LAM * np.log(stretch) / stretch


def piston_stress(times, cells=200):
    """Finite volumes for the stretch, which diffuses. The piston draws fluid off at its speed."""
    size = 1e-3 / cells

    def rate(time, stretch):
        face = (stretch[1:] + stretch[:-1]) / 2
        permeability = K0 * (1 + (face - 1) / POROSITY) ** 2 * np.exp(CLOSING * (face**2 - 1) / 2)
        flux = -permeability / face * np.diff(confined_stress(stretch)) / size
        return -np.diff([0, *flux, 0.4e-3 / 20000 * (time < 20000)]) / size

    span, start = (0, times[-1]), np.ones(cells)
    stretch = solve_ivp(rate, span, start, "LSODA", times, rtol=1e-8, lband=1, uband=1).y
    return confined_stress(1.5 * stretch[-1] - 0.5 * stretch[-2])


def test_tissue_is_compressed_by_two_fifths_and_relaxes():
    history = solve("tissue", "confined_compression").history
    force = history["right.force_x"]
    # The steps resolve neither the first front nor the drop just after the piston stops.
    rows = np.r_[10:101, 102:201]
    assert force[rows] == pytest.approx(piston_stress(history["time"][rows]), rel=5e-3)
    assert force[-1] == pytest.approx(confined_stress(0.6), rel=1e-4)
    assert history["inflow_m"][-1] == pytest.approx(-0.4e-3, rel=1e-7)


def test_a_load_follows_the_wall_of_an_inflated_sphere():
    """Green and Zerna's incompressible shell. The wall grows to 1.96 times its area."""
    inner = 1.4
    outer = (1 + (inner**3 - 1) / 8) ** (1 / 3)
    pressure = 2 * G * (1 / outer + 1 / (4 * outer**4) - 1 / inner - 1 / (4 * inner**4))
    case = {
        "mesh": {"origin": [1], "size": [1], "cells": [20], "symmetry": "spherical"},
        "parameters": {"k0": 1e-20},
        "time": {"end": 1, "step": 0.05, "scheme": "bdf2"},
        "boundary": {"left": {"load": f"{pressure} * t"}},
        "probes": {"wall": [1]},
    }
    history = solve("tissue", case).history
    assert history["wall.u_x"][-1] == pytest.approx(inner - 1, rel=1e-3)
    assert abs(history["defect"][-1]) < 1e-6 * history["work"][-1]
