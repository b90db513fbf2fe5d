"""A value as a sum of terms, each a function of time alone times one that is steady."""

import ast
from collections.abc import Collection
from itertools import product
from typing import NamedTuple

from modelgen.case.expression import Expression, constant, from_tree
from modelgen.case.schema import Value

MOST_TERMS = 32
ONE = ast.Constant(1.0)
Trees = list[tuple[ast.expr, ast.expr]]


class Term(NamedTuple):
    """`timing` times `shape`. If time cannot be taken out of the shape, the timing is one."""

    timing: Value
    shape: Expression


def separate(value: Value, uniform: Collection[str] = ()) -> list[Term]:
    """The terms of a value. The `uniform` names are numbers, and may stand in either factor."""
    if not isinstance(value, Expression):
        return [Term(value, constant(1))]
    terms = []
    for timing, shape in _separate(value.tree, {"t", *uniform}):
        if "t" in from_tree(shape).names:
            timing, shape = ONE, _product(timing, shape)
        terms.append(Term(from_tree(timing), from_tree(shape)))
    return terms


def _separate(node: ast.expr, timely: set[str]) -> Trees:
    names = from_tree(node).names
    if names <= timely:
        return [(node, ONE)]
    found = _operation(node, timely) if "t" in names else []
    return found if 0 < len(found) <= MOST_TERMS else [(ONE, node)]


def _operation(node: ast.expr, timely: set[str]) -> Trees:
    match node:
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return _negated(_separate(operand, timely))
        case ast.BinOp(left=left, op=op, right=right):
            first, second = _separate(left, timely), _separate(right, timely)
            if isinstance(op, ast.Add | ast.Sub):
                return first + (second if isinstance(op, ast.Add) else _negated(second))
            if isinstance(op, ast.Mult):
                pairs = product(first, second)
                return [(_product(a, c), _product(b, d)) for (a, b), (c, d) in pairs]
            if isinstance(op, ast.Div) and len(second) == 1:
                ((c, d),) = second
                return [(ast.BinOp(a, op, c), ast.BinOp(b, op, d)) for a, b in first]
    return []


def _negated(terms: Trees) -> Trees:
    return [(ast.UnaryOp(ast.USub(), timing), shape) for timing, shape in terms]


def _product(a: ast.expr, b: ast.expr) -> ast.expr:
    return b if a is ONE else a if b is ONE else ast.BinOp(a, ast.Mult(), b)
