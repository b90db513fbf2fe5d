"""The latest state as a user sees it: fields, pressure, stresses and fluxes."""

import dataclasses
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.runtime.constant import Constant
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.stepping.prediction import Level


class View:
    """UFL expressions that show whichever levels were given last."""

    def __init__(self, problem: Problem) -> None:
        self.unknowns = unknowns = problem.unknowns
        self._new, self._old = fd.Function(unknowns.space), fd.Function(unknowns.space)
        self._derived = ~unknowns.mask(unknowns.state_names)
        new, old = unknowns.values(self._new), unknowns.values(self._old)
        self._step = dataclasses.replace(
            problem.step, new=new, old=old, older=old, weight=Constant(0.0)
        )
        self.fields = {field.name: new[field.name] for field in problem.module.SPEC.fields}
        totals = problem.module.totals(new, problem.parameters)
        pressure = {"p": sum(totals["p"])} if "p" in totals else {}
        derived = problem.module.observables(self._step, problem.parameters)
        self.quantities: dict[str, Any] = self.fields | pressure | derived

        self.probed = pressure | {
            n: value for n, value in self.fields.items() if not value.ufl_shape
        }
        for u in unknowns.named("displacement"):
            self.probed |= {f"{u}_{axis}": part for axis, part in zip("xyz", new[u], strict=False)}

    def show(self, levels: list[Level]) -> None:
        """Potentials and rates that belong to mid-step are carried on to its end."""
        last, before = levels[-1], levels[-2:][0]
        values = last.values
        if last.centre < last.time and self._derived.any():
            reach = (last.time - last.centre) / (last.centre - before.centre)
            values = np.where(self._derived, values + reach * (values - before.values), values)
        self.unknowns.write(self._new, values)
        self.unknowns.write(self._old, before.values)
        self._step.weight.assign(0 if last is before else 1 / (last.time - before.time))

    def is_continuous(self, name: str) -> bool:
        field = self.unknowns.fields.get(name)
        return field.continuous if field else name == "p"

    def function(self, name: str) -> fd.Function:
        """One quantity as a Firedrake function; those that hold gradients are discontinuous."""
        value, mesh = fd.as_ufl(self.quantities[name]), self.unknowns.mesh
        space = self.unknowns.spaces.get(name)
        if space is None:
            element = ("CG", 1) if self.is_continuous(name) else ("DG", 1)
            builders = (fd.FunctionSpace, fd.VectorFunctionSpace, fd.TensorFunctionSpace)
            space = builders[len(value.ufl_shape)](mesh, *element)
        return fd.Function(space, name=name).interpolate(value)
