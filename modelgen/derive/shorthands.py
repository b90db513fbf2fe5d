"""Put the model file's own names, such as `lam` and `strain`, back into derived expressions."""

import sympy
from sympy import Expr

from modelgen.declare.declaration import Declaration
from modelgen.tensor.simplify import size
from modelgen.tensor.symbols import rank, varies

LARGEST_MATCH = 40


def constant_shorthands(model: Declaration) -> dict[sympy.Symbol, Expr]:
    """The named scalars that depend on parameters alone, longest first."""
    taken = {"space", "property", *map(str, model.defaults)}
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
