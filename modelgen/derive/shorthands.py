"""Put the model file's own names, such as `lam` and `strain`, back into derived expressions."""

from dataclasses import replace

import sympy
from sympy import Expr

from modelgen.declare.declaration import Declaration
from modelgen.derive.formulation import formulate
from modelgen.derive.naming import Names
from modelgen.tensor.simplify import size
from modelgen.tensor.symbols import rank, varies

LARGEST_MATCH = 40


def constant_shorthands(model: Declaration) -> dict[sympy.Symbol, Expr]:
    """The named scalars that depend on parameters alone, longest first."""
    if model.constants:
        return dict(model.constants)
    taken = {"space", "property", *map(str, model.defaults)}
    named = [
        (sympy.Symbol(name, real=True), value)
        for name, value in model.shorthands.items()
        if name not in taken and rank(value) == 0 and value.free_symbols <= model.defaults.keys()
    ]
    return dict(sorted(named, key=lambda item: -size(item[1])))


def with_named_constants(model: Declaration) -> Declaration:
    """The model with a symbol for each sum of parameters in its energy, if it has closed forms.

    A modulus that is such a sum then cancels against its inverse, as a single parameter does.
    """
    if not (closed := [density for group in formulate(model).substituted for density in group]):
        return model
    known, names = constant_shorthands(model), Names([*model.shorthands, *map(str, model.defaults)])
    constants = dict(known)

    def named(expr: Expr) -> Expr:
        if not expr.is_Add or not expr.free_symbols <= {*model.defaults, *known}:
            return expr.func(*map(named, expr.args)) if expr.args else expr
        whole = expr.xreplace(known)
        for symbol, value in constants.items():
            if (
                value.free_symbols == whole.free_symbols
                and (ratio := sympy.cancel(whole / value)).is_Number
            ):
                return ratio * symbol
        symbol = sympy.Symbol(names.fresh("combined"), real=True)
        constants[symbol] = whole
        return symbol

    def renamed(expr: Expr) -> Expr:
        return named(abbreviate(expr, known)) if expr.has(*closed) else expr

    energy = tuple(replace(term, value=renamed(term.value)) for term in model.energy)
    pressure = model.pressure and replace(model.pressure, value=renamed(model.pressure.value))
    constraints = tuple(replace(law, flux=renamed(law.flux)) for law in model.constraints)
    return replace(
        model, energy=energy, pressure=pressure, constraints=constraints, constants=constants
    )


def varying_shorthands(model: Declaration) -> dict[Expr, str]:
    """The named tensors and expressions of the fields, and their names."""
    return {value: name for name, value in model.shorthands.items() if varies(value) or rank(value)}


def abbreviate(expr: Expr, constants: dict[sympy.Symbol, Expr]) -> Expr:
    """The expression with these constants named, wherever that makes it shorter."""
    for symbol, value in constants.items():
        # Matching is slow, so it is tried only on small parts that hold all the value's symbols.
        expr = min(expr, _substituted(expr, value, symbol), key=size)
    return expr


def _substituted(expr: Expr, value: Expr, symbol: sympy.Symbol) -> Expr:
    if not value.free_symbols <= expr.free_symbols:
        return expr
    if size(expr) <= LARGEST_MATCH:
        return expr.subs(value, symbol)
    if expr.is_Mul:
        constant = sympy.Mul(*(f for f in expr.args if f.free_symbols <= value.free_symbols))
        others = (f for f in expr.args if not f.free_symbols <= value.free_symbols)
        return constant.subs(value, symbol) * sympy.Mul(
            *(_substituted(f, value, symbol) for f in others)
        )
    return expr.func(*(_substituted(part, value, symbol) for part in expr.args))
