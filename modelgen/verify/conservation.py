"""Energy, entropy and mass in a sealed, clamped box."""

import warnings
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np
import scipy.linalg
import sympy

from modelgen.derive.system import System
from modelgen.errors import ModelWarning
from modelgen.runtime.parallel import Array
from modelgen.runtime.simulation import simulate
from modelgen.tensor.calculus import Grad, partial
from modelgen.tensor.symbols import height, rank, varies, x, y, z
from modelgen.verify.findings import Finding, at_most
from modelgen.verify.scales import Scales
from modelgen.verify.solution import profile

CELLS, STEPS = 6, 8
ROUND_OFF = 1e-9


def in_sealed_box(
    module: ModuleType, system: System, scales: Scales, dimension: int
) -> Iterator[Finding]:
    """Let an uneven state relax under the scheme whose energy law is exact."""
    # The steps are long on purpose.
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        history = simulate(module, _case(system, scales, dimension)).history
    moved = history["dissipated"][-1] + abs(history["exchanged"][-1])
    check = "sealed box"
    # The column itself rounds away what is small beside the reference energy.
    rounding = 1e-15 * np.abs(history["energy"]).max()
    change = history["energy"] - history["energy"][0] - history["exchanged"]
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
    if densities and not system.inline(system.pressure).has(Grad):
        yield at_most(check, "pressure shown", _pressure_error(system, scales, history), 1e-6)


def _case(system: System, scales: Scales, dimension: int) -> dict[str, Any]:
    initial = {
        str(field): str(
            centre + scales.amplitudes[field] * profile(index, dimension, scales.length)
        )
        for index, (field, centre) in enumerate(scales.centres.items())
    }
    case = {
        "walls": "spatial",
        "mesh": {"size": [scales.length] * dimension, "cells": [CELLS] * dimension},
        "time": {"end": scales.times[0], "step": scales.times[0] / STEPS, "scheme": "exact"},
        "initial": initial,
        "probes": {"corner": [0.0] * dimension},
    }
    if (u := system.model.displacement) is not None:
        case["boundary"] = {"all": {str(u): "fixed"}}
        if not initial:
            force = f"{scales.energy / scales.amplitudes[u]} * t / {scales.times[0]}"
            case["sources"] = {str(u): [force] * dimension}
    return case


def _monotone(check: str, name: str, values: Array, expected: str) -> Finding:
    fall = -np.diff(values).min()
    holds = bool(fall <= 1e-15 * np.abs(values).max())
    return Finding(check, name, expected, expected if holds else f"falls by {fall:.1e}", holds)


def _invariants(system: System) -> Array:
    """The combinations of the masses that no source changes."""
    model = system.model
    sources = {constraint.field: constraint.source for constraint in model.constraints}
    columns = [np.zeros(len(sources))]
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


def _pressure_error(system: System, scales: Scales, history: dict[str, Array]) -> float:
    """The probed pressure against the derived law, as a share of the pressure's own size."""
    law = system.inline(system.pressure).xreplace(system.model.defaults)
    law = law.xreplace(
        dict.fromkeys((x, y, z, height, *system.model.symbols("displacement")), sympy.S.Zero)
    )
    fields = list(scales.centres)
    expected = sympy.lambdify(fields, law)(*(history[f"corner.{field}"] for field in fields))
    return float(np.abs(history["corner.p"] - expected).max() / (np.abs(expected).max() or 1))
