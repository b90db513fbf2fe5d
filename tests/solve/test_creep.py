"""Viscoelasticity and Norton's creep, against closed forms."""

import numpy as np
import pytest
from pytest import approx
from shipped import solve

OEDOMETRIC = 0.8 / (1.2 * 0.6)


def crept(time):
    """The standard linear solid's strain under the case's load, with beta = tau = 1."""
    return -0.01 / OEDOMETRIC * (1 - np.exp(-np.maximum(time, 0) / 2) / 2) * (time > 1e-9)


@pytest.mark.parametrize("scheme", ["bdf2", "exact"])
def test_a_standard_linear_solid_creeps_and_recovers(scheme):
    changes = {"time.scheme": scheme, "time.stabilization": 0}
    history = solve("viscoelastic", "creep_and_recovery", changes).history
    expected = crept(history["time"]) - crept(history["time"] - 6)
    assert history["top.u_x"] == approx(expected, abs=2e-4 * 0.01)
    assert abs(history["defect"]).max() < 1e-8 * history["work"].max()


def test_a_standard_linear_solid_relaxes():
    changes = {"boundary.right": {"u_x": 0.01}, "parameters": {"beta": 3, "tau": 2}}
    history = solve("viscoelastic", "creep_and_recovery", changes).history
    expected = 0.01 * OEDOMETRIC * (1 + 3 * np.exp(-history["time"] / 2))
    assert history["top.stress_xx"][1:] == approx(expected[1:], rel=5e-4)
    # The dashpot takes all that its spring held at the first instant.
    lost = history["dissipated"][-1]
    assert lost == approx(3 * OEDOMETRIC * 0.01**2 / 2, rel=1e-2)


def inverse_laplace(transform, time, count=24):
    """Talbot's contour, with Abate and Valko's fixed parameters."""
    radius, angles = 2 * count / (5 * time), np.arange(1, count) * np.pi / count
    cot = 1 / np.tan(angles)
    points = np.r_[radius, radius * angles * (cot + 1j)]
    weights = np.r_[0.5, 1 + 1j * (angles + (angles * cot - 1) * cot)]
    return radius / count * (np.exp(time * points) * transform(points) * weights).real.sum()


def test_consolidation_is_followed_by_secondary_creep():
    load, height, tau, drained = 50e3, 0.02, 864000, 2e6 * 0.7 / (1.3 * 0.4)
    alpha = 1 - 2e6 / 1.2 / 40e9

    def column(s):
        """The transforms of the pressure at the base, and of the settlement."""
        modulus = drained * (1 + 0.5 * s * tau / (1 + s * tau))
        storage = 0.4 / 2.2e9 + (alpha - 0.4) / 40e9 + alpha**2 / modulus
        undrained, depth = (
            alpha * load / (s * modulus * storage),
            height * np.sqrt(s * storage / 1e-14),
        )
        mean = undrained * (1 - np.tanh(depth) / depth)
        return undrained * (1 - 1 / np.cosh(depth)), height * (alpha * mean - load / s) / modulus

    history = solve("creeping_ground", "secondary_creep").history
    late, final = history["time"] > 1000, load * height / drained
    for index, (name, allowed) in enumerate([("base.p", 5e-3 * load), ("top.u_x", 3e-3 * final)]):
        times = history["time"][late]
        expected = [inverse_laplace(lambda s, i=index: column(s)[i], time) for time in times]
        assert history[name][late] == approx(expected, abs=allowed)
    drained_at = np.argmax(late & (history["base.p"] < 0.01 * load))
    assert -history["top.u_x"][drained_at] < 0.7 * final < 0.99 * final < -history["top.u_x"][-1]


@pytest.mark.parametrize("n", [1, 2.5, 5])
def test_a_thick_cylinder_closes_at_nortons_steady_rate(n):
    changes = {"parameters.n": n, "time.end": "3000 day"}
    history = solve("norton", "borehole_closure", changes).history
    stress = np.sqrt(3) * 20e6 / (n * (1 - (0.1 / 0.5) ** (2 / n)))
    expected = -0.1 * np.sqrt(3) / 2 * 1e-10 * (stress / 10e6) ** n
    assert history["wall.stress_zz"][0] == 0
    assert history["wall.stress_zz"][-1] == approx(-2 / np.sqrt(3) * stress, rel=1e-2)
    assert np.diff(history["wall.u_x"])[-1] / history["dt"][-1] == approx(expected, rel=2e-3)
    assert abs(history["defect"][-1]) < 1e-7 * history["work"][-1]


def test_each_region_creeps_in_its_own_time():
    changes = {"mesh.regions.slow": "x > 0.5", "regions.slow.tau": 4, "time.end": 6}
    history = solve("viscoelastic", "creep_and_recovery", changes).history
    expected = (crept(history["time"]) + crept(history["time"] / 4)) / 2
    assert history["top.u_x"] == approx(expected, abs=2e-4 * 0.01)
