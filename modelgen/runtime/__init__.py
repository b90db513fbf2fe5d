"""Runs a generated module on Firedrake. The names exported here are what such modules import."""

from modelgen.install import require_firedrake
from modelgen.runtime.environment import import_firedrake
from modelgen.spec.presets import presets

require_firedrake()
import_firedrake()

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
