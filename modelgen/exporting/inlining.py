"""One scheme of a program as straight code, with its step and its weak form written out."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy
from sympy import Expr, S

from modelgen.discretize.builder import verbatim
from modelgen.discretize.library import Body, Library
from modelgen.discretize.program import (
    TESTS,
    Call,
    Entry,
    Form,
    Program,
    Record,
    Routine,
    expressions,
)
from modelgen.exporting.spelling import TEST, own
from modelgen.spec import Field
from modelgen.tensor.simplify import size
from modelgen.tensor.symbols import field, rank

# By the mapping that a routine reads a field from: the script's function, and the field's suffix.
SOURCES = {
    "state": ("new", ""),
    "step.new": ("new", ""),
    "step.old": ("old", "_old"),
    "step.older": ("older", "_older"),
    "test": (TEST, "_test"),
}
# The most leaves that a law may have, to be written where it is used.
ONE_LINE = 8
NEEDED = ("residual", "local", "sources", "carried", "driven", "advected", "fluxes", "shown")


@dataclass(frozen=True)
class Stepping:
    """What a module's `Step` would say. A `damped` step of the scheme "exact" is backward Euler."""

    scheme: str
    stabilized: bool = False
    looks_back: bool = False
    damped: bool = False


class Inliner(Body):
    """The body of a script's function. `tested_by` names the test function of each global field."""

    def __init__(
        self,
        library: Library,
        program: Program,
        fields: Sequence[Field],
        tested_by: Mapping[str, str],
        stepping: Stepping,
    ) -> None:
        super().__init__(library, ())
        self.program, self.stepping = program, stepping
        self.levels = {
            function: {f.name: self.names.field(f.name + suffix, f.rank) for f in fields}
            for function, suffix in dict.fromkeys(SOURCES.values())
        }
        self.new, self.old, _, self.test = self.levels.values()
        self._tests = {name: self.test[tested_by.get(name, name)] for name in self.test}

    def scheme(self, layered: bool) -> dict[str, Any]:
        """The entries of the scheme's `Forms`."""
        name = "layered" if layered else self.stepping.scheme
        name = self.program.same_schemes.get(name, name)
        return dict(self.call(next(s for s in self.program.schemes if s.name == name)))

    def call(self, routine: Routine, operands: Sequence[Any] = ()) -> Any:
        """Write a routine's assignments here, and return its result."""
        bound: dict[Any, Any] = dict(zip(routine.arguments, operands, strict=False))
        tests = bound["test"] if isinstance(bound.get("test"), dict) else self._tests
        bound = {symbol: value for symbol, value in bound.items() if isinstance(symbol, Expr)}
        bound |= {verbatim(f'test["{name}"]'): test for name, test in tests.items()}
        bound[verbatim("step.stabilization")] = own("stabilization") * int(self.stepping.stabilized)
        records: dict[Expr, dict[str, Any]] = {TESTS: tests}

        def resolved(value: Any) -> Any:
            if isinstance(value, Entry):
                level = self.levels[SOURCES[value.source][0]]
                return tests[value.name] if value.source == "test" else level[value.name]
            if isinstance(value, Record):
                return self._record(value, resolved)
            if isinstance(value, Expr) and value.is_Symbol:
                whole, _, key = value.name.partition(".")
                if (named := field(whole, 0)) in records and key:
                    return records[named][key]
                if value in records:
                    return records[value]
            return _mapped(value, resolved, lambda expr: self._stepped(expr.xreplace(bound)))

        for symbol, given in routine.assignments:
            value = resolved(given)
            if isinstance(value, dict):
                records[symbol] = value
            elif isinstance(value, Expr) and (value.is_Symbol or value == 0):
                bound[symbol] = value
            else:
                bound[symbol] = self._assigned(symbol, value, routine)
        return resolved(routine.result)

    def _assigned(self, symbol: sympy.Symbol, value: Any, routine: Routine) -> Expr:
        if symbol in routine.equations:
            return self.let_form(symbol.name, value, routine.comments[symbol])
        known = (name for name, other in self.assignments.items() if other == value)
        # The weak form's stress is the scheme's, with the stabilization added.
        name = "stabilized_stress" if symbol.name == "stress" in self.names.taken else symbol.name
        return next(known, None) or self.let(self.names.field(name, rank(symbol)), value)

    def _record(self, record: Record, resolved: Callable[[Any], Any]) -> Any:
        is_forms = record.kind in ("Forms", "replace")
        entries = {k: resolved(v) for k, v in record.entries.items() if not is_forms or k in NEEDED}
        operands = list(map(resolved, record.positional))
        if record.kind == self.program.weak_form.name:
            return self.call(self.program.weak_form, operands)
        if not record.kind.startswith("step."):
            return dict(*operands, **entries)
        resists = entries.pop("stiffness"), entries.pop("viscosity")
        entries["pace"] = Call("relief_pace", 0, own("weight"), *resists)
        return Record(record.kind.removeprefix("step."), entries, tuple(operands))

    def _stepped(self, expr: Expr) -> Expr:
        """With each method of the step replaced by what it gives."""
        stepping = self.stepping

        def written(call: Call) -> Expr:
            first, second, *older = call.operands
            match call.name:
                case "step.rate" if older and stepping.looks_back:
                    return Call("rate", call.rank, *call.operands)
                case "step.rate":
                    return (first - second) / own("dt")
                case "step.at":
                    return first if stepping.scheme == "implicit" else (first + second) / 2
                case "step.damped":
                    return second if stepping.damped else first
            return second if stepping.scheme == "exact" else first

        return expr.replace(lambda e: isinstance(e, Call) and e.name.startswith("step."), written)

    def finished(
        self, name: str, doc: str, arguments: Sequence[str], result: Any, old: str = "old"
    ) -> Routine:
        """The function, which first takes the fields out of those levels that it reads."""
        routine = self._with_laws_inlined(self.routine(name, doc, arguments, result))
        parts = [routine.result, [value for _, value in routine.assignments]]
        used = sympy.Tuple(*expressions(parts)).free_symbols
        unpacking = [
            (
                sympy.Tuple(*level.values()),
                Record("fields", {}, (old if function == "old" else function,)),
            )
            for function, level in self.levels.items()
            if used & {*level.values()}
        ]
        first = {symbol: "" for symbol, _ in routine.assignments if symbol not in self.comments}
        assignments = (*unpacking, *routine.assignments)
        return Routine(
            name, doc, routine.arguments, assignments, result, first | self.comments, self.equations
        )

    def _with_laws_inlined(self, routine: Routine) -> Routine:
        """A law of one line, which a function calls once with plain names, needs no function."""
        laws = {law.name: law for law in self.program.laws if not law.assignments}
        parts = sympy.Tuple(*expressions([routine.result, dict(routine.assignments)]))
        calls = Counter(p.name for p in sympy.preorder_traversal(parts) if isinstance(p, Call))

        def inlined(value: Any) -> Any:
            if not (isinstance(value, Call) and value.name in laws and calls[value.name] == 1):
                return value
            law = laws[value.name]
            if size(law.result) > ONE_LINE or not all(part.is_Symbol for part in value.operands):
                return value
            return law.result.xreplace(dict(zip(law.arguments, value.operands, strict=True)))

        return replace(routine, assignments=tuple((s, inlined(v)) for s, v in routine.assignments))

    def written_out(self, expr: Expr) -> Expr:
        """An expression without the names that this function gives."""
        while named := expr.free_symbols & self.assignments.keys():
            expr = expr.xreplace({symbol: self.assignments[symbol] for symbol in named})
        return expr


def _mapped(value: Any, part: Callable[[Any], Any], expression: Callable[[Expr], Expr]) -> Any:
    if isinstance(value, Expr):
        return expression(value)
    if isinstance(value, Form):
        return Form(tuple(found for found in map(expression, value.integrands) if found != S.Zero))
    if isinstance(value, Mapping):
        return {key: part(entry) for key, entry in value.items()}
    return list(map(part, value)) if isinstance(value, list | tuple) else value
