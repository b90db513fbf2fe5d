"""Put the model file's own names, such as `lam` and `strain`, back into derived expressions."""

import sympy
from sympy import Expr

from modelgen.declare.declaration import Declaration
from modelgen.tensor.simplify import size
from modelgen.tensor.symbols import rank, varies


def constant_shorthands(model: Declaration) -> dict[sympy.Symbol, Expr]:
    """The named scalars that depend on parameters alone, longest first."""
    taken = {"space", *map(str, model.defaults)}
    named = [
        (sympy.Symbol(name, real=True), value)
        for name, value in model.shorthands.items()
        if name not in taken and rank(value) == 0 and value.free_symbols <= model.defaults.keys()
    ]
    return dict(sorted(named, key=lambda item: -size(item[1])))


def varying_shorthands(model: Declaration) -> dict[Expr, str]:
    """The named tensors and expressions of the fields, and their names."""
    return {value: name for name, value in model.shorthands.items() if varies(value) or rank(value)}


def abbreviate(expr: Expr, constants: dict[sympy.Symbol, Expr]) -> Expr:
    """The expression with these constants named, wherever that makes it shorter."""
    for symbol, value in constants.items():
        if value.free_symbols <= expr.free_symbols:
            expr = min(expr, expr.subs(value, symbol), key=size)
    return expr
