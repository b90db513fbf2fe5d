"""Declare the parameters, the fields and the rates."""

import dataclasses
from typing import Any

import sympy

from modelgen.declare import declaration as frozen
from modelgen.declare.arguments import (
    checked_default,
    checked_range,
)
from modelgen.declare.draft import RESERVED, RESERVED_FOR_FIELDS, Draft
from modelgen.declare.location import calling_location
from modelgen.declare.normal_form import (
    normalized,
)
from modelgen.spec import Range, Shape
from modelgen.tensor import symbols

SHAPES = {
    "scalar": symbols.Field,
    "vector": symbols.VectorField,
    "symmetric": symbols.SymmetricField,
    "deviatoric": symbols.DeviatoricField,
}


class Variables(Draft):
    """The part of a `Model` that gives out symbols."""

    def parameter(
        self,
        name: str,
        default: float,
        doc: str = "",
        unit: str | None = None,
        range: Range = (None, None),
        uniform: bool = False,
    ) -> sympy.Symbol:
        """A value that a case may change. `range` is closed, with None for an open end.

        A `uniform` one is a property of something that moves, and may not vary from place to place.
        """
        self._check_new(name)
        symbol, limits = sympy.Symbol(name, real=True), checked_range(name, range)
        value = checked_default(name, default, limits)
        new = frozen.Parameter(symbol, value, str(doc), unit, limits, calling_location(), uniform)
        self._update(parameters=(*self._declared.parameters, new))
        return symbol

    def defaults(self, **values: float) -> None:
        """Give inherited parameters other defaults."""
        parameters = {str(old.symbol): old for old in self._declared.parameters}
        for name, value in values.items():
            if name not in parameters:
                raise calling_location().error(f"{name!r} is not a parameter of this model")
            default = checked_default(name, value, parameters[name].range)
            parameters[name] = dataclasses.replace(parameters[name], default=default)
        self._update(parameters=tuple(parameters.values()))

    def require(self, inequality: Any, otherwise: str) -> None:
        """A bound among the parameters, such as `a >= b`. A case that breaks it is told why."""
        location = calling_location()
        is_bound = isinstance(inequality, sympy.GreaterThan | sympy.LessThan)
        if not is_bound or not inequality.free_symbols <= self._declared.defaults.keys():
            raise location.error("require needs a >= or a <= among parameters; a field has a range")
        margin = frozen.Term(str(otherwise), inequality.gts - inequality.lts, location)
        self._update(required=(*self._declared.required, margin))

    def displacement(self, name: str, finite: bool = False) -> sympy.Symbol:
        """The displacement of the skeleton. If `finite`, a load follows the deformed surface."""
        return self._variable(name, "displacement", symbols.VectorField, finite=bool(finite))

    def density(
        self,
        name: str,
        reference: Any = 1,
        unit: str | None = None,
        range: Range | None = None,
        potential: str | None = None,
    ) -> sympy.Symbol:
        """A conserved scalar. A run fails if it leaves `range`, which is inferred by default.

        `potential` names the energy's derivative in it. If that name is "p", it is the pressure.
        """
        if potential == name:
            raise calling_location().error(f"the name {name!r} is used twice")
        if potential is not None:
            self._check_new(potential, RESERVED | RESERVED_FOR_FIELDS - {"p"})
        return self._variable(
            name, "density", symbols.Field, reference, unit, range, potential=potential
        )

    def temperature(
        self, name: str, reference: Any = 1, range: Range | None = None
    ) -> sympy.Symbol:
        """The absolute temperature. The energy is then Helmholtz's free energy."""
        return self._variable(name, "temperature", symbols.Field, reference, None, range)

    def internal(
        self,
        name: str,
        shape: Shape = "scalar",
        reference: Any = 0,
        irreversible: bool = False,
        unit: str | None = None,
    ) -> sympy.Symbol:
        """A variable of the material's memory, whose `Dt` goes in the dissipation.

        An `irreversible` scalar never falls.
        """
        location = calling_location()
        if shape not in SHAPES:
            raise location.error(f"the shape of {name!r} must be one of {', '.join(SHAPES)}")
        if shape != "scalar" and (irreversible or reference != 0):
            raise location.error(f"{name!r}: only a scalar can be irreversible or have a reference")
        return self._variable(
            name,
            "internal variable",
            SHAPES[shape],
            reference,
            unit,
            irreversible=bool(irreversible),
        )

    def field(self, name: str, reference: Any = 0, unit: str | None = None) -> sympy.Symbol:
        """A scalar with no history, in which the energy is stationary, as an electric potential."""
        return self._variable(name, "field", symbols.Field, reference, unit)

    def velocity(self, name: str) -> sympy.Symbol:
        """A vector rate that moves a density."""
        return self._variable(name, "velocity", symbols.VectorField)

    def heat_flux(self, name: str) -> sympy.Symbol:
        """The conducted flux of heat."""
        return self._variable(name, "heat flux", symbols.VectorField)

    def reaction_rate(self, name: str) -> sympy.Symbol:
        """A scalar rate that makes or uses up densities."""
        return self._variable(name, "reaction rate", symbols.Field)

    def _variable(
        self,
        name: str,
        kind: frozen.Kind,
        shape: type[sympy.Symbol],
        reference: Any = 0,
        unit: str | None = None,
        limits: Range | None = None,
        **more: Any,
    ) -> sympy.Symbol:
        location = calling_location()
        free = {"p"} if kind.endswith("multiplier") else set()
        self._check_new(name, RESERVED | RESERVED_FOR_FIELDS - free)
        if kind in ("displacement", "temperature", "heat flux") and self._declared.symbols(kind):
            raise location.error(f"{name!r} is a second {kind}, and a model has at most one")
        with location.blame(f"the reference of {name!r}"):
            reference = normalized(reference)
        limits = None if limits is None else checked_range(name, limits)
        new = frozen.Variable(shape(name), kind, reference, unit, limits, location, **more)
        self._update(variables=(*self._declared.variables, new))
        return new.symbol
