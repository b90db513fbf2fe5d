"""The latest state as a user sees it: fields, pressure, stresses and fluxes."""

import dataclasses
from functools import partial
from typing import Any

import firedrake as fd
import numpy as np
from ufl.algorithms import extract_coefficients, extract_type
from ufl.classes import Grad

from modelgen.case.table import unknown_name
from modelgen.case.values import AXES
from modelgen.integration.signals import INSTANT
from modelgen.runtime.constant import Constant
from modelgen.runtime.evaluator import interpolated
from modelgen.runtime.output.flows import ShownFlows
from modelgen.runtime.output.sampled import Sampled
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.space import Space
from modelgen.runtime.stepping.prediction import Level

STRESSES = ("stress", "total_stress")


class View:
    """UFL expressions that show whichever levels were given last."""

    def __init__(self, problem: Problem) -> None:
        self.unknowns = unknowns = problem.unknowns
        self._displacement = problem.displacement
        self._data, self.listed = problem.data, problem.case.output.probe
        self._new, self._old = fd.Function(unknowns.space), fd.Function(unknowns.space)
        timeless = [n for n in unknowns.stored if not unknowns.every[n].traits.has_history]
        self._derived = unknowns.mask(timeless, unknowns.local.stop)
        new, old = unknowns.values(self._new), unknowns.values(self._old)
        self._step = dataclasses.replace(
            problem.step, new=new, old=old, older=old, weight=Constant(0.0), stabilization=0
        )
        self.flows = ShownFlows(problem, self._step, self._new)
        new |= self.flows.nodal
        self._step = dataclasses.replace(self._step, new=new)
        spec, parameters, space = problem.module.SPEC, problem.parameters, problem.data.space
        names = dict.fromkeys(
            filter(None, (n for f in spec.fields if f.role != "wall" for n in (f.total_of, f.name)))
        )
        self.fields = {name: _shown(space, new[name]) for name in names}
        # The projections of the scheme "exact" belong to mid-step, so the laws are shown instead.
        laws = problem.module.derived(
            {n: new[n] for n in self.fields if n in unknowns.stored}, parameters
        )
        potentials = {name: value for name, value in laws.items() if name not in self.fields}
        if problem.datum is not None and (u := problem.displacement):
            # Not in place: the only unknown of a model is the function itself.
            self.fields[u] = self.fields[u] - problem.datum
        totals = problem.module.totals(new, problem.parameters)
        pressure = {"p": sum(totals["p"])} if "p" in totals else {}
        if spec.tensors != "mesh":
            parameters = dataclasses.replace(parameters, space=space.with_3x3_tensors())
        derived = problem.module.observables(self._step, unknowns.arguments, parameters)
        derived = {name: _shown(space, value) for name, value in derived.items()} | self.flows.nodal
        for name in derived.keys() & set(STRESSES) if problem.prestress is not None else ():
            axes = range(derived[name].ufl_shape[0])
            derived[name] += fd.as_matrix([[problem.prestress[i, j] for j in axes] for i in axes])
        self.sampled = Sampled(unknowns, self._new, derived)
        derived |= self.sampled.laws
        self.quantities: dict[str, Any] = self.fields | potentials | pressure | derived
        self._smooth = {"p", *potentials, *(n for n in laws if _is_smooth(laws[n], self._new))}

        totals = {field.name for field in spec.fields if field.total_of}
        self.probed = pressure | {
            n: value for n, value in self.fields.items() if not value.ufl_shape and n not in totals
        }
        named = (f.potential for f in spec.fields if f.potential != f"mu_{f.name}")
        self.probed |= {
            name: self.probed.get(name, potentials[name]) for name in named if name in potentials
        }
        if u := problem.displacement:
            self.probed |= components(u, self.fields[u], problem.domain.dimension)
        self.probed_too = {
            name: value for name, value in self._listed(problem).items() if name not in self.probed
        }

    def _listed(self, problem: Problem) -> dict[str, Any]:
        """What `output.probe` asks for, whole or by component."""
        symmetric = not any(field.finite for field in self.unknowns.fields.values())
        choices = {
            name: components(name, fd.as_ufl(value), problem.domain.dimension, symmetric)
            for name, value in self.quantities.items()
        }
        parts = {name: {name: part} for whole in choices.values() for name, part in whole.items()}
        found: dict[str, Any] = {}
        for name in problem.case.output.probe:
            if name not in choices | parts:
                raise unknown_name("output.probe", "quantity", name, choices)
            found |= (parts | choices)[name]
        return found

    def show(self, levels: list[Level]) -> None:
        """Potentials and rates that belong to mid-step are carried on to its end."""
        last, before = levels[-1], levels[-2:][0]
        values = last.values
        if last.centre < last.time and self._derived.any():
            reach = (last.time - last.centre) / (last.centre - before.centre)
            values = np.where(self._derived, values + reach * (values - before.values), values)
        if last.centre < last.time and self._data.changing:
            # Just before any jump, as the step had it.
            self._data.set_time(last.time - INSTANT * self._data.case.time.end)
        self.unknowns.write(self._new, values)
        self.unknowns.write(self._old, before.values)
        self._step.weight.assign(0 if last is before else 1 / (last.time - before.time))
        if self.listed:
            self.flows.update()
        self.sampled.update()

    def is_continuous(self, name: str) -> bool:
        field = self.unknowns.fields.get(name)
        return field.continuous if field else name in self._smooth and not self.unknowns.is_mixed

    def function(self, name: str) -> fd.Function:
        """One quantity as a Firedrake function; those that hold gradients are discontinuous."""
        if fd.as_ufl(self.quantities[name]).ufl_shape and name != self._displacement:
            self.flows.update()
        if name in self.flows.exact:
            return fd.Function(self.flows.exact[name], name=name)
        value, mesh = fd.as_ufl(self.quantities[name]), self.unknowns.mesh
        space = self.unknowns.spaces.get(name)
        if space is None:
            element = ("CG", 1) if self.is_continuous(name) else ("DG", 1)
            tensors = partial(fd.TensorFunctionSpace, shape=value.ufl_shape)
            builders = (fd.FunctionSpace, fd.VectorFunctionSpace, tensors)
            space = builders[len(value.ufl_shape)](mesh, *element)
        return interpolated(value, space, name)


def _shown(space: Space, value: Any) -> Any:
    """A matrix is shown whole, and a vector by its components along the mesh."""
    return space.in_mesh(value) if len(fd.as_ufl(value).ufl_shape) == 1 else value


def _is_smooth(value: Any, level: fd.Function) -> bool:
    value = fd.as_ufl(value)
    return not extract_type(value, Grad) and set(extract_coefficients(value)) <= {level}


def components(name: str, value: Any, dimension: int, symmetric: bool = True) -> dict[str, Any]:
    """A quantity's components by name. Of those out of the mesh, only a matrix's diagonal."""
    indices = sorted(np.ndindex(value.ufl_shape), key=lambda index: len(set(index)))
    return {
        "_".join(filter(None, (name, "".join(AXES[axis] for axis in index)))): value[index]
        for index in indices
        if max(index, default=0) < dimension or index[:1] == index[1:]
        if not symmetric or index == tuple(sorted(index))
    }
