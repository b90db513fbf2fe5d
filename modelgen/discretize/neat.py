"""Write a system's expressions briefly, in the model file's own names."""

from collections.abc import Mapping

from sympy import Expr, Symbol

from modelgen.derive.shorthands import abbreviate, constant_shorthands
from modelgen.derive.system import System
from modelgen.tensor.functions import Difference
from modelgen.tensor.gather import Gatherer


class Neatener:
    """Gathers terms, and keeps whole the departure of a temperature or a potential, as T - T0.

    `definitions` gives each named constant in the shorter ones, longest first. `more` are further
    names to put in.
    """

    def __init__(self, system: System, more: Mapping[Expr, Expr] | None = None) -> None:
        self.written_out = constant_shorthands(system.model)
        departures = {
            Difference(field, reference): field - reference
            for field, reference in system.laws.reference.items()
            if reference != 0 and field not in system.model.densities and not field.rank
        }
        self._gather = Gatherer({**self.written_out, **departures, **(more or {})})
        self.definitions: dict[Symbol, Expr] = {
            name: value
            for name, value in reversed(self._gather.definitions.items())
            if name in self.written_out
        }

    def __call__(self, expr: Expr) -> Expr:
        return self._gather(abbreviate(expr, self.written_out))
