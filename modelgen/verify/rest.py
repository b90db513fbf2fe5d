"""A fluid at rest in layers, under its weight and whatever it carries, must stay so."""

import warnings
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np

from modelgen.derive.system import System
from modelgen.errors import ModelWarning
from modelgen.runtime.simulation import simulate
from modelgen.tensor.calculus import Grad, partial
from modelgen.tensor.symbols import height
from modelgen.verify.centres import at_rest
from modelgen.verify.findings import Finding, at_most
from modelgen.verify.scales import Scales

CELLS, STEPS = 8, 4
# A level surface may tilt by this share of the change from the bottom to the top.
TILT = 1e-3


def can_be_stirred(system: System) -> bool:
    """Whether a fluid has weight, or carries something."""
    model = system.model
    weighs = any(partial(model.free_energy, density).has(height) for density in model.densities)
    spreads = any(model.free_energy.has(Grad(density)) for density in model.densities)
    return bool(system.shares or weighs) and not spreads


def at_rest_in_layers(
    module: ModuleType, system: System, scales: Scales, schemes: tuple[str, ...], flux: str
) -> Iterator[Finding]:
    """In a square of triangles, no quantity may come to differ from one side to the other."""
    for scheme in schemes:
        with warnings.catch_warnings(action="ignore", category=ModelWarning):
            history = simulate(module, _case(system, scales, scheme, flux)).history
        tilts = []
        for name in (*system.shares, system.model.temperature, "p"):
            if f"west.{name}" in history:
                rise = abs(history[f"north.{name}"][-1] - history[f"south.{name}"][-1])
                sides = history[f"west.{name}"][-1], history[f"east.{name}"][-1]
                tilts.append(abs(sides[0] - sides[1]) / (rise + 1e-6 * abs(sides[0]) or 1))
        yield at_most(f"state of rest, {scheme}", "tilt of its layers", float(np.max(tilts)), TILT)


def _case(system: System, scales: Scales, scheme: str, flux: str) -> dict[str, Any]:
    """What is carried has a value at the bottom and at the top, with the heavier fluid below."""
    # A larger box may hold a flow that is too fierce to settle.
    model, length = system.declared, min(scales.length, 1.0)
    diffusing = [d for d in system.shares if model.constraint(d).flux.has(*_alone(system))]
    ends = {}
    for field in (*diffusing, *model.symbols("temperature")):
        weight = at_rest(model, partial(partial(model.free_energy, field), height), scales.centres)
        change = scales.amplitudes[field] * (-1 if weight > 0 else 1)
        ends[str(field)] = scales.centres[field] - change, scales.centres[field] + change
    initial = {n: f"{low} + {(high - low) / length} * y" for n, (low, high) in ends.items()}
    held = {str(b.field): "roller" for b in system.balances if b.role == "displacement"}
    # The top is drained. Its potential would make a mixture's densities jump, so they are given.
    level = {
        str(name): str(scales.potentials[d][0].xreplace({height: length}))
        for d, name in system.laws.names.items()
        if d not in system.shares and d in system.laws.formulation.driven
    }
    nodal = [
        d for d in model.densities if d not in (*system.shares, *system.laws.formulation.driven)
    ]
    if len(nodal) == 1 and not level:
        level["p"] = str(at_rest(system.model, system.inline(system.pressure), scales.centres))
    else:
        level |= {str(density): str(scales.centres[density]) for density in nodal}
    return {
        "start": "steady",
        "elements": {"flux": flux},
        "mesh": {"size": [length] * 2, "cells": [CELLS] * 2},
        "time": {"end": scales.times[-1], "step": scales.times[-1] / STEPS, "scheme": scheme},
        "initial": initial | level,
        "boundary": {
            "all": held,
            "bottom": {name: low for name, (low, _) in ends.items()},
            "top": {name: high for name, (_, high) in ends.items()} | level,
        },
        "probes": {
            "west": [0, length / 2],
            "east": [length, length / 2],
            "south": [length / 2, 0],
            "north": [length / 2, length],
        },
    }


def _alone(system: System) -> list[Any]:
    return [rate for rate in system.model.declared_rates if rate not in system.joint_forces]
