"""A loaded column of three layers, and how far a run of it is from the Laplace solution."""

import numpy as np
from laplace import Soil, column

LOAD, DAY = 1e4, 86400.0
# Rock, clay and gassy sand. Stiffnesses are 250 times apart, and 1 / M more than 100 times.
GROUND = {
    "rock": {"E": 2.5e9, "n": 0.1, "k": 1e-15, "K_w": 2.2e9},
    "clay": {"E": 1e7, "n": 0.5, "k": 1e-15, "K_w": 2.2e9},
    "sand": {"E": 1e8, "n": 0.35, "k": 3e-15, "K_w": 4e7},
}
BIOT = {
    "rock": {"K": 2e9, "G": 1e9, "M": 1e10, "k": 1e-15},
    "clay": {"K": 8e6, "G": 4e6, "M": 4e9, "k": 1e-15},
    "sand": {"K": 8e7, "G": 4e7, "M": 1e8, "k": 3e-15},
}
MODELS = {
    "ground": (GROUND, {"g": 0}, Soil.of_ground),
    "biot": (BIOT, {"alpha": 1}, lambda K, G, M, k: Soil(K, G, 1, M, k / 1e-3)),
}
THICKNESSES = (3, 4, 3)


def three_layers(model, cells=20, **time):
    layers, parameters, _ = MODELS[model]
    regions = {"rock": "x < 3", "clay": "(x > 3) * (x < 7)", "sand": "x > 7"}
    return {
        "mesh": {"size": [10], "cells": [cells], "regions": regions},
        "parameters": parameters,
        "regions": layers,
        "time": {"end": 20 * DAY, "step": DAY / 4, **time},
        "boundary": {"left": {"u": "fixed"}, "right": {"load": LOAD, "p": 0}},
        "probes": {"rock": [0], "clay": [3], "sand": [7], "top": [10]},
    }


def errors(model, history, start=5 * DAY):
    """Of the pressures, as a share of the load, and of the settlement, as a share of itself."""
    layers, _, soil = MODELS[model]
    soils = [soil(**values) for values in layers.values()]
    late = history["time"] >= start
    pressures, settlement = column(
        list(zip(THICKNESSES, soils, strict=True)), lambda s: LOAD / s, history["time"][late]
    )
    found = np.array([history[f"{name}.p"][late] for name in layers])
    sunk = -history["top.u_x"][late]
    return np.abs(found - pressures).max() / LOAD, np.abs(sunk / settlement - 1).max()
