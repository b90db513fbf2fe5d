"""The fields of a `Solver` at each level of time, and the laws that follow from them."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import firedrake as fd
from ufl.algorithms import extract_coefficients

from modelgen.runtime.faces import take_on_faces
from modelgen.runtime.forms import Fields, Forms, Step
from modelgen.runtime.local_elements import from_components
from modelgen.runtime.plain.arguments import Arguments


class Levels:
    """`fields` are the state that has been reached, and a step starts from a copy of it in `old`.

    `last` and `older` are the states one and two whole steps back.
    """

    def __init__(self, given: Arguments, spaces: Mapping[str, Any]) -> None:
        self.given, self.module, self.spaces = given, given.module, dict(spaces)
        self.fields, self.old, self.last, self.older = (
            given.space.paired({n: fd.Function(on, name=n + suffix) for n, on in spaces.items()})
            for suffix in ("", "_old", "_last", "_older")
        )
        self.timeless = [n for n in spaces if not given.layout.every[n].traits.has_history]

    @property
    def parameters(self) -> Any:
        """The module's `Parameters`, as they were last taken."""
        values = {name: value.expression for name, value in self.given.parameters.items()}
        return self.module.Parameters(self.given.space, **values)

    def tensors(self, parts: Fields) -> dict[str, Any]:
        """The same, with a tensor for the components of each that lives in a cell."""
        bases = self.given.bases
        return {n: from_components(bases[n], v) if n in bases else v for n, v in parts.items()}

    def state(self, parts: Fields, by_laws: bool = False) -> dict[str, Any]:
        """The unknowns, and the densities and potentials that follow from them.

        `by_laws`, a potential that the scheme "exact" projects has its law's value instead.
        """
        projected = [field.name for field in self.given.projections if by_laws]
        return self.completed({n: v for n, v in self.tensors(parts).items() if n not in projected})

    def completed(self, state: Fields) -> dict[str, Any]:
        """These unknowns, with what follows from them."""
        derived = getattr(self.module, "derived", None)
        return {**(derived(state, self.parameters) if derived else {}), **state}

    def quantity(self, state: Fields, name: str) -> Any:
        """A field, a component of one or the pressure, in a state."""
        if name in state:
            return state[name]
        if name == "p":
            return sum(self.module.totals(state, self.parameters)["p"])
        vector, _, axis = name.rpartition("_")
        return self.given.space.padded(state[vector])["xyz".index(axis)]

    def forms(self, scheme: str, step: Step, tests: Fields, parameters: Any = None) -> Forms:
        """What the module's scheme of this name gives."""
        function = self.given.any_scheme or getattr(self.module, scheme)
        forms: Forms = function(replace(step, scheme=scheme), tests, parameters or self.parameters)
        return forms

    def local_laws(self, state: Fields) -> Fields:
        """Each local equation in one state. A density's is its potential's unknown less its law."""
        return self.forms("implicit", Step(state, state, 0), self.tensors(self.fields)).local

    def found_in(self, *values: Any) -> set[str]:
        """The names of the `fields` that these expressions hold."""
        held = {id(c) for value in values for c in extract_coefficients(fd.as_ufl(value))}
        return {name for name, function in self.fields.items() if id(function) in held}

    def extend_to_walls(self) -> None:
        """With three fields, give each wall the values of the cells beside it."""
        for name, field in self.fields.items():
            if (twin := self.given.layout.on_wall(name)) != name:
                take_on_faces(field, self.fields[twin])

    @staticmethod
    def copy(source: Fields, target: Fields, names: Collection[str] | None = None) -> None:
        for name in source if names is None else names:
            target[name].assign(source[name])
