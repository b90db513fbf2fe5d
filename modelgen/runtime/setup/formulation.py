"""A generated module as one run uses it: with the unknowns that its case calls for."""

import inspect
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Any

from modelgen.case.schema import Boundary, Case, Stage, Well
from modelgen.errors import CaseError
from modelgen.runtime.forms import Fields, Forms, Requirement, Step
from modelgen.runtime.setup.unknowns import Unknowns
from modelgen.spec import Field, ModelSpec
from modelgen.spec.presets import presets

SCHEMES = ("midpoint", "implicit", "exact")


class Formulation:
    """Has the module's names. Those of a `layered` one solve for potentials, and densities jump.

    It also makes up for what the modules of earlier releases lack.
    """

    def __init__(self, module: ModuleType, case: Case, varying: Collection[str]) -> None:
        self._module, spec = module, module.SPEC
        self.layered = bool(set(varying) & set(spec.layered_by)) or _needs_potentials(module, case)
        self.projections = spec.projections if case.time.scheme == "exact" else ()
        if self.layered:
            fields = {field.name: field for field in (*spec.fields, *spec.layered)}
            self.SPEC = replace(spec, fields=tuple(fields.values()), projections=())
            self.projections, self.storage = (), module.layered_storage
            if presets(spec) == module.PRESETS:
                self.PRESETS = presets(self.SPEC)
            for scheme in SCHEMES:
                setattr(self, scheme, partial(_layered, module, scheme))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)

    @property
    def fields(self) -> list[Field]:
        """Every field of the run."""
        return [*self.SPEC.fields, *self.projections]

    def derived(self, state: Fields, parameters: Any) -> Fields:
        """The densities and the potentials that are no unknowns."""
        found = self._module.derived(state, parameters) if hasattr(self._module, "derived") else {}
        return {name: value for name, value in found.items() if name not in state}

    def observables(self, step: Step, tests: Fields, parameters: Any) -> Fields:
        """The stresses and the fluxes at the end of a step."""
        if hasattr(self._module, "observables"):
            return dict(self._module.observables(step, parameters))
        return dict(self.implicit(step, tests, parameters).shown)

    def requirements(self, state: Fields, strain: Any, parameters: Any) -> list[Requirement]:
        """The moduli that must not be negative."""
        function = self._module.requirements
        by_state = len(inspect.signature(function).parameters) > 1
        return list(function(state, strain, parameters) if by_state else function(parameters))


def _layered(module: ModuleType, scheme: str, step: Step, test: Fields, parameters: Any) -> Forms:
    forms: Forms = module.layered(replace(step, scheme=scheme), test, parameters)
    # A centred scheme takes nothing out of its own, and its defect is there to be seen.
    return forms if scheme == "implicit" else replace(forms, supplied=None)


def _needs_potentials(module: ModuleType, case: Case) -> bool:
    """Whether the case gives the potential of one of several continuous densities."""
    spec = module.SPEC
    potentials = {field.potential for field in spec.layered}
    tables = (table for stage in case.stages for table in stage.boundaries.values())
    given = {*case.initial, *(name for table in tables for name, _ in table.values)}
    return len(spec.names("density")) > 1 and bool(potentials & given)


def swapped_densities(spec: ModelSpec, case: Case) -> list[str]:
    """Those with an energy of gradients whose value on a wall leaves their mass balance whole.

    Such a density takes two conditions. Given alone, its value lets mass through, if any can flow.
    """
    tables = [table for stage in case.stages for table in stage.boundaries.values()]
    found = []
    for density in (field for field in spec.fields if field.has_gradient):
        alone, paired = [], not density.flows
        for table in tables:
            given = {*table.exact, *(name for name, _ in table.values)}
            with_value = density.name in given and density.name in table.inflow
            paired |= density.potential in given or with_value
            if density.name in given and density.potential not in given and not with_value:
                alone.append(table.key)
        if paired and alone and density.flows:
            raise CaseError(
                f"{alone[0]}.{density.name}: say also what crosses this wall, with "
                f"inflow.{density.name} = 0 or a value of {density.potential}, as on the others"
            )
        found += [density.name] * paired
    return found


def check_local_supplies(stage: Stage, unknowns: Unknowns) -> None:
    """Refuse to supply a balance that has no rows."""
    tables: list[Boundary | Well] = [*stage.boundaries.values(), *stage.wells.values()]
    given = {f"{table.key}.inflow.{name}": name for table in tables for name in table.inflow}
    for key, name in (given | {source.key: name for name, source in stage.sources.items()}).items():
        if name not in unknowns.tested_by:
            raise CaseError(
                f"{key}: {name} does not flow, and is solved for point by point. Declare its "
                f"source in the model, as model.supply({name}=rate), where rate is a parameter"
            )
