"""Bind each unit to its magnitude, and convert it to SI."""

import ast
import copy
import re

from modelgen.case.expression import checked, from_tree, operands_of
from modelgen.case.reading.doubts import (
    Answers,
    Context,
    Doubt,
    Kind,
    Quantity,
    Suffix,
    quantities,
)
from modelgen.units.dimension import TEMPERATURE


class Binder(ast.NodeTransformer):
    """Turns the lexer's subscripts into quantities.

    A unit takes in the power before it, as in 10^5 Pa, and a sign, as in -5 degC.
    """

    def __init__(self, suffixes: list[Suffix], context: Context, answers: Answers) -> None:
        self.suffixes, self.context, self.answers = suffixes, context, answers
        # The variables that multiply each part from its right.
        self._times: dict[ast.expr, set[str]] = {}

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        suffix = self.suffixes[ast.literal_eval(node.slice)]
        return ast.copy_location(Quantity.of(self.visit(node.value), suffix), node)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        self.generic_visit(node)
        last = _last_quantity(node, node.operand)
        if last and last.suffix.has_offset and not isinstance(node.op, ast.Not):
            return _extended(ast.UnaryOp(node.op, last.magnitude), last, node)
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        if isinstance(node.op, ast.Mult | ast.Div):
            further = _factors(node.right) if isinstance(node.op, ast.Mult) else set()
            self._times[node.left] = self._times.get(node, set()) | further
        self.generic_visit(node)
        right = node.right
        if isinstance(node.op, ast.Pow):
            if isinstance(right, ast.UnaryOp) and (last := _last_quantity(node, right.operand)):
                exponent = ast.UnaryOp(right.op, last.magnitude)
                return _extended(ast.BinOp(node.left, node.op, exponent), last, node)
            if last := _last_quantity(node, right):
                return _extended(ast.BinOp(node.left, node.op, last.magnitude), last, node)
        elif isinstance(node.op, ast.Div) and (last := _last_quantity(node, right)):
            fraction = ast.BinOp(node.left, node.op, last.magnitude)
            if self._may_be_fraction(node, last) and self.answers(_doubt(fraction, last)):
                return _extended(fraction, last, node)
        return node

    def _may_be_fraction(self, division: ast.BinOp, bottom: Quantity) -> bool:
        """Whether this may be like 1/2 day, rather than like t / 2 day or 100 / 30 day * t."""
        top, dimension, wanted = division.left, bottom.suffix.unit.dimension, self.context.wanted
        if quantities(top) or written(bottom.magnitude) == "1":
            return False
        if names := from_tree(top).names:
            cancels = {dimension, None} & set(map(self.context.dimension_of, names))
            return dimension == wanted and not cancels
        if dimension not in map(self.context.dimension_of, self._times.get(division, ())):
            return True
        # The unit cancels, and yet 1/2 mm * x may well be half a millimetre for each metre.
        is_simple = len(written(top)) == len(written(bottom.magnitude)) == 1
        is_tight = bottom.col_offset - (top.end_col_offset or 0) == 1
        if wanted is None:
            return is_simple
        return dimension == wanted and (is_tight or written(top).isdigit())


def _factors(node: ast.expr) -> set[str]:
    """The variables that lend a part their dimension."""
    if isinstance(node, ast.Name):
        return {node.id}
    parts = operands_of(node) if isinstance(node, ast.BinOp | ast.UnaryOp) else []
    is_quotient = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div)
    return set() if is_quotient else set().union(*map(_factors, parts))


def _last_quantity(node: ast.expr, part: ast.expr) -> Quantity | None:
    """The part, if it is a quantity that ends the node with no bracket around it."""
    is_last = getattr(part, "end_col_offset", None) == node.end_col_offset
    return part if is_last and isinstance(part, Quantity) else None


def _extended(magnitude: ast.expr, quantity: Quantity, place: ast.expr) -> ast.expr:
    return ast.copy_location(Quantity.of(magnitude, quantity.suffix), place)


def _doubt(fraction: ast.expr, bottom: Quantity) -> Doubt:
    whole, unit = written(fraction), bottom.suffix.text
    top = whole.rpartition(" / ")[0]
    ways = (f"({whole}) {unit}", f"{top} / ({written(bottom)})")
    return Doubt(Kind.FRACTION, f"{whole} {unit}", ways=ways)


def written(tree: ast.expr) -> str:
    """A tree that may hold quantities, as a case would write it."""

    class Write(ast.NodeTransformer):
        def visit_Quantity(self, node: Quantity) -> ast.expr:
            magnitude = written(node.magnitude)
            if not re.fullmatch(r"-?[\d.]+(e[-+]\d+|\^-?\d+)?", magnitude):
                magnitude = f"({magnitude})"
            return ast.Name(f"{magnitude} {node.suffix.text}".strip())

        def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
            match node:
                case ast.BinOp(left=Quantity(), op=ast.Pow()):
                    node.left = ast.Name(f"({written(node.left)})")
                case ast.BinOp(left=ast.Constant(), op=ast.Div(), right=Quantity()):
                    node.right = ast.Name(f"({written(node.right)})")
            return self.generic_visit(node)

    text = ast.unparse(Write().visit(copy.deepcopy(tree)))
    return re.sub(r"(?<=\d)\.0\b", "", text).replace(" ** ", "^")


def in_si(tree: ast.expr, context: Context) -> ast.expr:
    """The tree with each quantity as its value in SI units. Raises `CaseError`."""

    class Convert(ast.NodeTransformer):
        def visit_Quantity(self, node: Quantity) -> ast.expr:
            magnitude = checked(self.visit(node.magnitude), context.key, context.variables)
            unit = node.suffix.unit
            if (unit.to_si(0.0), unit.to_si(1.0)) == (0, 1):
                return magnitude.tree
            if not magnitude.names:
                return ast.Constant(float(unit.to_si(float(magnitude.evaluate({})))))
            if (zero := float(unit.to_si(0.0))) and unit.dimension != TEMPERATURE:
                raise context.error(f"{node.suffix.text} can only follow a number")
            size = float(f"{unit.to_si(1e6) - zero:.15g}") / 1e6 if zero else float(unit.to_si(1.0))
            scaled = ast.BinOp(magnitude.tree, ast.Mult(), ast.Constant(size))
            return ast.BinOp(scaled, ast.Add(), ast.Constant(zero)) if zero else scaled

    return Convert().visit(copy.deepcopy(tree))
