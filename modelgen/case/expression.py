"""Arithmetic in a case. It is parsed against a whitelist and interpreted, never executed."""

import ast
import copy
import math
import warnings
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import reduce
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from modelgen.case.functions import DERIVED, FUNCTIONS, NUMPY, OPERATORS, Backend
from modelgen.case.table import unknown_name
from modelgen.errors import CaseError

MOST_CHARACTERS = 2000
MOST_DEPTH = 100
LARGEST_POWER = 1000
# The search for kinks sees sign changes of a condition that are this many to a run, or fewer.
KINK_SAMPLES = 20_000


@dataclass(frozen=True)
class Expression:
    """A checked expression. `names` are the variables that it uses."""

    text: str
    names: frozenset[str]
    tree: ast.expr = field(compare=False, repr=False)

    @property
    def plain(self) -> float | str:
        """What a case would say to give this expression."""
        return self.text if self.names else float(self.evaluate({}))

    def evaluate(self, values: Mapping[str, Any], backend: Backend = NUMPY) -> Any:
        """The value, by NumPy or by another table of functions."""
        with np.errstate(all="ignore"):
            return _evaluate(self.tree, values, backend)

    def substituted(self, values: Mapping[str, "Expression"]) -> "Expression":
        """The expression with others in place of these names."""

        class Substitute(ast.NodeTransformer):
            def visit_Name(self, node: ast.Name) -> ast.expr:
                return values[node.id].tree if node.id in values else node

            def visit_Call(self, node: ast.Call) -> ast.expr:
                return ast.Call(node.func, [self.visit(argument) for argument in node.args], [])

        return from_tree(Substitute().visit(copy.deepcopy(self.tree)))

    def breakpoints(self, values: Mapping[str, Any], end: float) -> list[float]:
        """The times within (0, end) at which a condition switches everywhere at once."""
        found: list[float] = []
        for switch in map(from_tree, _switches(self.tree)):
            if switch.names - (values.keys() - {"x", "y", "z", "t"}) != {"t"}:
                continue
            times = np.union1d(np.linspace(0, end, KINK_SAMPLES + 1), found)
            signs = np.sign(switch.evaluate({**values, "t": times}))
            (crossings,) = np.nonzero(np.abs(np.diff(signs)) > 0)
            low, high = times[crossings], times[crossings + 1]
            for _ in range(60):
                middle = (low + high) / 2
                before = np.sign(switch.evaluate({**values, "t": middle})) == signs[crossings]
                low, high = np.where(before, middle, low), np.where(before, high, middle)
            found += [float(f"{time:.14g}") for time in high]
        return sorted({time for time in found if 1e-12 * end < time < end})


def constant(value: float) -> Expression:
    """The expression that is one number."""
    return Expression(f"{value:.15g}", frozenset(), ast.Constant(float(value)))


def syntax_tree(text: str) -> ast.expr | None:
    """The text as Python would parse it, with ^ for a power; None if it would not."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(text.replace("^", "**"), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def checked(tree: ast.expr, key: str, allowed: Collection[str]) -> Expression:
    """The expression, if it is arithmetic in the `allowed` variables. Raises `CaseError`."""
    _check(tree, key, allowed, depth=0)
    return from_tree(tree)


def finite(expression: Expression, key: str) -> Expression:
    """The expression, as one number if it is constant. It must then be finite."""
    if expression.names:
        return expression
    value = float(expression.evaluate({}))
    if not math.isfinite(value):
        raise CaseError(f"{key}: {expression.text} is not a finite number")
    return constant(value)


def from_tree(tree: ast.expr) -> Expression:
    """The expression of a tree that is known to be sound."""
    called = {id(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call)}
    names = {n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and id(n) not in called}
    for node in ast.walk(tree):
        match node:
            # Python would print the square of the number -3 as -3 ** 2.
            case ast.BinOp(left=ast.Constant(value=float(base)), op=ast.Pow()) if base < 0:
                node.left = ast.UnaryOp(ast.USub(), ast.Constant(-base))
    return Expression(ast.unparse(tree), frozenset(names - {"pi"}), tree)


def operands_of(node: ast.expr) -> list[ast.expr]:
    """What a function or an operator acts on."""
    children = node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node)
    return [child for child in children if isinstance(child, ast.expr)]


def _check(node: ast.expr, key: str, allowed: Collection[str], depth: int) -> None:
    if depth > MOST_DEPTH:
        raise CaseError(f"{key}: an expression may nest at most {MOST_DEPTH} deep")
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            if abs(number) > 1e308:
                raise CaseError(f"{key}: a number is too large")
        case ast.Name(id=name):
            if name not in allowed and name != "pi":
                raise unknown_name(key, "name", name, [*allowed, "pi"])
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            if name not in FUNCTIONS:
                raise unknown_name(key, "function", name, FUNCTIONS)
            if not FUNCTIONS[name][0] <= len(node.args) <= FUNCTIONS[name][1]:
                raise CaseError(f"{key}: {name} cannot take {len(node.args)} argument(s)")
        case ast.BinOp(op=op) if type(op) in OPERATORS:
            pass
        case ast.Compare(ops=ops) if all(type(op) in OPERATORS for op in ops):
            pass
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() | ast.Not()) | ast.BoolOp() | ast.IfExp():
            pass
        case ast.Call(func=ast.Constant() | ast.BinOp() | ast.Call()):
            raise CaseError(f"{key}: write * before a bracket for a product")
        case _:
            hint = "; write decimals with a point" if isinstance(node, ast.Tuple) else ""
            raise CaseError(f"{key}: only arithmetic and the usual functions are allowed{hint}")
    for operand in operands_of(node):
        _check(operand, key, allowed, depth + 1)
    if isinstance(node, ast.BinOp) and not (right := from_tree(node.right)).names:
        value = right.evaluate({})
        if isinstance(node.op, ast.Pow) and not abs(value) <= LARGEST_POWER:
            raise CaseError(f"{key}: the power {right.text} is beyond the limit of {LARGEST_POWER}")
        if isinstance(node.op, ast.Div) and value == 0:
            raise CaseError(f"{key}: division by zero")


def _evaluate(node: ast.expr, values: Mapping[str, Any], backend: Backend) -> Any:
    def call(name: str, *operands: Any) -> Any:
        if name in DERIVED:
            return DERIVED[name](call, *operands)
        if all(isinstance(operand, float) for operand in operands):
            return float(NUMPY[name](*operands))
        return backend[name](*operands)

    parts = [_evaluate(operand, values, backend) for operand in operands_of(node)]
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.Name(id=name):
            value = math.pi if name == "pi" else values[name]
            return float(value) if isinstance(value, int) else value
        case ast.Call(func=ast.Name(id="min" | "max" as name)):
            return reduce(lambda a, b: call(name, a, b), parts)
        case ast.Call(func=ast.Name(id=name)):
            return call(name, *parts)
        case ast.IfExp():
            return call("where", *parts)
        case ast.Compare(ops=ops):
            tests = zip(ops, pairwise(parts), strict=True)
            truths = [call(OPERATORS[type(op)], *pair) for op, pair in tests]
            return reduce(lambda a, b: call("min", a, b), truths)
        case ast.BoolOp(op=op):
            join = "min" if isinstance(op, ast.And) else "max"
            return reduce(lambda a, b: call(join, a, b), [call("!=", part, 0.0) for part in parts])
        case ast.UnaryOp(op=ast.Not()):
            return call("==", parts[0], 0.0)
        case ast.UnaryOp(op=ast.UAdd()):
            return parts[0]
    assert isinstance(node, ast.BinOp | ast.UnaryOp)
    return call(OPERATORS[type(node.op)], *parts)


def _switches(node: ast.expr) -> Iterator[ast.expr]:
    """The expressions whose signs choose a branch, inner ones first."""
    operands = operands_of(node)
    for operand in operands:
        yield from _switches(operand)
    match node:
        case ast.Call(func=ast.Name(id="abs" | "step" | "sign")):
            yield operands[0]
        case ast.Call(func=ast.Name(id="min" | "max")) | ast.Compare():
            yield from (ast.BinOp(a, ast.Sub(), b) for a, b in combinations(operands, 2))
        case ast.Call(func=ast.Name(id="where")) | ast.IfExp() | ast.UnaryOp(op=ast.Not()):
            yield from filter(_is_number, operands[:1])
        case ast.BoolOp():
            yield from filter(_is_number, operands)


def _is_number(condition: ast.expr) -> bool:
    """Whether a condition holds by not being zero. The others have switches of their own."""
    is_denial = isinstance(condition, ast.UnaryOp) and isinstance(condition.op, ast.Not)
    return not (is_denial or isinstance(condition, ast.Compare | ast.BoolOp))
