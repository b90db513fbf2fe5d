"""Carry dimensions through an expression, and check them against the key's."""

import ast
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import product
from math import isfinite

from modelgen.case.expression import from_tree, operands_of
from modelgen.case.reading.binding import in_si, written
from modelgen.case.reading.doubts import COORDINATES, Context, Doubt, Quantity, quantities
from modelgen.units.advice import conversion_advice
from modelgen.units.dimension import PURE, Dimension

# The dimensions that a part may have; None if it may have any.
Options = frozenset[Dimension] | None
ONLY_PURE = frozenset({PURE})
MOST_OPTIONS = 64
# In a constant, a factor in this range is a multiple: 2 * 3 m is no pressure, but 9810 * 3 m is.
MULTIPLES = (0.1, 9)
FOREIGN = Dimension.of(foreign=1)


class Mismatch(Exception):
    """Dimensions that do not agree."""


@dataclass(frozen=True)
class Dimensions:
    """A coordinate has its own dimension or none. If `loose`, a bare factor has any.

    The units that rest on the doubt `spoiled` get a dimension that nothing else has.
    """

    context: Context
    loose: bool
    constant: bool = False
    spoiled: Doubt | None = None
    _known: dict[ast.expr, Options] = field(default_factory=dict, init=False)

    def check(self, tree: ast.expr, may_cancel: bool = True) -> None:
        """Raise `Mismatch` unless the value fits the key. If `may_cancel`, a pure number does."""
        wanted = self.context.wanted
        if wanted is None:
            with suppress(Mismatch):
                self.of(tree)
                return
            wanted = next(iter(self._units_of_terms(tree)), PURE)
        self._check_against(tree, wanted, may_cancel)

    def _units_of_terms(self, node: ast.expr) -> Iterator[Dimension]:
        for term in _terms(node):
            yield from self._units_of_terms(term)
        if not _terms(node) and (options := self.of(node)) and PURE not in options:
            yield _plainest(options)

    def _check_against(self, node: ast.expr, wanted: Dimension, may_cancel: bool) -> None:
        """A sum fits as a whole, or term by term, as 300 K + sin(t) does."""
        try:
            options = self.of(node)
            cancels = may_cancel and PURE in (options or ()) and not _has_pure_unit(node)
            if options and wanted not in options and not cancels:
                found = _described(node, options)
                advice = conversion_advice(_plainest(options), wanted)
                raise Mismatch(
                    f"{found}, and cannot be converted to {self._name_of(wanted)}{advice}"
                )
        except Mismatch:
            if not (terms := _terms(node)):
                raise
            for part in operands_of(node):
                if part in terms:
                    self._check_against(part, wanted, may_cancel)
                else:
                    self.of(part)

    def _name_of(self, wanted: Dimension) -> str:
        """The key's unit as the model has it, unless that was put together from others."""
        unit = self.context.unit
        return _named(wanted) if unit is None or "*" in unit or wanted == PURE else unit

    def of(self, node: ast.expr) -> Options:
        """The dimensions that a part may have. One that is written without units is never wrong."""
        if node not in self._known:
            try:
                self._known[node] = self._of(node)
            except Mismatch:
                if quantities(node):
                    raise
        return self._known.setdefault(node, None)

    def _of(self, node: ast.expr) -> Options:
        parts = operands_of(node)
        match node:
            case Quantity(magnitude=magnitude, suffix=suffix):
                unit = suffix.unit.dimension * (FOREIGN if self.spoiled in suffix.doubts else PURE)
                return _product(
                    replace(self, loose=False).of(magnitude) or ONLY_PURE, frozenset({unit})
                )
            case ast.Constant(value=int() | float() as number):
                is_multiple = self.constant and MULTIPLES[0] <= number <= MULTIPLES[1]
                return None if self.loose and not is_multiple else ONLY_PURE
            case ast.Name(id=name):
                dimension = PURE if name == "pi" else self.context.dimension_of(name)
                if dimension is None:
                    return None
                return frozenset({dimension, PURE} if name in COORDINATES else {dimension})
            case ast.BinOp(op=ast.Mult()):
                return _product(*map(self.of, parts))
            case ast.BinOp(op=ast.Div()):
                return _product(self.of(parts[0]), _power(self.of(parts[1]), -1))
            case ast.BinOp(op=ast.Pow()):
                return self._raised(*parts)
            case ast.Call(func=ast.Name(id="sqrt")):
                return _power(self.of(parts[0]), 0.5)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()) | ast.Call(func=ast.Name(id="abs")):
                return self.of(parts[0])
            case ast.BinOp() | ast.Call(func=ast.Name(id="min" | "max")):
                return self._common(parts)
            case ast.IfExp() | ast.Call(func=ast.Name(id="where")):
                self.of(parts[0])
                return self._common(parts[1:])
        if quantities(node):
            self._check_arguments(node, parts)
        return ONLY_PURE

    def _check_arguments(self, node: ast.expr, parts: list[ast.expr]) -> None:
        match node:
            case ast.Compare() | ast.Call(func=ast.Name(id="atan2")):
                self._common(parts)
            case ast.Call(func=ast.Name(id=name)) if name not in ("step", "sign"):
                self._check_pure(parts[0], name)
            case _:
                for part in parts:
                    self.of(part)

    def _check_pure(self, node: ast.expr, user: str) -> None:
        if quantities(node) and (options := self.of(node)) and PURE not in options:
            raise Mismatch(f"{_described(node, options)}, but {user} needs a pure number")

    def _raised(self, base: ast.expr, exponent: ast.expr) -> Options:
        self._check_pure(exponent, "a power")
        options, power = self.of(base), from_tree(in_si(exponent, self.context))
        if not power.names and isfinite(value := float(power.evaluate({}))):
            return _power(options, value)
        return ONLY_PURE if options and PURE in options else None

    def _common(self, parts: list[ast.expr]) -> Options:
        """The dimension of things that are added or compared. A bare one follows the others."""
        bare = replace(self, loose=True, constant=False)
        given = [part for part in parts if quantities(part) or bare.of(part)]
        known = [(part, options) for part in given or parts if (options := self.of(part))]
        if not known or (self.loose and len(known) < len(parts) and not given):
            return None
        if not given:
            return reduce(frozenset.union, (options for _, options in known))
        (first, shared), *others = known
        for part, options in others:
            if not shared & options:
                raise Mismatch(f"{_described(first, shared)}, but {_described(part, options)}")
            shared &= options
        # Like x itself, x - 5 m may stand as a pure number.
        return shared | ONLY_PURE if any(PURE in options for _, options in known) else shared


def _terms(node: ast.expr) -> list[ast.expr]:
    match node:
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            return operands_of(node)
        case ast.IfExp() | ast.Call(func=ast.Name(id="where")):
            return operands_of(node)[1:]
    return []


def _has_pure_unit(node: ast.expr) -> bool:
    """Whether a unit such as % says that the value is a pure number."""
    if isinstance(node, Quantity):
        return node.suffix.unit.dimension == PURE
    return isinstance(node, ast.BinOp | ast.UnaryOp) and any(map(_has_pure_unit, operands_of(node)))


def _product(first: Options, second: Options) -> Options:
    if first is None or second is None or len(first) * len(second) > MOST_OPTIONS:
        return None
    return frozenset(a * b for a, b in product(first, second))


def _power(options: Options, exponent: float) -> Options:
    return options and frozenset(dimension**exponent for dimension in options)


def _plainest(options: frozenset[Dimension]) -> Dimension:
    return min(
        options, key=lambda dimension: (dimension == PURE, len(str(dimension)), str(dimension))
    )


def _named(dimension: Dimension) -> str:
    return "a pure number" if dimension == PURE else str(dimension)


def _described(node: ast.expr, options: frozenset[Dimension]) -> str:
    dimension = _plainest(options)
    return f"{written(node)} is {'in ' * (dimension != PURE)}{_named(dimension)}"
