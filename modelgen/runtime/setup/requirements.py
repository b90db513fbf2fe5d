"""Whether the parameters are within their ranges, and make sense together, in every cell."""

from collections.abc import Mapping
from types import ModuleType
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.case.schema import Case
from modelgen.errors import CaseError
from modelgen.runtime.evaluator import evaluator
from modelgen.runtime.parallel import Mask, anywhere, place_of_largest
from modelgen.runtime.setup.domain import Domain
from modelgen.runtime.setup.parameters import ParameterField


class Requirements:
    """The case has checked the ranges of constants; those of the others need the mesh."""

    def __init__(
        self,
        module: ModuleType,
        case: Case,
        domain: Domain,
        fields: Mapping[str, ParameterField],
        parameters: Any,
    ) -> None:
        self.case, self.domain, self.fields = case, domain, fields
        self._ranges = [
            p for p in module.SPEC.parameters if fields[p.name].varies or fields[p.name].changes
        ]
        self._requirements = module.requirements(parameters)
        values = [fields[p.name].value for p in self._ranges] + [
            r.value for r in self._requirements
        ]
        self._width = len(values)
        if values:
            cells = fd.VectorFunctionSpace(domain.mesh, "DG", 0, dim=len(values))
            self._evaluate = evaluator(fd.as_vector(values), cells)

    def check(self, time: float) -> None:
        """Raise `CaseError` with the values at fault, and where they are."""
        if not self._width:
            return
        comm, columns = self.domain.mesh.comm, self._evaluate().reshape(-1, self._width).T
        for parameter, column in zip(self._ranges, columns, strict=False):
            low, high = parameter.range
            inside = (column >= (-np.inf if low is None else low)) & np.isfinite(column)
            inside &= column <= (np.inf if high is None else high)
            if anywhere(comm, ~inside):
                raise CaseError(
                    f"parameters.{parameter.name}: not finite, or outside its range "
                    f"{parameter.range}{self._where([parameter.name], ~inside, time)}"
                )
        for requirement, column in zip(
            self._requirements, columns[len(self._ranges) :], strict=True
        ):
            faults = ~((column > 0) & np.isfinite(column)) if requirement.strict else column < 0
            if anywhere(comm, faults):
                given = ", ".join(self._describe(name) for name in requirement.parameters)
                raise CaseError(
                    f"parameters: with {given or 'any values'}, the term {requirement.fault}"
                    + self._where(requirement.parameters, faults, time)
                )

    def _where(self, names: list[str], faults: Mask, time: float) -> str:
        _, place = place_of_largest(
            self.domain.mesh.comm, faults.astype(float), self.domain.part.centres
        )
        return f", at {place}" * any(self.fields[name].varies for name in names) + (
            f", t = {time:g}" * any(self.fields[name].changes for name in names)
        )

    def _describe(self, name: str) -> str:
        regional = any(name in values for values in self.case.regions.values())
        return f"{name} by region" if regional else f"{name} = {self.case.parameters[name].text}"
