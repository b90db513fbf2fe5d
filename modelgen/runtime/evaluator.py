"""Assemble forms and interpolate expressions: by NumPy, until a kernel is worth compiling.

The choice rests on the size of the whole mesh and on the number of calls, and never on a clock
or a cache. So all ranks make the same one, and so does every run of a case.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import firedrake as fd
from firedrake.assemble import get_assembler as compiled_assembler
from firedrake.interpolation import get_interpolator
from ufl.domain import extract_domains

from modelgen.runtime.parallel import Array
from modelgen.runtime.pointwise.elements import node_places
from modelgen.runtime.pointwise.integrals import Integrals
from modelgen.runtime.pointwise.points import Points
from modelgen.runtime.pointwise.quadrature import owned
from modelgen.runtime.pointwise.tape import Tape, Unsupported

# What a cell or a facet of each dimension counts for in a size.
WEIGHTS = (1, 1, 3, 15)
# Up to this size NumPy serves for what is done at every step, and for what is done seldom.
SMALL, MODERATE = 6500, 100_000
# The sizes of all calls add up to this when NumPy has lost about the time that compiling takes.
PATIENCE = 3_000_000
ALWAYS_COMPILE = "MODELGEN_ALWAYS_COMPILE"
_KNOWN_OPTIONS = {"needs_zeroing", "mat_type", "allocation_integral_types", "diagonal"}


class _Tiers:
    """Gives a function that needs no compiling, while it is the better one, and then a kernel."""

    def __init__(self, mesh: fd.MeshGeometry, seldom: bool) -> None:
        self.mesh, self._limit, self._spent = mesh, MODERATE if seldom else SMALL, 0

    def __call__(self, *arguments: Any) -> Any:
        self._spent += self._size
        if self._spent > PATIENCE:
            self._interpreted = None
        return (self._interpreted or self._compiled)(*arguments)

    def own_size(self) -> int:
        """This rank's share of the size."""
        raise NotImplementedError

    def interpret(self) -> Callable[..., Any]:
        """The function by NumPy. It may raise `Unsupported`."""
        raise NotImplementedError

    def compile(self) -> Callable[..., Any]:
        """The function by Firedrake's kernels."""
        raise NotImplementedError

    @cached_property
    def _size(self) -> int:
        return int(self.mesh.comm.allreduce(self.own_size()))

    @cached_property
    def _interpreted(self) -> Callable[..., Any] | None:
        if self._size <= self._limit and not os.environ.get(ALWAYS_COMPILE):
            with suppress(Unsupported):
                return self.interpret()
        return None

    @cached_property
    def _compiled(self) -> Callable[..., Any]:
        return self.compile()


class Assembler(_Tiers):
    """Assembles one form again and again, as Firedrake's assemblers do and with their options."""

    def __init__(self, form: fd.Form, seldom: bool, options: dict[str, Any]) -> None:
        super().__init__(form.ufl_domain(), seldom)
        self.form, self.options = form, options

    def assemble(self, tensor: Any = None) -> Any:
        """A number, or the `tensor` with the form in it, or a new one."""
        return self(tensor)

    def own_size(self) -> int:
        dimension = self.mesh.topological_dimension
        places = dict.fromkeys((i.integral_type(), i.subdomain_id()) for i in self.form.integrals())
        return sum(
            self.mesh.measure_set(kind, subdomain).size * WEIGHTS[dimension - (kind != "cell")]
            for kind, subdomain in places
        )

    def compile(self) -> Callable[..., Any]:
        assembler = compiled_assembler(self.form, **self.options)
        return lambda tensor: assembler.assemble(tensor=tensor)

    def interpret(self) -> Callable[..., Any]:
        if self.options.keys() - _KNOWN_OPTIONS or self.options.get("mat_type", "aij") != "aij":
            raise Unsupported("an option")
        integrals, arguments = Integrals(self.form), self.form.arguments()
        if not arguments:
            return lambda tensor: integrals.number()
        arguments = arguments[:1] if self.options.get("diagonal") else arguments
        is_vector = len(arguments) == 1

        def assemble(tensor: Any) -> Any:
            if tensor is None:
                tensor = self._allocated(*arguments)
            elif self.options.get("needs_zeroing", True):
                (tensor.dat if is_vector else tensor.M).zero()
            (integrals.add_to_vector if is_vector else integrals.add_to_matrix)(tensor)
            return tensor

        return assemble

    def _allocated(self, test: Any, trial: Any = None) -> Any:
        if trial is None:
            return fd.Cofunction(test.function_space().dual())
        # Told the kinds of integral, Firedrake needs no kernel to find the pattern.
        kinds = tuple(sorted({integral.integral_type() for integral in self.form.integrals()}))
        options = {"mat_type": "aij", "allocation_integral_types": kinds} | self.options
        first = [argument[(0,) * len(argument.ufl_shape)] for argument in (test, trial)]
        return compiled_assembler(first[0] * first[1] * fd.dx(self.mesh), **options).allocate()


class _Interpolator(_Tiers):
    def __init__(self, value: Any, result: fd.Function, cells: Any, seldom: bool) -> None:
        self.value, self.result, self.cells = fd.as_ufl(value), result, cells
        super().__init__(result.function_space().mesh(), seldom)

    def own_size(self) -> int:
        cells = self.mesh.cell_set if self.cells is None else self.cells
        return int(cells.size * WEIGHTS[self.mesh.topological_dimension])

    def compile(self) -> Callable[..., Any]:
        expression = fd.interpolate(self.value, self.result.function_space(), subset=self.cells)
        # The public `assemble` builds this anew at each call, which costs more than a small step.
        return get_interpolator(expression)._get_callable(tensor=self.result)

    def interpret(self) -> Callable[..., Any]:
        space, dat = self.result.function_space(), self.result.dat
        if self.value.ufl_shape != self.result.ufl_shape:
            raise Unsupported("another shape")
        if any(mesh is not self.mesh for mesh in extract_domains(self.value)):
            raise Unsupported("another mesh")
        chosen = None if self.cells is None else owned(self.cells)
        points = Points(self.mesh, node_places(space), chosen)
        evaluate, nodes = points.bound(Tape([self.value])), points.nodes(space).ravel()

        def interpolate() -> None:
            rows = points.rows(evaluate())
            dat.data_wo_with_halos.reshape(-1, len(rows))[nodes] = rows.T

        return interpolate


def get_assembler(form: Any, seldom: bool = False, **options: Any) -> Any:
    """What Firedrake's function of this name gives, for a form that is assembled at every step."""
    if isinstance(form, fd.Form) and len(form.ufl_domains()) == 1:
        return Assembler(form, seldom, options)
    return compiled_assembler(form, **options)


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
    return _Interpolator(value, result, cells, seldom)


def evaluator(value: Any, space: fd.FunctionSpace, cells: Any = None) -> Callable[[], Array]:
    """A function that returns the value at this rank's nodes, or at those of some `cells`."""
    result = fd.Function(space)
    interpolate = filler(value, result, cells)

    def evaluate() -> Array:
        interpolate()
        return result.dat.data_ro

    return evaluate
