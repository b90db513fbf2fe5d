"""A solver as frozen data: functions made of assignments, ready to be printed."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy
from sympy import Expr
from sympy.core.symbol import Str

from modelgen.spec import ModelSpec
from modelgen.tensor.symbols import Node

# The argument that carries the parameters through every generated function.
PARAMETERS = sympy.Symbol("P")
# The argument of a scheme that holds the test functions.
TESTS = sympy.Symbol("test")
# The argument of a scheme that holds the time levels.
STEP = sympy.Symbol("step")


class Call(Node):
    """A call of a generated function, or of one that the runtime provides."""

    def __new__(cls, name: str | Str, order: int, *operands: Expr) -> Expr:
        return cls.unevaluated(Str(str(name)), sympy.Integer(order), *operands)

    @property
    def name(self) -> str:
        return self.args[0].name

    @property
    def rank(self) -> int:
        return int(self.args[1])

    @property
    def operands(self) -> tuple[Expr, ...]:
        return self.args[2:]


@dataclass(frozen=True)
class Entry:
    """A field, read by its name from a mapping that the runtime passes in."""

    source: str
    name: str


@dataclass(frozen=True)
class Form:
    """A sum of integrals over the domain, and of `terms` that are forms already."""

    integrands: tuple[Expr, ...]
    terms: tuple[Expr, ...] = ()


@dataclass(frozen=True)
class Record:
    """A call whose value is no tensor, such as an instance of one of the runtime's classes."""

    kind: str
    entries: Mapping[str, Any]
    positional: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Routine:
    """A function. Its result is an expression, or forms, records and containers of them.

    `comments` stand above the assignments of their symbols. An empty one is a blank line.
    `equations` are the symbols of the balances.
    """

    name: str
    doc: str
    arguments: tuple[str | Expr, ...]
    assignments: tuple[tuple[sympy.Symbol, Any], ...]
    result: Any
    comments: Mapping[sympy.Symbol, str] = field(default_factory=dict)
    equations: Collection[sympy.Symbol] = ()


@dataclass(frozen=True)
class Program:
    """Everything that a generated module holds.

    `physics` is what was declared, without labels or defaults, and `former_physics` what an
    earlier release declared. `constants` are named functions of the parameters, and `definitions`
    gives each in the shorter ones. `law_names` says which of `laws` each quantity became.
    `same_schemes` names the earlier scheme that does the work of one that is not written.
    `mixed` are the schemes with three fields.
    """

    spec: ModelSpec
    doc: str
    physics: tuple[Expr, ...]
    former_physics: tuple[Expr, ...] | None
    constants: Mapping[sympy.Symbol, Expr]
    definitions: Mapping[sympy.Symbol, Expr]
    laws: tuple[Routine, ...]
    law_names: Mapping[sympy.Symbol, str]
    weak_form: Routine
    schemes: tuple[Routine, ...]
    mixed: tuple[Routine, ...]
    same_schemes: Mapping[str, str]
    walls: tuple[Routine, ...]
    diagnostics: tuple[Routine, ...]
    solutions: Mapping[str, Routine]


def expressions(result: Any) -> Iterator[Expr]:
    """Every expression in a routine's result."""
    if isinstance(result, Expr):
        yield result
    elif isinstance(result, Form):
        yield from (*result.integrands, *result.terms)
    elif isinstance(result, Record):
        yield from expressions([result.positional, result.entries])
    elif isinstance(result, Mapping | list | tuple):
        for entry in result.values() if isinstance(result, Mapping) else result:
            yield from expressions(entry)
