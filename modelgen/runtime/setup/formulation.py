"""A generated module as one run uses it: with the unknowns that its case calls for."""

import inspect
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Any

from modelgen.case.schema import Case
from modelgen.case.walls import named_on_walls
from modelgen.runtime.forms import Fields, Forms, Requirement, Step
from modelgen.runtime.setup import older_modules
from modelgen.runtime.wall_terms import Walls, WallTerm
from modelgen.spec import Field
from modelgen.spec.layout import is_layered, layered_name, layered_spec, mixed_spec
from modelgen.spec.presets import presets

SCHEMES = ("midpoint", "implicit", "exact")


class Formulation:
    """Has the module's names. Those of a `layered` one solve for potentials, and densities jump.

    It also makes up for what the modules of earlier releases lack.
    """

    def __init__(self, module: ModuleType, case: Case, varying: Collection[str]) -> None:
        self._module, spec = module, module.SPEC
        given = {*case.initial, *(name for wall in named_on_walls(case) for name in wall.values)}
        self.layered = is_layered(spec, varying, given)
        self.heat_inflow = getattr(module, "heat_inflow", older_modules.heat_inflow)
        self.projections = spec.projections if case.time.scheme == "exact" else ()
        if self.layered or case.flux == "mixed":
            self.SPEC = layered_spec(spec) if self.layered else spec
            function = "layered"
            if case.flux == "mixed":
                self.SPEC = mixed_spec(self.SPEC)
                function = layered_name(vars(module), "mixed", self.layered)
            self.projections = ()
            if presets(spec) == module.PRESETS:
                self.PRESETS = presets(self.SPEC)
            for scheme in SCHEMES:
                setattr(self, scheme, partial(_any_scheme, getattr(module, function), scheme))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, layered_name(vars(self._module), name, self.layered))

    @property
    def fields(self) -> list[Field]:
        """Every field of the run."""
        return [*self.SPEC.fields, *self.projections]

    def derived(self, state: Fields, parameters: Any) -> Fields:
        """The densities and the potentials that are no unknowns."""
        function = getattr(
            self._module, layered_name(vars(self._module), "derived", self.layered), None
        )
        found = function(state, parameters) if function else {}
        return {name: value for name, value in found.items() if name not in state}

    def observables(self, step: Step, tests: Fields, parameters: Any) -> Fields:
        """The stresses and the fluxes at the end of a step."""
        if hasattr(self._module, "observables"):
            return dict(self._module.observables(step, parameters))
        return dict(self.implicit(step, tests, parameters).shown)

    def wall_terms(
        self,
        scheme: Callable[[Step], Forms],
        step: Step,
        forms: Forms,
        walls: Walls,
        parameters: Any,
    ) -> list[WallTerm]:
        """What the derivation adds on the walls, to the `forms` of a scheme and a step."""
        if hasattr(self._module, "wall_terms"):
            return list(self._module.wall_terms(forms, walls, parameters))
        return list(older_modules.wall_terms(scheme, step, forms, walls, parameters))

    def requirements(self, state: Fields, strain: Any, parameters: Any) -> list[Requirement]:
        """The moduli that must not be negative."""
        function = self._module.requirements
        by_state = len(inspect.signature(function).parameters) > 1
        return list(function(state, strain, parameters) if by_state else function(parameters))


def _any_scheme(
    function: Callable[..., Forms], scheme: str, step: Step, test: Fields, parameters: Any
) -> Forms:
    forms = function(replace(step, scheme=scheme), test, parameters)
    # A centred scheme takes nothing out of its own, and its defect is there to be seen.
    return forms if scheme == "implicit" else replace(forms, supplied=None)
