"""Energy, entropy and mass in a sealed, clamped box."""

import warnings
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np
import scipy.linalg
import sympy
from sympy import Expr

from modelgen.declare.declaration import Declaration
from modelgen.derive.system import System
from modelgen.errors import ModelWarning
from modelgen.runtime.parallel import Array
from modelgen.runtime.simulation import simulate
from modelgen.tensor.calculus import Grad, partial, variables
from modelgen.tensor.symbols import rank, t, varies
from modelgen.verify.centres import at_rest, ties
from modelgen.verify.findings import Finding, at_most
from modelgen.verify.scales import Scales
from modelgen.verify.solution import profile

CELLS, STEPS = 6, 8
ROUND_OFF = 1e-9
# Clamped walls bear most of a body force.
STIRRING = 10


def in_sealed_box(
    module: ModuleType, system: System, scales: Scales, dimension: int, flux: str
) -> Iterator[Finding]:
    """Let an uneven state relax under the scheme whose energy law is exact."""
    # The steps are long on purpose.
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        case = _case(system, scales, dimension) | {"elements": {"flux": flux}}
        history = simulate(module, case).history
    moved = history["dissipated"][-1] + abs(history["exchanged"][-1]) + abs(history["work"][-1])
    check = "sealed box"
    # The column itself rounds away what is small beside the reference energy.
    rounding = 1e-15 * np.abs(history["energy"]).max()
    change = history["energy"] - history["energy"][0] - history["exchanged"] - history["work"]
    if system.heat:
        yield at_most(
            check, "energy kept", max(np.abs(change).max() - rounding, 0) / moved, ROUND_OFF
        )
        yield _monotone(check, "entropy", history["entropy"], "never falls")
    elif moved:
        lost = history["dissipated"] + history["stabilized"]
        yield at_most(
            check, "energy law", max(np.abs(change + lost).max() - rounding, 0) / moved, ROUND_OFF
        )
        yield _monotone(check, "dissipated", history["dissipated"], "never falls")

    densities = system.model.densities
    if densities and len(weights := _invariants(system)):
        sizes = np.array([abs(scales.centres[d]) + scales.amplitudes[d] for d in densities])
        masses = np.array([history[f"mass_{density}"] for density in densities])
        drift = np.abs(weights @ (masses - masses[:, :1])).max(axis=1) / (np.abs(weights) @ sizes)
        yield at_most(check, "mass kept", drift.max() / scales.length**dimension, ROUND_OFF)
    law = system.inline(system.pressure)
    # A probe between cells has the mean of their pressures.
    if (
        law != 0
        and flux != "mixed"
        and all(f"corner.{field}" in history for field in variables(law))
    ):
        yield at_most(check, "pressure shown", _pressure_error(system, law, history), 1e-6)


def _case(system: System, scales: Scales, dimension: int) -> dict[str, Any]:
    model, initial = system.declared, _uneven_state(system.declared, scales, dimension)
    moving = [
        b.field for b in system.balances if b.role in ("displacement", "rate") and b.flux != 0
    ]
    # A charged body needs an earthed wall.
    earthed = [b.field for b in system.balances if b.role == "field" and b.flux != 0]
    case = {
        "walls": "spatial",
        "mesh": {"size": [scales.length] * dimension, "cells": [CELLS] * dimension},
        "time": {"end": scales.times[0], "step": scales.times[0] / STEPS, "scheme": "exact"},
        "initial": {str(field): str(value) for field, value in initial.items()},
        "boundary": {
            "all": dict.fromkeys(map(str, moving), "fixed"),
            "left": {str(field): scales.centres[field] for field in earthed},
        },
        "probes": {"corner": [0.0] * dimension},
    }
    if moving and (model.internals or not initial):
        size = STIRRING * scales.energy / scales.amplitudes[moving[0]] * t / scales.times[0]
        forces = (size * profile(index, dimension, scales.length) for index in range(dimension))
        case["sources"] = {str(moving[0]): list(map(str, forces))}
    return case


def _uneven_state(model: Declaration, scales: Scales, dimension: int) -> dict[sympy.Symbol, Expr]:
    """The initial values. What a constraint ties to the strain is left at its reference."""
    tied = ties(model)
    fields = [f for f in model.symbols("field") if any(tie.has(f) for tie in tied.values())]
    free = [f for f in (*model.symbols("density", "temperature"), *fields) if f not in tied]
    state = {
        field: scales.centres[field]
        + scales.amplitudes[field] * profile(index, dimension, scales.length)
        for index, field in enumerate(free)
    }
    following = {d: tie for d, tie in tied.items() if not tie.has(Grad, *fields)}
    return state | {d: tie.xreplace(state | model.defaults) for d, tie in following.items()}


def _monotone(check: str, name: str, values: Array, expected: str) -> Finding:
    fall = -np.diff(values).min()
    holds = bool(fall <= 1e-15 * np.abs(values).max())
    return Finding(check, name, expected, expected if holds else f"falls by {fall:.1e}", holds)


def _invariants(system: System) -> Array:
    """The combinations of the masses that no source changes."""
    model = system.model
    sources = {constraint.field: constraint.source for constraint in model.constraints}
    columns = [np.zeros(len(model.densities))]
    each = zip(np.eye(len(model.densities)), model.densities, strict=True)
    columns += [row for row, density in each if density in system.supplies]
    for rate in model.rates:
        made = [
            partial(sources[density], rate).xreplace(model.defaults) for density in model.densities
        ]
        if any(varies(entry) or rank(entry) for entry in made):
            columns += [
                row for row, entry in zip(np.eye(len(made)), made, strict=True) if entry != 0
            ]
        else:
            columns.append(np.array(made, dtype=float))
    return scipy.linalg.null_space(np.array(columns)).T


def _pressure_error(system: System, law: Expr, history: dict[str, Array]) -> float:
    """The probed pressure against the derived law, as a share of the pressure's own size."""
    fields = list(variables(law))
    states = zip(*(history[f"corner.{field}"] for field in fields), strict=True)
    expected = [at_rest(system.model, law, dict(zip(fields, s, strict=True))) for s in states]
    return float(np.abs(history["corner.p"] - expected).max() / (np.abs(expected).max() or 1))
