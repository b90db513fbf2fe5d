"""A step is accepted on its balances, whatever a kept Jacobian proposes."""

import numpy as np
import pytest
from pytest import approx
from shipped import solve

from modelgen.errors import ModelWarning
from modelgen.runtime.nonlinear.acceptance import Acceptance
from modelgen.runtime.nonlinear.error_estimate import ErrorEstimate

DAY = 86400
SEEPAGE = {
    "mesh": {"size": [10], "cells": [20]},
    "parameters": {"E": 5e6, "g": 0},
    "time": {"end": 200 * DAY, "step": 5 * DAY},
    "boundary": {
        "left": {"u": "fixed"},
        "right": {"load": "6e4 * sin(pi * t / 200 day)^2", "inflow": {"m": "-1e-3 * max(p, 0)"}},
    },
    "probes": {"top": [10]},
}
RENEWED = {"solver.petsc.snes_lag_jacobian": 1}


def seepage_by_finite_volumes(cells=200, steps=2000):
    """The water that leaves through a top which is drained or sealed, whichever lets none in."""
    from scipy.linalg import solve_banded

    modulus, h, dt = 5e6 * 0.7 / (1.3 * 0.4), 10 / cells, 200 * DAY / steps
    storage, conductance = h / dt * (1 / modulus + 0.4 / 2.2e9 + 0.6 / 4e10), 1e-12 / h
    p, left = np.zeros(cells), 0.0
    for rise in np.diff(6e4 * np.sin(np.linspace(0, np.pi, steps + 1)) ** 2):
        for drain in (2 * conductance, 0):
            bands = np.outer([-1, 2, -1], np.full(cells, conductance))
            bands[1] += storage
            bands[1, [0, -1]] += [-conductance, drain - conductance]
            later = solve_banded((1, 1), bands, storage * p + h / dt * rise / modulus)
            if later[-1] > 0:
                break
        p, left = later, left + drain * later[-1] * dt
    return left


def closes(history):
    return history["mass_m"] == approx(history["inflow_m"], abs=1e-6 * np.ptp(history["mass_m"]))


@pytest.mark.filterwarnings("ignore:.*zigzag")
@pytest.mark.parametrize("scheme", ["midpoint", "bdf2", "exact"])
@pytest.mark.parametrize("leak", [1e-6, 1e-3])
def test_a_seepage_face_that_closes(scheme, leak):
    changes = {"time.scheme": scheme, "boundary.right.inflow.m": f"-{leak} * max(p, 0)"}
    history = solve("ground", SEEPAGE, changes).history
    assert -history["inflow_m"][-1] == approx(seepage_by_finite_volumes(), rel=0.01)
    assert closes(history)


@pytest.mark.filterwarnings("ignore:.*zigzag")
def test_a_face_that_is_open_in_places_closes_its_mass():
    top = {"load": "6e4 * (x < 5)", "inflow": {"m": "-1e-3 * max(p - 2e4, 0)"}}
    case = SEEPAGE | {
        "mesh": {"size": [10, 10], "cells": [4, 4]},
        "time": {"end": 60 * DAY, "step": 10 * DAY},
        "boundary": {"bottom": {"u": "fixed"}, "top": top, "rest": {"u": "roller"}},
        "probes": {},
    }
    assert closes(solve("ground", case).history)


@pytest.mark.filterwarnings("ignore:.*(zigzag|lags its load)")
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"boundary.right.inflow.m": "-1e-3 * p * (t < 100 day)"},
        {"boundary.right.inflow.m": "-1e-9 * p", "parameters.k": "1e-8 * 10^(-8 * (t > 50 day))"},
        {"boundary.right.load": "6e4 * sin(pi * t / 200 day)^2 + 1e13 * min(u_x + 0.02, 0)"},
    ],
    ids=["seepage", "a valve shuts", "the ground clogs", "a stop lets go"],
)
def test_the_balances_alone_give_the_answer(changes, monkeypatch):
    expected = solve("ground", SEEPAGE, changes | RENEWED).history["top.u_x"]
    # Every update now claims to be the last.
    is_small = ErrorEstimate.is_small
    monkeypatch.setattr(ErrorEstimate, "is_small", lambda *given: is_small(*given) or True)
    history = solve("ground", SEEPAGE, changes).history
    assert history["top.u_x"] == approx(expected, abs=1e-5 * np.ptp(expected))
    assert closes(history)


@pytest.mark.filterwarnings("ignore:.*(zigzag|ledger|lags its load)")
def test_a_run_whose_mass_does_not_close_says_so(monkeypatch):
    monkeypatch.setattr(Acceptance, "excess", lambda *_: np.zeros(1))
    with pytest.warns(ModelWarning, match="the mass of m does not close"):
        result = solve("ground", SEEPAGE)
    assert not closes(result.history)
    assert any("does not close" in text for text in result.summary["warnings"])


LUMPED = {"boundary.left.phi": 0, "mesh.cells": [12], "time.lumping": True}


@pytest.mark.parametrize(
    ("changes", "error"),
    [
        ({}, 2e-3),
        (LUMPED, 2e-2),
        (LUMPED | {"mesh.regions.left": "x < 5e-5", "regions.left.RT": 2479.001}, 2e-2),
    ],
)
@pytest.mark.filterwarnings("error::modelgen.errors.ModelWarning")
def test_a_junction_has_plancks_potential_at_every_step(changes, error):
    salt, fast, slow = "1 + 0.5 * cos(pi * x / 1e-4)", 2.03e-9, 1.33e-9
    case = {
        "parameters": {"D_cation": slow, "D_anion": fast},
        "mesh": {"size": [1e-4], "cells": [40]},
        "time": {"end": 0.2, "step": 0.01},
        "initial": {"cation": salt, "anion": salt},
        "probes": {"l": [0], "r": [1e-4]},
    }
    history = solve("electrolyte", case, changes).history
    left = 0.5 * np.exp(-2 * fast * slow / (fast + slow) * (np.pi / 1e-4) ** 2 * history["time"])
    potential = 2479 / 96485.33 * (fast - slow) / (fast + slow) * np.log((1 + left) / (1 - left))
    assert (history["l.phi"] - history["r.phi"])[1:] == approx(potential[1:], rel=error)


def test_a_zigzag_is_named_though_a_later_jump_has_damped_it():
    case = {
        "parameters": {"g": 0, "k": 1e-9},
        "mesh": {"size": [1], "cells": [10]},
        "time": {"end": 2e4, "step": 1e3},
        "initial": {"p": "1e3 * cos(pi * x / 2)"},
        "start": "loaded",
        "output": {"fields": 0, "times": [8e3]},
        "boundary": {"left": {"u": "fixed"}, "right": {"p": 0, "load": "100 * (t > 1e4)"}},
    }
    with pytest.warns(ModelWarning, match=r"near t = \d{4} zigzag in .*\bp\b.*\bw\b"):
        solve("ground", case)
