"""Make up a smooth, admissible solution around the reference state."""

import dataclasses

import sympy
from sympy import Expr

from modelgen.declare.declaration import Declaration, Manufactured, Parameter
from modelgen.tensor.algebra import Components
from modelgen.tensor.symbols import rank, t, x, y, z
from modelgen.verify.scales import Scales

NAME = "made_up"
# The duration is a parameter, so that runs of different lengths share their kernels.
DURATION = sympy.Symbol("verify_duration", real=True)
LONG_RUN = 30


def profile(index: int, dimension: int, length: float) -> Expr:
    """A wave of size one at most, different for each index, with no symmetry to hide a fault."""
    waves = (
        sympy.cos((2 + (index + 2 * count) % 3 * 0.6) * axis / length + 0.4 + 0.9 * index + count)
        for count, axis in enumerate((x, y, z)[:dimension])
    )
    return sympy.Mul(*waves)


def with_made_up_solution(model: Declaration, scales: Scales, dimension: int) -> Declaration:
    """The model with one more parameter, the duration, and with the made-up solution.

    It leaves the uniform state smoothly, so the initial values are exact on any mesh. Otherwise
    their error would ring under a centred scheme, and be measured in place of the scheme's own.
    """
    # Over a long run, a fast mode at full size would drive a flow that no mesh here resolves.
    share = sympy.Piecewise(
        (1, 2 * scales.times[0] > DURATION), (LONG_RUN * scales.times[0] / DURATION, True)
    )
    values = {}
    unknowns = [v.symbol for v in model.variables if v.symbol in scales.amplitudes]
    for index, field in enumerate(unknowns):
        growth = (
            share
            * scales.amplitudes[field]
            * sympy.sin((1.1 + 0.1 * (index % 4)) * t / DURATION) ** 2
        )
        parts = [
            growth * profile(index + 4 * c, dimension, scales.length) for c in range(dimension)
        ]
        values[field] = Components(*parts) if rank(field) else scales.centres[field] + parts[0]
    duration = Parameter(DURATION, 1.0, "", None, (None, None), model.location)
    return dataclasses.replace(
        model,
        parameters=(*model.parameters, duration),
        manufactured=(Manufactured(NAME, values, model.location),),
    )
