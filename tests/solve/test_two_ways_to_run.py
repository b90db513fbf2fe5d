"""Two ways to pose one random column give the same result."""

from functools import cache

import numpy as np
import pytest
from random_models import Wording, random_model
from shipped import solve

import modelgen

# Fluids that are compressible, incompressible, tied to the strain and heated, with every memory.
SEEDS = (1, 3, 4, 6)
PLAIN = Wording()
# The powers of pressure, length and time in each number's unit.
UNITS = {
    **dict.fromkeys(("G", "K", "M", "load"), (1, 0, 0)),
    "alpha": (0, 0, 0),
    "k": (0, 2, 0),
    "eta": (1, 0, 1),
    "rho0": (1, -2, 2),
    "height": (0, 1, 0),
    "end": (0, 0, 1),
}


@cache
def module(seed, wording=PLAIN):
    return modelgen.build(random_model(seed, wording))


def column(seed, changes=None, wording=PLAIN, steps=8):
    """The motion of the top and the middle, and the dissipation, under a load and a source."""
    built, energy, end = module(seed, wording), wording.energy_unit, wording.time_unit
    names = [field.name for field in built.SPEC.fields]
    rising = f"sin(t / {end})**2"
    case = {
        "mesh": {"size": [1], "cells": [16]},
        "time": {"end": end, "step": end / steps, "scheme": "bdf2", "stabilization": 0},
        "boundary": {
            "left": {"u": "fixed"} | {name: 0 for name in ("phi", "p") if name in names},
            "right": {"load": f"{0.2 * energy} * {rising}"},
        },
        "sources": {name: f"0.3 * x * {rising} / {end}" for name in ("rho", "m") if name in names},
        "probes": {"middle": [0.5], "top": [1]},
    }
    history = modelgen.run(built, case, changes).history
    return np.array(
        [history["top.u_x"][-1], history["middle.u_x"][-1], history["dissipated"][-1] / energy]
    )


plain = cache(column)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_wording_changes_no_run(seed):
    other = Wording("in thirds", False, constant=7, per_density=-3, energy_unit=1e6, time_unit=60)
    assert np.abs(plain(seed)).min() > 1e-6
    assert column(seed, wording=other) == pytest.approx(plain(seed), rel=1e-5, abs=0)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_parameter_may_be_a_number_an_expression_or_equal_regions(seed):
    free = {p.name: p.default for p in module(seed).SPEC.parameters if not p.uniform}
    formulas = {f"parameters.{n}": f"{v} * (sin(x)**2 + cos(x)**2)" for n, v in free.items()}
    regions = {"mesh.regions.low": "x < 0.5", "regions.low": free}
    # A varying parameter makes a density local, which changes the mesh's error.
    assert column(seed, regions) == pytest.approx(plain(seed), rel=5e-3, abs=0)
    assert column(seed, formulas) == pytest.approx(plain(seed), rel=5e-3, abs=0)


@pytest.mark.parametrize("seed", SEEDS[:3])
def test_the_schemes_meet_as_the_step_shrinks(seed):
    def spread(steps):
        schemes = ("midpoint", "bdf2", "exact")
        found = [column(seed, {"time.scheme": scheme}, steps=steps)[:2] for scheme in schemes]
        return np.ptp(found, axis=0).max() / np.abs(found).max()

    assert spread(32) < min(spread(8) / 3.5, 5e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_column_is_the_same_on_a_plane_mesh(seed):
    width = 1 / 16
    plane = {
        "mesh.size": [1, width],
        "mesh.cells": [16, 1],
        "boundary.top.u": "roller",
        "boundary.bottom.u": "roller",
        "probes": {"middle": [0.5, width / 2], "top": [1, width / 2]},
    }
    # Triangles are not symmetric across the column, so the two differ as the mesh's error does.
    assert column(seed, plane) == pytest.approx(plain(seed) * [1, 1, width], rel=2e-3, abs=0)


def consolidation(seed, units):
    """The pressure at the base of some rock, and its settlement."""
    random = np.random.default_rng(seed)
    G, K, M, k, height = 10 ** random.uniform([8, 8, 9, -15, 0], [9, 9, 10, -12, 2])
    numbers = {"G": G, "K": K, "M": M, "k": k, "height": height, "eta": 1e-3, "rho0": 1000}
    numbers |= {"alpha": random.uniform(0.5, 1), "load": 1e-6 * K}
    numbers["end"] = 0.3 * height**2 * numbers["eta"] / k * (1 / M + 1 / (K + G))
    given = {n: float(v * np.prod(np.power(units, UNITS[n]))) for n, v in numbers.items()}
    load, height, end = (given.pop(name) for name in ("load", "height", "end"))
    case = {
        "parameters": given,
        "mesh": {"size": [height], "cells": [16]},
        "time": {"end": end, "step": end / 16},
        "boundary": {"left": {"u": "fixed"}, "right": {"load": load, "p": 0}},
        "probes": {"base": [0], "top": [height]},
    }
    history = solve("biot", case).history
    return [history["base.p"][-1] / units[0], history["top.u_x"][-1] / units[1]]


@pytest.mark.parametrize("seed", range(3))
def test_other_units_change_nothing(seed):
    units = 10 ** np.random.default_rng(seed).uniform(-6, 6, 3)
    expected = consolidation(seed, np.ones(3))
    assert consolidation(seed, units) == pytest.approx(expected, rel=1e-6, abs=0)
