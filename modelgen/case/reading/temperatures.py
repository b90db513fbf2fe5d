"""A temperature in degC or degF is a level on a scale, not an amount to add or to multiply."""

import ast
from collections.abc import Iterator

from modelgen.case.expression import from_tree, operands_of
from modelgen.case.reading.binding import in_si, written
from modelgen.case.reading.doubts import Context, Quantity, quantities
from modelgen.units.dimension import TEMPERATURE

# In kelvin, a number from here up is taken for a level: 300 K + 5 degC is not meant to be 578 K.
LEAST_LEVEL = 150


def check_temperatures(tree: ast.expr, context: Context) -> None:
    """Raise `CaseError` where a level is used as a difference."""
    level = _level(tree, context)
    if context.wanted == TEMPERATURE and level is False:
        raise _refusal(tree, context)


def _level(node: ast.expr, context: Context) -> bool | None:
    """True for a level, False for a difference of levels, and None for all else."""
    parts = operands_of(node)
    match node:
        case ast.BinOp(op=ast.Add() | ast.Sub()) | ast.UnaryOp(op=ast.USub() | ast.UAdd()):
            return _level_of_sum(node, context)
        case ast.IfExp() | ast.Call(func=ast.Name(id="where" | "min" | "max")):
            return True in [_level(part, context) for part in parts] or None
        # The fourth power of a level radiates.
        case ast.Compare() | ast.BinOp(op=ast.Pow()):
            for part in parts:
                _level(part, context)
            return None
    if any(_level(part, context) for part in parts):
        raise _refusal(node, context)
    if isinstance(node, Quantity) and node.suffix.unit.dimension == TEMPERATURE:
        return node.suffix.has_offset or None
    return None


def _level_of_sum(node: ast.expr, context: Context) -> bool | None:
    terms = [(sign, term, _level(term, context)) for sign, term in _signed(node, 1)]
    if not any(level for _, _, level in terms):
        return None
    # After a level, what is added in kelvin is a difference, whatever it looks like.
    first = next(index for index, (_, _, level) in enumerate(terms) if level)
    count = sum(
        sign
        for index, (sign, term, level) in enumerate(terms)
        if level
        or (_looks_like_level(term, context) and (index < first or sign != terms[first][0]))
    )
    if count not in (0, 1):
        raise _refusal(node, context)
    return count == 1


def _signed(node: ast.expr, sign: int) -> Iterator[tuple[int, ast.expr]]:
    match node:
        case ast.BinOp(op=ast.Add() | ast.Sub() as op):
            yield from _signed(node.left, sign)
            yield from _signed(node.right, sign if isinstance(op, ast.Add) else -sign)
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as op):
            yield from _signed(node.operand, sign if isinstance(op, ast.UAdd) else -sign)
        case _:
            yield sign, node


def _looks_like_level(node: ast.expr, context: Context) -> bool:
    if isinstance(node, ast.Name):
        return context.dimension_of(node.id) in (TEMPERATURE, None)
    if any(quantity.suffix.text.startswith(("delta_", "Δ")) for quantity in quantities(node)):
        return False
    value = from_tree(in_si(node, context))
    return not value.names and value.evaluate({}) >= LEAST_LEVEL


def _refusal(node: ast.expr, context: Context) -> Exception:
    return context.error(
        f"in {written(node)}, a temperature in degrees stands for a difference, but counts "
        'from absolute zero. Give a difference in K or delta_degC, as in "20 degC + 5 K", '
        'or put the unit last, as in "(20 + 5 * x) degC"'
    )
