"""Divide an additive property of a mixture among its densities."""

from collections import defaultdict

import sympy
from sympy import Expr

from modelgen.tensor.simplify import expand_logs, terms


def shares(value: Expr, densities: list[sympy.Symbol]) -> dict[sympy.Symbol | None, Expr]:
    """The part of `value` that belongs to each density; what belongs to none is under None.

    With one density, the whole value is its own, constant included. With several, a term belongs
    to the only density that multiplies it, or else to the only one that it holds.
    """
    if len(densities) == 1:
        return {densities[0]: value}
    parts = defaultdict(list)
    for term in terms(value):
        pieces = [term] if _owner(term, densities) is not None else terms(expand_logs(term))
        for piece in pieces:
            parts[_owner(piece, densities)].append(piece)
    return {owner: sympy.Add(*pieces) for owner, pieces in parts.items()}


def _owner(term: Expr, densities: list[sympy.Symbol]) -> sympy.Symbol | None:
    bases = {factor.as_base_exp()[0] for factor in sympy.Mul.make_args(term)}
    owners = [d for d in densities if d in bases] or [d for d in densities if term.has(d)]
    return owners[0] if len(owners) == 1 else None
