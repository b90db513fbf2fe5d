"""A declaration while a model file fills it in, and the names that it has so far."""

import dataclasses
from typing import Any

import sympy

from modelgen.declare import declaration as frozen
from modelgen.declare.arguments import (
    check_identifier,
)
from modelgen.declare.location import calling_location

# Cases and results use these names for themselves.
RESERVED = frozenset({"x", "y", "z", "t", "pi", "space", "property"})
RESERVED_FOR_FIELDS = frozenset({"p", "load", "traction", "plate", "inflow", "stress"})


class Draft:
    """What every kind of declaration reads and adds to."""

    _declared: frozen.Declaration

    @property
    def name(self) -> str:
        return self._declared.name

    def __getitem__(self, name: str) -> sympy.Symbol:
        """The parameter, field or rate of this name, or a shorthand of the model's file."""
        known = self._symbols()
        if name not in known and name in self._declared.shorthands:
            return self._declared.shorthands[name]
        if name not in known:
            raise calling_location().error(f"no {name!r} here; the model has {', '.join(known)}")
        return known[name]

    def symbols(self, names: str) -> list[sympy.Symbol]:
        """Several parameters, fields or rates: `rho, T = model.symbols("rho T")`."""
        return [self[name] for name in names.replace(",", " ").split()]

    def _update(self, **changes: Any) -> None:
        self._declared = dataclasses.replace(self._declared, **changes)

    def _symbols(self) -> dict[str, sympy.Symbol]:
        symbols = [parameter.symbol for parameter in self._declared.parameters]
        symbols += [variable.symbol for variable in self._declared.variables]
        return {symbol.name: symbol for symbol in symbols}

    def _check_new(self, name: str, reserved: frozenset[str] = RESERVED) -> None:
        check_identifier(name)
        if name in reserved:
            raise calling_location().error(f"the name {name!r} is reserved; choose another")
        if name in (*self._symbols(), *(v.potential for v in self._declared.variables)):
            raise calling_location().error(f"the name {name!r} is used twice")
