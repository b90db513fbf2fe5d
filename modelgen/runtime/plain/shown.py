"""The state that a `Solver` has reached, as a user sees it: fields, stresses and fluxes."""

from dataclasses import replace
from typing import Any

import firedrake as fd
from pyadjoint import annotate_tape

from modelgen.case.table import unknown_name
from modelgen.runtime.faces import InHdiv
from modelgen.runtime.forms import Forms, Step
from modelgen.runtime.plain.levels import Levels
from modelgen.runtime.plain.values import number


class Shown:
    """Begins with the start, which stays as the `origin`.

    `parts` are the potentials and multipliers whose totals are the unknowns.
    """

    def __init__(self, levels: Levels) -> None:
        self.levels, self.given = levels, levels.given
        self.origin = {name: field.copy(deepcopy=True) for name, field in levels.fields.items()}
        # What has no history was last solved for at this time, and had these values.
        self._centre = 0.0
        self._centred = {name: self.origin[name].copy(deepcopy=True) for name in levels.timeless}
        self._rate = number(self.given.mesh)
        self._sampled: dict[str, fd.Function] = {}
        self._fluxes: dict[str, InHdiv] = {}
        self.parts = {
            field.total_of: fd.Function(levels.spaces[name], name=field.total_of)
            for name, field in self.given.layout.fields.items()
            if field.total_of
        }
        self._follow_totals()

    def update(self, centre: float, end: float, dt: float) -> None:
        """Follow a step. What has no history belongs to its centre, and is carried to its end."""
        reach, self._centre = (end - centre) / (centre - self._centre), centre
        for name, before in self._centred.items():
            field = self.levels.fields[name]
            solved = field.copy(deepcopy=True)
            field.assign((1 + reach) * solved - reach * before)
            before.assign(solved)
        self._rate.assign(1 / dt)
        self._follow_totals()
        for flux in self._fluxes.values():
            flux.update()
        laws = self._laws() if self._sampled else {}
        for name, function in self._sampled.items():
            self._project(laws[name], function)

    def value(self, name: str) -> Any:
        """One quantity. A matrix is shown whole, and a vector by its components along the mesh."""
        levels, given = self.levels, self.given
        state, laws = levels.state(levels.fields, by_laws=True), self._laws()
        if "p" in levels.module.totals(state, levels.parameters):
            state["p"] = levels.quantity(state, "p")
        for u in given.layout.named("displacement") if given.start != "unloaded" else ():
            state[u] = state[u] - self.origin[u]
        if name in state:
            return self._in_mesh(state[name])
        if name not in laws:
            raise unknown_name("value", "quantity", name, state | laws)
        # A tape cannot follow the faces' totals, and takes the law within the cells.
        if given.layout.is_mixed and not annotate_tape():
            forms, balance = self._forms(levels.parameters), name.removeprefix("flux_")
            if balance in forms.through and name not in self._fluxes:
                self._fluxes[name] = InHdiv(forms.faces, forms.through[balance])
                self._fluxes[name].update()
            if name in self._fluxes:
                return self._fluxes[name].function
        memory = {own for own in given.bases if given.layout.every[own].role == "internal"}
        return (
            self._at_points(name, laws[name])
            if memory & levels.found_in(laws[name])
            else laws[name]
        )

    def _follow_totals(self) -> None:
        for name, function in self.parts.items():
            function.interpolate(self.levels.state(self.levels.fields)[name])

    def _laws(self) -> dict[str, Any]:
        given, parameters = self.given, self.levels.parameters
        if given.spec.tensors != "mesh":
            parameters = replace(parameters, space=given.space.with_3x3_tensors())
        laws = dict(self._forms(parameters).shown)
        for stress in laws.keys() & {"stress", "total_stress"} if given.prestress else ():
            laws[stress] += parameters.space.prestress
        return {name: self._in_mesh(law) for name, law in laws.items()}

    def _forms(self, parameters: Any) -> Forms:
        levels = self.levels
        step = Step(levels.state(levels.fields), levels.state(levels.last), self._rate)
        return levels.forms("implicit", step, step.new, parameters)

    def _in_mesh(self, value: Any) -> Any:
        value = fd.as_ufl(value)
        return self.given.space.in_mesh(value) if len(value.ufl_shape) == 1 else value

    def _at_points(self, name: str, law: Any) -> fd.Function:
        """A law that holds an internal variable, interpolated between the quadrature's points.

        Elsewhere the strain and the plastic strain are interpolated differently. The stress is
        their small difference, so its error would grow with the flow.
        """
        if name not in self._sampled:
            space = self.given.cell_space(law.ufl_shape)
            self._sampled[name] = fd.Function(space, name=name)
            self._project(law, self._sampled[name])
        return self._sampled[name]

    def _project(self, law: Any, function: fd.Function) -> None:
        rule = {"quadrature_degree": self.given.space.degree}
        function.project(law, form_compiler_parameters=rule)
