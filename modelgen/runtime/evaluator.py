"""Interpolate one expression again and again."""

from collections.abc import Callable
from typing import Any

import firedrake as fd
from firedrake.interpolation import get_interpolator

from modelgen.runtime.parallel import Array


def filler(value: Any, result: fd.Function, cells: Any = None) -> Callable[[], Any]:
    """A function that interpolates the value into `result`, everywhere or in some `cells`."""
    expression = fd.interpolate(fd.as_ufl(value), result.function_space(), subset=cells)
    # The public `assemble` builds this anew at each call, which costs more than a small step.
    return get_interpolator(expression)._get_callable(tensor=result)


def evaluator(value: Any, space: fd.FunctionSpace, cells: Any = None) -> Callable[[], Array]:
    """A function that returns the value at this rank's nodes, or at those of some `cells`."""
    result = fd.Function(space)
    interpolate = filler(value, result, cells)

    def evaluate() -> Array:
        interpolate()
        return result.dat.data_ro

    return evaluate
