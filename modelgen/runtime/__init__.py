"""Runs a generated module on Firedrake. The names exported here are what such modules import."""

import os

from modelgen.install import require_firedrake
from modelgen.runtime.compiling import hasten_compiling, uncollected
from modelgen.spec.presets import presets

require_firedrake()
# Firedrake reads these when it is first imported. Threads would fight the MPI ranks for cores,
# and PETSc would take our command line for options of its own that went unused.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("FIREDRAKE_DISABLE_OPTIONS_LEFT", "1")
with uncollected():
    import firedrake  # noqa: F401
hasten_compiling()

from modelgen.runtime.forms import Forms, Requirement, Solution, Step, Storage  # noqa: E402
from modelgen.runtime.functions import (  # noqa: E402
    cofactor,
    difference,
    integral,
    log_slope,
    mass_action,
    mean_value,
    positive,
    power_slope,
    reciprocal,
    slope,
    uniform,
)
from modelgen.runtime.space import Space  # noqa: E402
from modelgen.runtime.wall_terms import WallTerm  # noqa: E402

__all__ = [
    "Forms",
    "Requirement",
    "Solution",
    "Space",
    "Step",
    "Storage",
    "WallTerm",
    "cofactor",
    "difference",
    "integral",
    "log_slope",
    "mass_action",
    "mean_value",
    "positive",
    "power_slope",
    "presets",
    "reciprocal",
    "slope",
    "uniform",
]
