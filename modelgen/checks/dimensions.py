"""If a model gives any unit, check that the dimensions of its terms agree.

What has no unit is an unknown of a linear system, so a model may give as few as it likes.
"""

import math

import sympy
from sympy import Expr, S
from sympy.core.relational import Relational

from modelgen.declare.declaration import Declaration, Parameter, Variable
from modelgen.declare.location import Location
from modelgen.tensor import algebra
from modelgen.tensor.calculus import Grad, Rate
from modelgen.tensor.dual import Dual, Limit, force_of
from modelgen.tensor.functions import Antiderivative, MassAction, Slope
from modelgen.tensor.symbols import Coordinate, Identity, TensorError, up
from modelgen.units import parse_unit, read_unit, registry

KNOWN_UNITS = {"displacement": "m", "temperature": "K", "heat flux": "W/m^2"}
# A dimension is written as its logarithm: a sum of the base units' symbols, and of unknown ones.
MASS, LENGTH, TIME = sympy.symbols("kg m s")
ENERGY_DENSITY = MASS - LENGTH - 2 * TIME


def check_dimensions(model: Declaration) -> None:
    """Raise `ModelError` at the first term that does not fit those before it."""
    declared: list[Parameter | Variable] = [*model.parameters, *model.variables]
    if all(item.unit is None for item in declared):
        return
    solver = Dimensions(model)
    units = {variable.symbol: KNOWN_UNITS.get(variable.kind) for variable in model.variables}
    for item in declared:
        if (unit := item.unit if item.unit is not None else units.get(item.symbol)) is not None:
            solver.known[item.symbol] = _dimension_of_unit(unit, item.symbol, item.location)
    for variable in model.variables:
        if not variable.reference.is_number:
            with variable.location.blame(
                f"the dimensions of the reference of {variable.symbol} disagree"
            ):
                solver.equate(variable.reference, solver.of(variable.symbol))
    for constraint in model.constraints:
        with constraint.location.blame(
            f"the dimensions of the constraint of {constraint.field} disagree"
        ):
            solver.equate(constraint.flux, solver.stored(constraint.field) + LENGTH - TIME)
            solver.equate(constraint.source, solver.stored(constraint.field) - TIME)
    for term in model.supplies:
        with term.location.blame(f"the dimensions of the supply of {term.label} disagree"):
            (field,) = (v.symbol for v in model.variables if v.symbol.name == term.label)
            force = field == model.displacement
            solver.equate(
                term.value, ENERGY_DENSITY - LENGTH if force else solver.stored(field) - TIME
            )
    if model.pressure:
        with model.pressure.location.blame("the dimensions of the pressure disagree"):
            solver.equate(model.pressure.value, ENERGY_DENSITY)
    for kind, dimension in (("energy", ENERGY_DENSITY), ("dissipation", ENERGY_DENSITY - TIME)):
        for term in getattr(model, kind):
            with term.location.blame(f"the dimensions of {kind} term {term.label!r} disagree"):
                solver.equate(term.value, dimension)


def _dimension_of_unit(unit: str, symbol: Expr, location: Location) -> Expr:
    try:
        parsed = read_unit(str(unit))
    except ValueError as error:
        raise location.error(f"the unit of {symbol}: {error}") from None
    if not math.isclose(parsed.to_si(1.0), 1):
        base = f"{registry().Quantity(1.0, parse_unit(unit)).to_base_units().units:~C}" or "1"
        raise location.error(
            f"the unit of {symbol}: models are in coherent SI units, and {unit} is not one. "
            f'Declare it in {base}, or a unit equal to that; a case may still write "1 {unit}"'
        )
    return sympy.Add(
        *(sympy.Symbol(base) * sympy.Rational(n) for base, n in parsed.dimension.powers)
    )


class Dimensions:
    """Solves for the unknown dimensions, one equation at a time."""

    def __init__(self, model: Declaration) -> None:
        self.model = model
        self.known: dict[Expr, Expr] = {Identity: S.Zero, up: S.Zero}
        self._solved: dict[Expr, Expr] = {}

    def equate(self, expr: Expr, wanted: Expr) -> None:
        if expr == 0:
            return
        found, wanted = self.of(expr).xreplace(self._solved), wanted.xreplace(self._solved)
        gap = sympy.expand(found - wanted)
        if unknowns := sorted(gap.atoms(sympy.Dummy), key=str):
            value = sympy.expand(unknowns[0] - gap / gap.coeff(unknowns[0]))
            self._solved = {
                key: old.xreplace({unknowns[0]: value}) for key, old in self._solved.items()
            }
            self._solved[unknowns[0]] = value
        elif gap != 0:
            raise TensorError(f"{expr} is in {_named(found)}, where {_named(wanted)} is needed")

    def stored(self, field: Expr) -> Expr:
        """The dimension of what a field's balance accounts for, per volume."""
        if field == self.model.temperature:
            return ENERGY_DENSITY
        return self.of(field) if field in self.model.densities else ENERGY_DENSITY - self.of(field)

    def of(self, expr: Expr) -> Expr:
        if expr.is_number:
            return S.Zero
        if expr.is_Symbol:
            fresh = LENGTH if isinstance(expr, Coordinate) else sympy.Dummy(expr.name)
            return self.known.setdefault(expr, fresh)
        if isinstance(expr, Grad | Rate):
            return self.of(expr.args[0]) - (LENGTH if isinstance(expr, Grad) else TIME)
        if expr.is_Mul or isinstance(expr, algebra.Multilinear):
            return sympy.Add(*map(self.of, expr.args))
        if expr.is_Add or isinstance(expr, MassAction | algebra.Components):
            return self._common(expr.args)
        if isinstance(expr, sympy.Piecewise):
            for condition in sorted(expr.atoms(Relational), key=str):
                self._common(condition.args)
            return self._common([branch.expr for branch in expr.args])
        if isinstance(expr, Dual):
            for rate in expr.rates:
                self.known[force_of(rate)] = ENERGY_DENSITY - TIME - self.of(rate)
            inside = self.of(expr.args[1])
            return ENERGY_DENSITY - TIME if isinstance(expr, Limit) else inside
        if isinstance(expr, Antiderivative):
            limits = [limit for limit in expr.args[1:] if not limit.is_number]
            self.known[Slope.ARGUMENT] = self._common(limits)
            return self.of(expr.args[0]) + self.known[Slope.ARGUMENT]
        if isinstance(expr, algebra.Inv):
            return -self.of(expr.args[0])
        if expr.is_Pow:
            self.equate(expr.exp, S.Zero)
            if (exponent := expr.exp.xreplace(self.model.defaults)).is_number:
                return sympy.nsimplify(exponent, rational=True) * self.of(expr.base)
        # log(rho) is log(rho / 1 unit): the unit only moves the zero of the potential.
        if not (isinstance(expr, sympy.log) and expr.args[0] in self.model.state):
            self.equate(expr.args[0], S.Zero)
        return S.Zero

    def _common(self, parts: list[Expr] | tuple[Expr, ...]) -> Expr:
        first, *others = [part for part in parts if part != 0] or [S.One]
        dimension = self.of(first)
        for other in others:
            self.equate(other, dimension)
        return dimension


def _named(dimension: Expr) -> str:
    powers = sorted(sympy.expand(dimension).as_coefficients_dict().items(), key=str)
    text = " ".join(f"{base.name}^{n}".removesuffix("^1") for base, n in powers if n and base != 1)
    return text or "no unit"
