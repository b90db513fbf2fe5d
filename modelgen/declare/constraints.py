"""Declare conservation laws, and constraints on the rates or on the state."""

from typing import Any

import sympy
from sympy import Expr
from sympy.logic.boolalg import Boolean

from modelgen.declare import declaration as frozen
from modelgen.declare.location import calling_location
from modelgen.declare.normal_form import (
    conservation_law,
    moved_into_flux,
    normalized,
    rate_constraint,
)
from modelgen.declare.terms import Terms, asks_dimension
from modelgen.declare.variables import Variables
from modelgen.tensor import symbols
from modelgen.tensor.calculus import Rate


class Constraints(Variables, Terms):
    """The part of a `Model` that takes constraints. Some make a multiplier, and a term with it."""

    def constraint(self, lhs: Any, equals: Any = 0, multiplier: str = "p") -> sympy.Symbol | None:
        """The kinematics of one density: Dt(density) + div(flux) = source, linear in the rates.

        With no density's rate, it constrains the rates or the state, and returns its multiplier.
        """
        return self._set_constraint(lhs, equals, multiplier, replace=False)

    def replace_constraint(
        self, lhs: Any, equals: Any = 0, multiplier: str = "p"
    ) -> sympy.Symbol | None:
        """Replace the constraint of the density whose rate `lhs` holds, or of the multiplier."""
        return self._set_constraint(lhs, equals, multiplier, replace=True)

    def _set_constraint(
        self, lhs: Any, equals: Any, multiplier: str, replace: bool
    ) -> sympy.Symbol | None:
        location, model = calling_location(), self._declared
        with location.blame("constraint"):
            if isinstance(lhs, bool | Boolean) and not isinstance(lhs, Expr):
                raise symbols.TensorError(
                    "write an equation as constraint(lhs, equals=rhs). For a variable that never "
                    "falls, declare it irreversible; no other inequality is supported"
                )
            expr = normalized(lhs) - normalized(equals)
            self._update(asks_dimension=model.asks_dimension or asks_dimension(lhs, equals))
            if symbols.rank(expr) or not expr.has(symbols.Field):
                raise symbols.TensorError(f"it must be a scalar that holds a field, not {expr}")
            if expr.has(*model.declared_rates):
                moved = moved_into_flux(expr, model.declared_rates)
                self._update(differentiated=model.differentiated | moved)
            if expr.atoms(Rate) - set(model.rates):
                if multiplier != "p":
                    raise symbols.TensorError("a density's multiplier is its potential; name that")
                self._add_constraint(conservation_law(expr, model.densities, model.rates), replace)
                return None
            on_rates = bool(model.rates) and expr.has(*model.rates)
            symbol = self._multiplier(multiplier, on_rates, replace)
            if on_rates:
                law = rate_constraint(self._noted(expr), model.rates, model.symbols("velocity"))
                self._add_constraint([symbol, *law], replace)
            else:
                self._set_terms("energy", (), {f"constraint of {symbol}": -symbol * expr}, replace)
        return symbol

    def _multiplier(self, name: str, on_rates: bool, replace: bool) -> sympy.Symbol:
        kind: frozen.Kind = "multiplier" if on_rates else "state multiplier"
        if replace and symbols.Field(name) not in self._declared.symbols(kind):
            raise calling_location().error(f"no such constraint has the multiplier {name!r}")
        if not replace and any(
            name in (v.symbol.name, v.potential) for v in self._declared.variables
        ):
            raise calling_location().error(
                f"the name {name!r} is used twice; give this constraint another multiplier="
            )
        return self[name] if replace else self._variable(name, kind, symbols.Field)

    def _add_constraint(self, law: list[Expr], replace: bool) -> None:
        location, (field, flux, source) = calling_location(), law
        constraints = {old.field: old for old in self._declared.constraints}
        if field in constraints and not replace:
            raise location.error(
                f"{field} has two constraints; to replace, call replace_constraint"
            )
        constraints[field] = frozen.Constraint(field, flux, source, location)
        self._update(constraints=tuple(constraints.values()))
