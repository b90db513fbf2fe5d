"""Expressions with their numbers taken out, so that those of one form can share a kernel."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from modelgen.case.expression import NUMPY
from modelgen.case.values import AXES
from modelgen.runtime.setup.data.ufl_backend import UFL


@dataclass(frozen=True)
class Formula:
    """A coordinate, a function of formulas, a "number" that is left open, or an "exponent"."""

    name: str
    operands: tuple["Formula", ...] = ()
    # A whole exponent stays in the formula, since it is cheaper there.
    exponent: float = 0.0

    def as_ufl(self, coordinates: Mapping[str, Any], slots: Iterator[Any]) -> Any:
        """With the next of `slots` in each place that has a number."""
        if self.operands:
            return UFL[self.name](*(part.as_ufl(coordinates, slots) for part in self.operands))
        if self.name == "exponent":
            return self.exponent
        return next(slots) if self.name == "number" else coordinates[self.name]


@dataclass(frozen=True)
class Traced:
    """A formula, and its numbers in order. Each is one value, or an array over cells."""

    formula: Formula
    numbers: tuple[Any, ...] = ()


def trace(value: Any, known: Mapping[str, Any]) -> Traced:
    """All that does not depend on a coordinate is computed, from the `known` numbers."""
    return _traced(value.evaluate({**_COORDINATES, **known}, _BACKEND))


def _traced(part: Any) -> Traced:
    return part if isinstance(part, Traced) else Traced(NUMBER, (part,))


def _apply(name: str, *operands: Any) -> Any:
    if not any(isinstance(operand, Traced) for operand in operands):
        return NUMPY[name](*operands)
    parts = [_traced(operand) for operand in operands]
    if name == "**" and isinstance(power := operands[1], float) and power.is_integer():
        parts[1] = Traced(Formula("exponent", exponent=power))
    numbers = tuple(number for part in parts for number in part.numbers)
    return Traced(Formula(name, tuple(part.formula for part in parts)), numbers)


NUMBER = Formula("number")
_COORDINATES = {axis: Traced(Formula(axis)) for axis in AXES}
_BACKEND = {name: partial(_apply, name) for name in NUMPY}
