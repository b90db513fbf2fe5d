"""A field with no history, a supply, and a variable that never falls."""

import numpy as np
import pytest
from shipped import nodal, solve

EPS, RT, FARADAY, DIFFUSIVITY, GAP = 6.95e-10, 2479, 96485.33, 2e-9, 2e-7
DEBYE = np.sqrt(EPS * RT / (2 * FARADAY**2))
MODULUS, GC, ELL = 30e9 * 0.8 / (1.2 * 0.6), 100, 0.01


def test_a_wave_of_charge_relaxes_at_debyes_rate():
    """The electric potential is prescribed nowhere, so its level is pinned."""
    wave, rate = f"1e-4 * cos(pi * x / {GAP})", DIFFUSIVITY * (DEBYE**-2 + (np.pi / GAP) ** 2)
    changes = {
        "boundary": {},
        "initial": {"cation": f"1 + {wave}", "anion": f"1 - {wave}"},
        "time.end": 2 / rate,
        "time.step": 0.02 / rate,
    }
    history = solve("electrolyte", "double_layer", changes).history
    charge = history["anode.cation"] - history["anode.anion"]
    assert charge == pytest.approx(2e-4 * np.exp(-rate * history["time"]), rel=1e-3)


def test_a_charged_wall_gathers_the_gouy_chapman_layer():
    walls = {"left": {"phi": 0.075}, "right": {"phi": 0, "cation": 1, "anion": 1}}
    changes = {"boundary": walls, "mesh.grading": [20], "time.end": 1e-3}
    result = solve("electrolyte", "double_layer", changes)
    points, phi = nodal(result, "phi")
    thermal = RT / FARADAY
    layer = 4 * thermal * np.arctanh(np.tanh(0.075 / (4 * thermal)) * np.exp(-points[:, 0] / DEBYE))
    assert phi == pytest.approx(layer, abs=1e-3 * 0.075)
    assert result.history["anode.anion"][-1] == pytest.approx(np.exp(0.075 / thermal), rel=5e-3)


def test_a_layer_at_rest_dissipates_nothing():
    """The charge on a wall is given, and Grahame's equation gives its voltage."""
    charge = np.sqrt(8 * EPS * RT) * np.sinh(1)
    walls = {"left": {"inflow": {"phi": -charge}}, "right": {"phi": 0, "cation": 1, "anion": 1}}
    changes = {"boundary": walls, "mesh.grading": [20], "time.end": 1e-3}
    history = solve("electrolyte", "double_layer", changes).history
    drop = history["anode.phi"][-1] - history["middle.phi"][-1]
    assert drop == pytest.approx(2 * RT / FARADAY, rel=2e-3)
    assert np.diff(history["dissipated"])[-1] < 1e-6 * history["dissipated"][-1]


def test_a_crack_has_the_exponential_profile_and_its_energy():
    changes = {"parameters": {}, "boundary": {"left": {"u": "fixed", "d": 1}}, "time.end": 0.04}
    result = solve("damage", "damaged_bar", changes)
    points, damage = nodal(result, "d")
    assert damage == pytest.approx(np.exp(-points[:, 0] / ELL), abs=3e-4)
    assert result.history["energy"][-1] == pytest.approx(GC / 2, rel=1e-3)


def test_damage_does_not_heal_as_a_bar_is_let_go():
    """A step is far more than the last cell could take, and must not crack it."""
    history = solve("damage", "damaged_bar", {"parameters": {}, "time.step": 0.2}).history
    strain = 2.5e-4 * np.minimum(history["time"], 2 - history["time"])
    drive = MODULUS * np.maximum.accumulate(strain) ** 2
    damage = drive / (drive + GC / ELL)
    assert history["spot.d"] == pytest.approx(damage, abs=1e-7)
    assert history["right.force_x"] == pytest.approx((1 - damage) ** 2 * MODULUS * strain, abs=100)
    assert history["end.d"] == pytest.approx(damage, abs=1e-7)
    assert abs(history["defect"]).max() < 1e-7 * history["work"].max()


def test_damage_stays_as_it_is_across_periodic_walls():
    """Its curvature is everywhere too slight to drive it up, but its slope at the seam is not."""
    changes = {"parameters": {}, "boundary": {}, "mesh.periodic": ["x"], "time.end": 0.04}
    changes["initial.d"] = "0.5 + 0.3 * sin(2 * pi * x / 0.2)"
    history = solve("damage", "damaged_bar", changes).history
    assert history["end.d"] == pytest.approx(0.5, abs=1e-12)


def test_growth_is_logistic_and_its_power_is_booked():
    """Uniform, the phase is a tanh of time. The ball swells freely, with no stress."""
    changes = {"initial.c": -0.95, "time.end": 0.5, "time.step": 0.005, "parameters.k": 1e6}
    history = solve("tumour", "spheroid", changes).history
    phase = np.tanh(history["time"] + np.arctanh(-0.95))
    wells = 4 * np.pi / 3 * (1 - phase**2) ** 2 / 4
    assert history["centre.c"] == pytest.approx(phase, abs=1e-5)
    assert history["surface.u_x"][-1] == pytest.approx(0.05 * (1 + phase[-1]), rel=1e-3)
    assert history["exchanged"][-1] == pytest.approx(wells[-1] - wells[0], rel=1e-3)


def test_the_ledger_of_a_growing_tumour_closes():
    history = solve("tumour", "spheroid", {"time.end": 1}).history
    assert history["mass_c"] - history["mass_c"][0] == pytest.approx(history["inflow_c"], abs=1e-7)
    assert history["inflow_c"][-1] > 0.05
    assert abs(history["defect"]).max() < 1e-6 * abs(history["exchanged"]).max()
