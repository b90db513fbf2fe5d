"""Assemble forms and interpolate expressions, by `pointwise` where it can and else by Firedrake.

Firedrake's compilers take ten times as long, and their kernels take one cell at a time.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.runtime.adapter import InternalsMoved, Unsupported, accelerates
from modelgen.runtime.adapter.matrices import empty_matrix, kept_assembler
from modelgen.runtime.adapter.topology import cell_count, cell_subset
from modelgen.runtime.parallel import Array, Indices
from modelgen.runtime.pointwise.integrals import Integrals
from modelgen.runtime.pointwise.interpolation import Interpolation

_KNOWN_OPTIONS = {"needs_zeroing", "mat_type", "allocation_integral_types", "diagonal"}


class Assembler:
    """Assembles one form again and again, with the options of Firedrake's `assemble`.

    One that is used `seldom` waits longer before it compiles a kernel.
    """

    def __init__(self, form: Any, seldom: bool = False, **options: Any) -> None:
        self.form, self._seldom, self._options = form, seldom, options

    def assemble(self, tensor: Any = None) -> Any:
        """A number, or the `tensor` with the form in it, or a new one."""
        if self.integrals:
            try:
                return self._by_pointwise(self.integrals, tensor)
            except InternalsMoved:
                self.integrals = None
        if tensor is None or not accelerates():
            return fd.assemble(self.form, tensor=tensor, **self._options)
        return self._kept.assemble(tensor=tensor)

    @cached_property
    def _kept(self) -> Any:
        return kept_assembler(self.form, self._options)

    @cached_property
    def integrals(self) -> Integrals | None:
        """None, if the form is left to Firedrake."""
        form, options = self.form, self._options
        is_plain = isinstance(form, fd.Form) and len(form.ufl_domains()) == 1
        is_known = options.keys() <= _KNOWN_OPTIONS and options.get("mat_type", "aij") == "aij"
        is_known &= "interior_facet" not in options.get("allocation_integral_types", ())
        with suppress(Unsupported):
            if is_plain and is_known and accelerates():
                return Integrals(form, self._seldom)
        return None

    def _by_pointwise(self, integrals: Integrals, tensor: Any) -> Any:
        arguments = self.form.arguments()[: 1 if self._options.get("diagonal") else 2]
        if not arguments:
            return integrals.number()
        is_vector = len(arguments) == 1
        if tensor is None:
            tensor = self._allocated(integrals, *arguments)
        elif self._options.get("needs_zeroing", True):
            tensor.dat.zero() if is_vector else tensor.petscmat.zeroEntries()
        (integrals.add_to_vector if is_vector else integrals.add_to_matrix)(tensor)
        return tensor

    def _allocated(self, integrals: Integrals, test: Any, trial: Any = None) -> Any:
        if trial is None:
            return fd.Cofunction(test.function_space().dual())
        every = set(np.ndindex(len(test.function_space()), len(trial.function_space())))
        is_shared = "allocation_integral_types" in self._options
        return empty_matrix(self.form, every if is_shared else integrals.blocks)


def by_assembler(form: fd.Form) -> list[fd.Form]:
    """A form as a sum of two: what `pointwise` can assemble, and what is left to Firedrake."""
    parts: dict[bool, list[Any]] = {}
    for integral in form.integrals():
        parts.setdefault(not Assembler(fd.Form([integral])).integrals, []).append(integral)
    return list(map(fd.Form, parts.values()))


def assemble(form: Any, **options: Any) -> Any:
    """A form's number, vector or matrix, once."""
    return Assembler(form, seldom=True, **options).assemble()


def interpolated(value: Any, space: fd.FunctionSpace, name: str | None = None) -> fd.Function:
    """A new function with this value at its nodes."""
    result = fd.Function(space, name=name)
    filler(value, result, seldom=True)()
    return result


def filler(
    value: Any, result: fd.Function, cells: Indices | None = None, seldom: bool = False
) -> Callable[[], Any]:
    """A function that interpolates the value into `result`, everywhere or in some `cells`."""
    value, mesh = fd.as_ufl(value), result.function_space().mesh()

    @cache
    def prepared() -> Callable[[], Any]:
        with suppress(Unsupported):
            if accelerates():
                where = np.arange(cell_count(mesh)) if cells is None else cells
                return Interpolation(value, result, where, seldom)
        subset = None if cells is None else cell_subset(mesh, cells)
        operator = fd.interpolate(value, result.function_space(), subset=subset)
        return lambda: fd.assemble(operator, tensor=result)

    return lambda: prepared()()


def evaluator(
    value: Any, space: fd.FunctionSpace, cells: Indices | None = None
) -> Callable[[], Array]:
    """A function that returns the value at this rank's nodes, or at those of some `cells`."""
    result = fd.Function(space)
    interpolate = filler(value, result, cells)

    def evaluate() -> Array:
        interpolate()
        return result.dat.data_ro

    return evaluate
