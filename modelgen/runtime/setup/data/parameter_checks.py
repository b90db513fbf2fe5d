"""Whether the parameters are within their ranges, and make sense together, in every cell."""

from collections.abc import Iterator
from typing import Any

import firedrake as fd
import numpy as np
from ufl.algorithms.analysis import extract_type
from ufl.classes import Terminal

from modelgen.errors import CaseError
from modelgen.runtime.forms import Fields, Requirement
from modelgen.runtime.parallel import Array, Mask, anywhere, place_of_largest
from modelgen.runtime.pointwise.points import Points
from modelgen.runtime.pointwise.tape import Tape
from modelgen.runtime.requirements import described, trial_states, trial_strains, where_broken
from modelgen.runtime.setup.data.case_data import Data
from modelgen.runtime.setup.formulation import Formulation
from modelgen.spec import Range


class ParameterChecks:
    """The case has checked the ranges of constants; those of the others need the mesh.

    Moduli are taken at the initial state. One that is zero there must be positive at some other.
    """

    def __init__(self, module: Formulation, data: Data) -> None:
        self.data, self._points = data, Points.of_quadrature(data.domain.mesh, 1)
        self._ranges = [p for p in module.SPEC.parameters if p.name in data.varying | data.changing]
        self._values = Tape([data.parameter_values[p.name] for p in self._ranges])
        self._requirements = []
        for strain in trial_strains(data.parameters.space):
            tried = [
                module.requirements(state, strain, data.parameters)
                for state in _states(module, data)
            ]
            self._requirements += [
                (r[0], Tape([one.value for one in r])) for r in zip(*tried, strict=True)
            ]

    def check(self, time: float) -> None:
        """Raise `CaseError` with the values at fault, and where they are."""
        for parameter, column in zip(self._ranges, self._rows(self._values), strict=True):
            low, high = parameter.range
            inside = (column >= (-np.inf if low is None else low)) & np.isfinite(column)
            inside &= column <= (np.inf if high is None else high)
            if anywhere(self.data.comm, ~inside):
                raise CaseError(
                    f"parameters.{parameter.name}: not finite, or outside its range "
                    f"{parameter.range}{self._where([parameter.name], ~inside, time)}"
                )
        for requirement, tape in self._requirements:
            faults = where_broken(requirement, self._rows(tape))
            if anywhere(self.data.comm, faults):
                names = self._held(requirement)
                given = ", ".join(map(self._describe, names)) or "any values"
                place = self._where(names, faults, time)
                raise CaseError(f"parameters: with {given}, {described(requirement)}{place}")

    def _rows(self, tape: Tape) -> Array:
        return self._points.rows(tape.evaluate(self._points.leaves(tape.leaves)).values)

    def _held(self, requirement: Requirement) -> list[str]:
        """The parameters that a modulus depends on."""
        held = set(map(id, _data_in(requirement.value)))
        values = sorted(self.data.parameter_values.items())
        return [name for name, value in values if held & set(map(id, _data_in(value)))]

    def _where(self, names: list[str], faults: Mask, time: float) -> str:
        data = self.data
        _, place = place_of_largest(data.comm, faults.astype(float), self._points.places)
        is_local = data.varying & set(names) or anywhere(data.comm, ~faults)
        return f", at {place}" * bool(is_local) + f", t = {time:g}" * bool(
            data.changing & set(names)
        )

    def _describe(self, name: str) -> str:
        case = self.data.case
        regional = any(name in values for values in case.regions.values())
        return f"{name} by region" if regional else f"{name} = {case.parameters[name].text}"


def _data_in(value: Any) -> list[Any]:
    terminals = extract_type(fd.as_ufl(value), Terminal)
    return [terminal for terminal in terminals if isinstance(terminal, fd.Constant | fd.Function)]


def _states(module: Formulation, data: Data) -> Iterator[Fields]:
    """The initial state as far as it is given, and then with other densities."""
    given = {name: data.expression(value) for name, value in data.case.initial.items()}
    state = dict(module.references(data.parameters))
    for field in (field for field in module.fields if field.name in given.keys() & state.keys()):
        state[field.name] = _if_within(field.range, given[field.name], state[field.name])
    return trial_states(state, module.SPEC.having("conserved"))


def _if_within(limits: Range, value: Any, otherwise: Any) -> Any:
    """An initial value beyond its range is refused as that, and is no fault of the parameters."""
    kept = value
    for limit, is_beyond in zip(limits, (fd.lt, fd.gt), strict=True):
        if limit is not None:
            kept = fd.conditional(is_beyond(value, limit), otherwise, kept)
    return kept
