"""Fissured rock against a series, and unsaturated soil against finite volumes."""

from typing import NamedTuple

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.linalg import eigh
from scipy.sparse import diags_array
from shipped import solve

from modelgen.errors import CaseError


def fissured_column(times, drains, load=1e6, height=10):
    """The two pressures at the sealed base, with dual_porosity's defaults."""
    alpha, confined, mobility = np.array([0.3, 0.6]), 8e9, np.diag([1e-11, 1e-14])
    storage = np.diag([1 / 200e9, 1 / 10e9]) + np.outer(alpha, alpha) / confined
    exchange = 1e-14 * np.array([[1, -1], [-1, 1]])
    undrained = np.linalg.solve(storage, alpha * load / confined)
    waves = (np.arange(2000) + 0.5) * np.pi / height
    # At length the mean is uniform, and the difference dies away from the drains.
    (_, decay), shapes = eigh(exchange, mobility)
    lasting = shapes * (shapes.T @ mobility @ drains)
    total = np.outer(lasting @ [1, 1 / np.cosh(np.sqrt(decay) * height)], np.ones(len(times)))
    for number, wave in enumerate(waves):
        rates, modes = eigh(wave**2 * mobility + exchange, storage)
        start = undrained - lasting @ [1, wave**2 / (wave**2 + decay)]
        start *= 2 * (-1) ** number / (wave * height)
        total += modes * (modes.T @ storage @ start) @ np.exp(-np.outer(rates, times))
    return total


def test_each_network_drains_to_its_own_pressure():
    drains = {"boundary.right.p_f": 1e5, "boundary.right.p_b": 4e5}
    history = solve("dual_porosity", "fissured_column", drains).history
    late = history["time"] > 10
    expected = fissured_column(history["time"][late], [1e5, 4e5])
    found = np.array([history[f"base.{name}"][late] for name in ("p_f", "p_b")])
    assert np.ptp(expected, axis=0).max() > 1e5
    assert found == approx(expected, abs=3e3)
    assert abs(history["defect"][-1]) < 1e-6 * history["work"][-1]


class Soil(NamedTuple):
    """Van Genuchten's and Mualem's curves as they are printed, with no air-entry suction."""

    theta_s: float = 0.43
    theta_r: float = 0.078
    p_e: float = 2725
    n: float = 1.56
    k: float = 2.9e-13
    M: float = 1e6

    def held(self, p):
        return (1 + (np.maximum(-p, 0) / self.p_e) ** self.n) ** (1 / self.n - 1)

    def content(self, p):
        drainable = self.theta_s - self.theta_r
        return self.theta_r + drainable * self.held(p) + np.maximum(p, 0) / self.M

    def pressure(self, theta):
        held = np.minimum((theta - self.theta_r) / (self.theta_s - self.theta_r), 1)
        suction = self.p_e * (held ** (self.n / (1 - self.n)) - 1) ** (1 / self.n)
        return self.M * np.maximum(theta - self.theta_s, 0) - suction

    def mobility(self, p):
        m, held = 1 - 1 / self.n, self.held(p)
        return self.k / 1e-3 * np.sqrt(held) * (1 - (1 - held ** (1 / m)) ** m) ** 2


LOAM, SAND = Soil(), Soil(0.35, 0.05, 1500, 2.2, 3e-12)


def over(lower, **case):
    """Loam, over this soil in the lower half."""
    return case | {
        "mesh": {"size": [1], "cells": [50], "regions": {"lower": "x < 0.5"}},
        "parameters": LOAM._asdict(),
        "regions": {"lower": lower._asdict()},
        "probes": {"base": [0.1], "lower": [0.41], "upper": [0.84], "top": [0.98]},
    }


def ponded_column(times, cells=200):
    """The water content 0.16 below the surface, and how much the column has gained."""
    heights = 1 - np.linspace(1, 0, cells + 1) ** 2
    gaps, volumes = np.diff(heights), (heights[2:] - heights[:-2]) / 2

    def rate(_, theta):
        p = np.r_[0, LOAM.pressure(theta), 500]
        between = (LOAM.mobility(p[1:]) + LOAM.mobility(p[:-1])) / 2
        return np.diff(between * (np.diff(p) / gaps + 9810)) / volumes

    start = LOAM.content(-9810 * heights[1:-1])
    band = diags_array([1.0] * 3, offsets=[-1, 0, 1], shape=(cells - 1, cells - 1))
    options = {"t_eval": times, "jac_sparsity": band, "rtol": 1e-5, "atol": 1e-7}
    theta = solve_ivp(rate, (0, times[-1]), start, "BDF", **options).y
    return theta[np.abs(heights[1:-1] - 0.84).argmin()], (theta.T - start) @ volumes


def test_a_wetting_front_goes_through_saturation():
    changes = over(LOAM) | {
        "mesh.cells": [100],
        "mesh.grading": [0.1],
        "time.end": 7200,
        "time.step": 120,
    }
    history = solve("unsaturated", "infiltration", changes).history
    late = history["time"] >= 3600
    theta, gained = ponded_column(history["time"][late])
    found = history["mass_theta"] - history["mass_theta"][0]
    assert found[late] == approx(gained, rel=0.01)
    assert history["upper.theta"][late] == approx(theta, abs=5e-3)
    assert history["top.suction"][0] == approx(0.98 * 9810)
    assert history["top.p"][-1] > 0
    assert found == approx(history["inflow_theta"], abs=1e-9)


def test_saturated_layers_drain_to_the_steady_profile_under_rain():
    rain, walls = 2e-7, {"left": {"suction": -1962}}
    walls["right"] = {"inflow": {"theta": rain}}
    time = {"end": 3e6, "step": "auto", "tolerance": 0.01, "scheme": "bdf2"}
    case = over(SAND, time=time, boundary=walls, initial={"p": "9810 * (1 - x)"})
    history = solve("unsaturated", case, {"parameters.M": 1e8, "regions.lower.M": 1e8}).history

    def slope(x, p):
        return rain / (SAND if x < 0.5 else LOAM).mobility(p) - 9810

    heights = [x for (x,) in case["probes"].values()]
    (expected,) = solve_ivp(slope, (0, 1), [1962], t_eval=heights, rtol=1e-8).y
    found = [history[f"{name}.p"][-1] for name in case["probes"]]
    assert found == approx(expected, rel=5e-3)
    assert history["lower.theta"][-1] == approx(SAND.content(expected[1]), rel=5e-3)


@pytest.mark.parametrize(
    ("model", "case", "changes", "message"),
    [
        ("unsaturated", "infiltration", {"initial": {}}, "initial: give theta or p"),
        ("unsaturated", "infiltration", {"parameters.theta_r": 0.5}, "must be below theta_s"),
        ("dual_porosity", "fissured_column", {"parameters.alpha_f": 0.5}, "add up to at most 1"),
        ("dual_porosity", "fissured_column", {"boundary.left.p": 0}, r"boundary.left.p"),
    ],
)
def test_nonsense_is_refused(model, case, changes, message):
    with pytest.raises(CaseError, match=message):
        solve(model, case, changes)
