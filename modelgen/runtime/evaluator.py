"""Assemble forms and interpolate expressions, by `pointwise` where it can and else by Firedrake.

Firedrake's compilers take ten times as long, and their kernels take one cell at a time.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.assemble import get_assembler as firedrake_assembler
from firedrake.interpolation import get_interpolator

from modelgen.runtime.parallel import Array
from modelgen.runtime.pointwise.integrals import Integrals
from modelgen.runtime.pointwise.interpolation import Interpolation
from modelgen.runtime.pointwise.patterns import empty_matrix
from modelgen.runtime.pointwise.tape import Unsupported

# If this is set in the environment, Firedrake does it all.
BY_FIREDRAKE = "MODELGEN_FIREDRAKE_KERNELS"
_KNOWN_OPTIONS = {"needs_zeroing", "mat_type", "allocation_integral_types", "diagonal"}


class Assembler:
    """Assembles one form again and again, as Firedrake's assemblers do and with their options."""

    def __init__(self, form: fd.Form, seldom: bool, options: dict[str, Any]) -> None:
        self.form, self._seldom, self._options = form, seldom, options

    def assemble(self, tensor: Any = None) -> Any:
        """A number, or the `tensor` with the form in it, or a new one."""
        if not self.integrals:
            return self._firedrakes.assemble(tensor=tensor)
        arguments = self.form.arguments()[: 1 if self._options.get("diagonal") else 2]
        if not arguments:
            return self.integrals.number()
        is_vector = len(arguments) == 1
        if tensor is None:
            tensor = self._allocated(self.integrals, *arguments)
        elif self._options.get("needs_zeroing", True):
            (tensor.dat if is_vector else tensor.M).zero()
        (self.integrals.add_to_vector if is_vector else self.integrals.add_to_matrix)(tensor)
        return tensor

    @cached_property
    def integrals(self) -> Integrals | None:
        """None, if the form is left to Firedrake."""
        with suppress(Unsupported):
            return Integrals(self.form, self._seldom)
        return None

    @cached_property
    def _firedrakes(self) -> Any:
        return firedrake_assembler(self.form, **self._options)

    def _allocated(self, integrals: Integrals, test: Any, trial: Any = None) -> Any:
        if trial is None:
            return fd.Cofunction(test.function_space().dual())
        every = set(np.ndindex(len(test.function_space()), len(trial.function_space())))
        is_shared = "allocation_integral_types" in self._options
        return empty_matrix(self.form, every if is_shared else integrals.blocks)


def get_assembler(form: Any, seldom: bool = False, **options: Any) -> Any:
    """What Firedrake's function of this name gives, for a form that is assembled at every step."""
    is_plain = isinstance(form, fd.Form) and len(form.ufl_domains()) == 1
    is_known = options.keys() <= _KNOWN_OPTIONS and options.get("mat_type", "aij") == "aij"
    is_known &= "interior_facet" not in options.get("allocation_integral_types", ())
    if is_plain and is_known and not os.environ.get(BY_FIREDRAKE):
        return Assembler(form, seldom, options)
    return firedrake_assembler(form, **options)


def assemble(form: Any, **options: Any) -> Any:
    """A form's number, vector or matrix, once."""
    return get_assembler(form, seldom=True, **options).assemble()


def interpolated(value: Any, space: fd.FunctionSpace, name: str | None = None) -> fd.Function:
    """A new function with this value at its nodes."""
    result = fd.Function(space, name=name)
    filler(value, result, seldom=True)()
    return result


def filler(
    value: Any, result: fd.Function, cells: Any = None, seldom: bool = False
) -> Callable[[], Any]:
    """A function that interpolates the value into `result`, everywhere or in some `cells`."""
    value, space = fd.as_ufl(value), result.function_space()

    @cache
    def prepared() -> Callable[[], Any]:
        if not os.environ.get(BY_FIREDRAKE):
            with suppress(Unsupported):
                where = space.mesh().cell_set if cells is None else cells
                return Interpolation(value, result, where, seldom)
        # The public `assemble` builds this anew at each call, which costs more than a small step.
        return get_interpolator(fd.interpolate(value, space, subset=cells))._get_callable(
            tensor=result
        )

    return lambda: prepared()()


def evaluator(value: Any, space: fd.FunctionSpace, cells: Any = None) -> Callable[[], Array]:
    """A function that returns the value at this rank's nodes, or at those of some `cells`."""
    result = fd.Function(space)
    interpolate = filler(value, result, cells)

    def evaluate() -> Array:
        interpolate()
        return result.dat.data_ro

    return evaluate
