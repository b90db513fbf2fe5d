"""Walls that switch, wetting fronts, and unsaturated ground that deforms."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad, solve_ivp
from scipy.sparse import diags_array
from shipped import solve
from test_pore_networks import LOAM, Soil

from modelgen.errors import CaseError, ModelWarning, SolveError


def finite_volumes(soil, height, start, top, times, bottom=None, cells=200):
    """The water in each cell, and what has entered at the top. `top` gives that flux from p."""
    size = height / cells
    centres = (np.arange(cells) + 0.5) * size

    def flux(below, above, gap):
        mobility = (soil.mobility(below) + soil.mobility(above)) / 2
        return mobility * ((above - below) / gap + 9810)

    def rate(time, state):
        p = soil.pressure(state[:-1])
        entering = top(time, lambda surface: flux(p[-1], surface, size / 2))
        leaving = 0 if bottom is None else flux(bottom, p[0], size / 2)
        return np.r_[np.diff(np.r_[leaving, flux(p[:-1], p[1:], size), entering]) / size, entering]

    band = diags_array([1.0] * 3, offsets=[-1, 0, 1], shape=(cells + 1, cells + 1))
    options = {"t_eval": times, "jac_sparsity": band, "rtol": 1e-5, "atol": 1e-8}
    found = solve_ivp(
        rate, (0, times[-1]), np.r_[soil.content(start(centres)), 0], "BDF", **options
    )
    return centres, found.y[:-1], found.y[-1]


def column(top, end, **more):
    """Loam, 0.5 m above its water table."""
    return {
        "mesh": {"size": [0.5], "cells": [100], "grading": [0.1]},
        "parameters": LOAM._asdict(),
        "time": {"end": end, "step": "auto"},
        "initial": {"p": "-9810 * x"},
        "boundary": {"left": {"p": 0}, "right": top},
        "probes": {"top": [0.5]},
    } | more


@pytest.mark.parametrize("flux", ["eliminated", "mixed"])
def test_rain_ponds_and_then_the_soil_drains(flux):
    rain, times = 1e-5, [600, 3600, 7200]
    top = {"inflow": {"theta": f"{rain} * (t < 3600)"}, "p": {"max": 0}}
    case = column(top, 7200, output={"times": times}, elements={"flux": flux})
    history = solve("unsaturated", case).history

    def entering(time, with_surface):
        return min(rain * (time < 3600), with_surface(0.0))

    *_, expected = finite_volumes(LOAM, 0.5, lambda x: -9810 * x, entering, times, 0.0, 400)
    assert np.interp(times, history["time"], history["right.inflow_theta"]) == approx(
        expected, rel=0.015
    )
    assert expected[1] < 0.8 * rain * 3600
    assert history["top.p"].max() == approx(0, abs=1e-6)
    assert history["top.p"][-1] < -500


def test_evaporation_falls_to_what_the_soil_can_lift():
    top = {"inflow": {"theta": "-20 mm/day"}, "p": {"min": "-20 kPa"}}
    history = solve("unsaturated", column(top, 3e6)).history
    rate = -np.diff(history["right.inflow_theta"])[-1] / history["dt"][-1]
    # Darcy's law gives the height over which a steady flux takes the pressure down to the limit.
    height, _ = quad(lambda p: 1 / (9810 + rate / LOAM.mobility(p)), -2e4, 0)
    assert height == approx(0.5, rel=0.005)
    assert history["top.p"][-1] == approx(-2e4)


@pytest.mark.parametrize("flux", ["eliminated", "mixed"])
def test_soil_that_is_drier_than_the_limit_neither_dries_nor_wets(flux):
    top = {"inflow": {"theta": "-5 mm/day"}, "p": {"min": "-2 kPa"}}
    history = solve("unsaturated", column(top, 1e5, elements={"flux": flux})).history
    assert history["right.inflow_theta"][-1] == approx(0, abs=1e-12)


def test_rain_enters_a_dry_cell_that_is_large():
    case = column({"inflow": {"theta": "5 mm/h"}}, 3600, mesh={"size": [1], "cells": [20]})
    history = solve("unsaturated", case | {"elements": {"flux": "mixed"}}).history
    assert history["mass_theta"][-1] - history["mass_theta"][0] == approx(0.005)


def test_evaporation_that_the_soil_cannot_supply_stops_the_run():
    case = column({"inflow": {"theta": "-5 mm/day"}}, 864000, mesh={"size": [2], "cells": [20]})
    with (
        pytest.warns(ModelWarning, match="dried out"),
        pytest.raises(SolveError, match="dried out"),
    ):
        solve("unsaturated", case, {"time.step": 86400})


def test_a_dam_with_a_seepage_face_passes_charnys_flow():
    walls = {
        "up": "x == 0 and y < 3.2",
        "tail": "x == 1.6 and y < 0.8",
        "face": "x == 1.6 and y > 0.8",
    }
    case = {
        "start": "steady",
        "parameters": {"k": 1e-12, "p_e": 500, "n": 3},
        "mesh": {"size": [1.6, 4], "cells": [8, 20], "boundaries": walls},
        "time": {"end": 1, "step": 1},
        "initial": {"p": "9810 * (2 - y)"},
        "boundary": {
            "up": {"p": "9810 * (3.2 - y)"},
            "tail": {"p": "9810 * (0.8 - y)"},
            "face": {"p": {"max": 0}},
        },
        "probes": {"wet": [1.6, 1.2], "dry": [1.6, 3.6]},
    }
    history = solve("unsaturated", case).history
    assert history["up.inflow_theta"][-1] == approx(9.81e-6 * (3.2**2 - 0.8**2) / 3.2, rel=0.02)
    assert history["wet.p"][-1] == approx(0, abs=1e-6)
    assert history["dry.p"][-1] < -1000
    assert history["face.inflow_theta"][-1] < 0


def test_a_value_and_a_limit_on_one_wall_are_refused():
    with pytest.raises(CaseError, match="both a value and a limit"):
        solve("unsaturated", column({"suction": 0, "p": {"max": 0}}, 1))


def test_a_front_crosses_dry_soil_in_few_steps():
    soil, end, rain = Soil(0.33, 0, 7000, 1.5, 2.9e-13, 6e7), 3.6e5, 2.3e-6
    case = {
        "mesh": {"size": [6], "cells": [120]},
        "parameters": soil._asdict(),
        "time": {"end": end, "step": "auto"},
        "initial": {"p": -72600},
        "boundary": {"right": {"inflow": {"theta": rain}}},
        "probes": {f"at{i}": [i / 20] for i in range(121)},
    }
    history = solve("unsaturated", case).history
    centres, theta, _ = finite_volumes(
        soil, 6, lambda x: 0 * x - 72600, lambda *_: rain, [end], cells=600
    )
    found = [history[f"at{i}.theta"][-1] for i in range(20, 121)]
    depth = 6 - np.interp(0.22, found, np.arange(20, 121) / 20)
    assert depth == approx(6 - np.interp(0.22, theta[100:, -1], centres[100:]), rel=0.01)
    assert len(history["time"]) <= 300
    assert history["newton_iterations"].sum() <= 1000


def liakopoulos(times, drained, relative, cells=40):
    """By finite volumes: the pressure at mid-height, the settlement and the outflow.

    The total stress is the weight above, so the strain follows from the suction and the water lost.
    """
    n, modulus, size = 0.2975, 1.3e6 * 0.6 / (1.4 * 0.2), 1 / cells
    above = size * (np.triu(np.ones((cells, cells)), 1) + np.eye(cells) / 2)

    # The column's weight has closed its pores a little before it drains.
    settled = -9.81 * above.sum(axis=1) * (2000 * (1 - n) + 1000 * n) / modulus
    n = n + settled

    def state(s):
        pull = s - s * drained(np.outer(s, (np.arange(20) + 0.5) / 20)).mean(axis=1)
        strain = -pull / modulus
        for _ in range(4):
            theta = (1 - drained(s)) * (n + strain)
            strain = (9810 * above @ (n - theta) - pull) / modulus
        return theta, strain

    def rate(_, s):
        mobility = 4.5e-10 * relative(drained(np.r_[0, s]))
        gaps = np.r_[size / 2, [size] * (cells - 1)]
        down = (
            (mobility[1:] + mobility[:-1])
            / 2
            * (9810 * (1 + settled + state(s)[1]) - np.diff(np.r_[0, s]) / gaps)
        )
        slopes = np.array([state(s + row)[0] - state(s - row)[0] for row in np.eye(cells)]).T / 2
        return np.linalg.solve(slopes, np.diff(np.r_[down, 0]) / size)

    found = solve_ivp(
        rate, (0, times[-1]), np.zeros(cells), "LSODA", times, rtol=1e-4, atol=1e-1
    ).y.T
    thetas, strains = np.transpose([state(s) for s in found], (1, 0, 2))
    return (
        -found[:, cells // 2 - 1 : cells // 2 + 1].mean(axis=1),
        strains.mean(axis=1),
        (n - thetas).mean(axis=1),
    )


# What has drained at a suction, and the relative conductivity then. His sand's curves are those of
# the usual benchmark, as OpenGeoSys has it.
HIS_SAND = (lambda s: 1.9722e-11 * np.maximum(s, 0) ** 2.4279, lambda d: 1 - 2.207 * d**1.0121)
FITTED = (
    lambda s: 1 - (1 + (np.maximum(s, 0) / 19070) ** 2.595) ** (1 / 2.595 - 1),
    lambda d: (1 - d) ** 2.229,
)


@pytest.mark.parametrize(("curves", "share"), [(FITTED, 0.003), (HIS_SAND, 0.015)])
def test_liakopouloss_column_drains_and_settles(curves, share):
    times = [300, 1200, 3600, 7200]
    history = solve("unsaturated_ground", "liakopoulos", {"output.times": times}).history
    found = history["middle.p"], history["top.u_x"], -history["left.inflow_theta"]
    for values, expected in zip(found, liakopoulos(times, *curves), strict=True):
        error = np.interp(times, history["time"], values) - expected
        assert abs(error).max() < share * abs(expected).max()
