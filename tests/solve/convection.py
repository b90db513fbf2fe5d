"""Water that carries a solute or heat, in a box of rigid ground."""

from functools import cache

import numpy as np

import modelgen
from modelgen import Dt, Model, div, dot, log

RT = 2479


@cache
def solute(energy):
    """With unit diffusivity, so that `Ra` is the Rayleigh number of a unit change of c."""
    model = Model(f"solute_{energy}")
    Ra, B = model.parameter("Ra", 20, uniform=True), model.parameter("B", 1e5, uniform=True)
    c, w, j = model.density("c", reference=1), model.velocity("w"), model.velocity("j")
    mixing, curvature = {"square": (c**2 / 2, 1), "log": (c * (log(c) - 1), 1 / c)}[energy]
    model.energy(mixing=B * mixing, weight=Ra * c * model.height)
    model.dissipation(darcy=dot(w, w) / 2, fick=B * curvature * dot(j, j) / 2)
    model.constraint(Dt(c) + div(c * w + j))
    model.constraint(div(w), multiplier="p")
    return modelgen.build(model)


def box(start, cells=16, **time):
    """The value 1 at the bottom and 2 at the top."""
    return {
        "mesh": {"size": [1, 1], "cells": [cells] * 2},
        "time": {"end": 0.1, "step": 0.01} | time,
        "initial": {"c": start},
        "boundary": {"bottom": {"c": 1}, "top": {"c": 2}},
        "probes": {"west": [0, 0.5], "east": [1, 0.5]},
    }


def growth_rate(history, name):
    """That of the difference between the sides, over the second half of a run."""
    late = history["time"] >= history["time"][-1] / 2
    tilt = history[f"west.{name}"] - history[f"east.{name}"]
    return np.polyfit(history["time"][late], np.log(np.abs(tilt[late])), 1)[0]


def lapwood(rayleigh):
    """Horton, Rogers and Lapwood's rate of a square roll, in units of diffusivity / height^2."""
    return rayleigh / 2 - 2 * np.pi**2
