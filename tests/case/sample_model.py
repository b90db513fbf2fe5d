"""A model's description, and a sound case for it."""

from modelgen.case import load_case
from modelgen.spec import Field, ModelSpec, Parameter

SPEC = ModelSpec(
    "sample",
    (
        Parameter("E", 1e9, unit="Pa", range=(0, None)),
        Parameter("k", 1e-13, unit="m^2"),
        Parameter("K", 2.0),
        Parameter("M", 3.0, uniform=True),
    ),
    (
        Field("u", "displacement", 1, 2, unit="m"),
        Field("rho", "density", range=(0, None)),
        Field("T", "temperature", unit="K", range=(0, None)),
    ),
)
SOUND = {"mesh": {"size": [2, 1], "cells": [4, 2]}, "time": {"end": 2, "step": 0.5}}


def case(**changes):
    """The sound case, with changes by key; `__` stands for a dot."""
    return load_case(SOUND, SPEC, {key.replace("__", "."): value for key, value in changes.items()})


def load(value):
    return case(boundary__top__load=value).boundaries["top"].load
