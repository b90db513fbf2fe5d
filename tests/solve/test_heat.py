"""Models with a temperature."""

import numpy as np
import pytest
import scipy.linalg
from pytest import approx
from series import Rock
from shipped import MODELS, nodal, solve

import modelgen
from modelgen import Model

ROCK = Rock()
T0, EXPANSION, BETA, C, CONDUCTIVITY = 293.15, 2.4e-5, 3e-5, 2.5e6, 2.5


@pytest.mark.parametrize(
    ("scheme", "step"), [("midpoint", 0.005), ("exact", 0.005), ("exact", 0.1)]
)
def test_a_sealed_box_keeps_its_energy_and_gains_entropy(scheme, step):
    changes = {
        "mesh.cells": [8, 8],
        "time.scheme": scheme,
        "time.step": step,
        "time.end": 20 * step,
    }
    history = solve("thermal", "thermal_box", changes).history
    assert history["energy"] == approx(
        history["energy"][0], rel=1e-13 if scheme == "exact" else 1e-10
    )
    assert np.diff(history["entropy"]).min() > 0
    assert history["mass_rho"] == approx(1, rel=1e-12)


def test_the_energy_and_entropy_columns_are_those_of_the_fields():
    import firedrake as fd

    result = solve("thermal", "thermal_box", {"mesh.cells": [8, 8], "time.end": 0.02})
    u, rho, T = map(result.field, ("u", "rho", "T"))
    strain = fd.sym(fd.grad(u))
    elastic = 5 / 12 * fd.inner(strain, strain) + 5 / 36 * fd.div(u) ** 2
    energy = elastic + 0.1 * fd.div(u) + (2 + 1.5 * rho) * T
    entropy = 0.1 * fd.div(u) + (2 + 1.5 * rho) * (fd.ln(T) + 1) - rho * fd.ln(rho)
    for name, density in (("energy", energy), ("entropy", entropy)):
        assert result.history[name][-1] == approx(fd.assemble(density * fd.dx(degree=4)), rel=1e-13)


def test_a_heated_column_follows_linear_thermo_consolidation():
    history = solve("thermal_biot", "heated_column", {"boundary.right.T": T0 + 0.1}).history
    times = history["time"][history["time"] > 2e4]
    # In a confined column the strain is (alpha p + K a_s theta) / oedometric modulus.
    push = np.array([ROCK.alpha, ROCK.K * EXPANSION])
    storage = np.array([[1 / ROCK.M, -BETA], [-BETA, C / T0]])
    storage = storage + np.outer(push, push) / ROCK.oedometric
    diffusion = np.linalg.solve(storage, np.diag([1e-16, CONDUCTIVITY / T0]))
    roots = (np.arange(40) + 0.5) * np.pi
    expected = [
        sum(
            2 * np.sin(a) / a * scipy.linalg.expm(-diffusion * a**2 * time) @ [0, -0.1]
            for a in roots
        )
        for time in times
    ]
    p, theta = np.transpose(expected) + np.array([[0], [0.1]])
    assert history["base.p"][-len(times) :] == approx(p, abs=5e-3 * p.max())
    assert history["base.T"][-len(times) :] - T0 == approx(theta, abs=2e-3 * 0.1)
    assert abs(history["defect"][-1]) < 1e-6 * history["exchanged"][-1]


def sealed_heating(**right):
    return {
        "mesh": {"size": [1], "cells": [4]},
        "time": {"end": 1e3, "step": 100, "stabilization": 0},
        "sources": {"T": 2500},
        "boundary": {"left": {"u": "fixed"}, "right": right},
        "probes": {"middle": [0.5]},
    }


def test_undrained_thermal_pressurization():
    history = solve("thermal_biot", sealed_heating()).history
    per_degree = (BETA - ROCK.alpha * ROCK.K * EXPANSION / ROCK.oedometric) / ROCK.storage
    warming = history["middle.T"] - T0
    assert warming[-1] == approx(1, rel=2e-2)
    assert history["middle.p"] == approx(per_degree * warming, rel=1e-4)
    assert history["energy"][-1] - history["energy"][0] == approx(2500 * 1e3, rel=1e-4)


def test_a_drained_wall_holds_its_pressure_while_its_temperature_moves():
    result = solve("thermal_biot", sealed_heating(p=1e5))
    assert nodal(result, "p")[1] == approx(1e5, rel=1e-3)
    assert np.ptp(nodal(result, "T")[1]) < 1e-2
    assert result.history["middle.T"][-1] > T0 + 0.9


def test_the_zero_of_energy_and_of_entropy_changes_no_field():
    shifted = Model("shifted", extends=MODELS / "thermal.py")
    rho, T = shifted.symbols("rho T")
    shifted.energy(gauge=50 * rho * T - 70 * rho)
    case = {
        "mesh": {"size": [1], "cells": [10]},
        "time": {"end": 0.2, "step": 0.02},
        "initial": {"T": "1 + 0.3 * x"},
        "boundary": {
            "left": {"u": "fixed", "inflow": {"rho": 0.2}},
            "right": {"rho": 1, "load": "t / 4"},
        },
    }
    plain, other = solve("thermal", case), modelgen.run(shifted, case)
    for name in ("u", "rho", "T"):
        assert nodal(other, name)[1] == approx(nodal(plain, name)[1], abs=1e-8)


def test_flow_carries_heat():
    """Steady flow between two temperatures has an exponential profile, and heats itself."""
    case = {
        "mesh": {"size": [1], "cells": [60]},
        "time": {"end": 2e7, "step": 1e6, "scheme": "bdf2"},
        "boundary": {
            "left": {"u": "fixed", "inflow": {"rho": 2e-3}, "T": T0 + 1},
            "right": {"p": 0, "T": T0},
        },
    }
    points, T = nodal(solve("thermal_biot", case), "T")
    carried = 2e-3 * 4180
    # Friction heats the water, and its expansion takes a little of that back.
    friction = (1 - T0 * BETA) * (2e-3 / 1000) ** 2 / 1.5e-10
    x, peclet = points[:, 0], carried / CONDUCTIVITY
    layer = np.expm1(peclet * x) / np.expm1(peclet)
    warming = T - T0
    assert warming == approx(1 - layer + friction / carried * (x - layer), abs=3e-4)
