"""The source of one generated function."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from sympy import Expr, preorder_traversal

from modelgen.discretize.program import Call, Entry, Routine, expressions
from modelgen.emit.layout import INDENT, WIDTH, comment, quoted, statement
from modelgen.emit.printer import Printer
from modelgen.emit.templates import template

OPERATOR = re.compile(r"P\.space\.(grad|div|dx)\b")
# A function that uses the space's operators this often names them.
WORTH_A_NAME = 4
FIELDS_TO_A_LINE = 4
LEVELS = ("_new", "_old", "_older")
# The same thing for each field, which reads best side by side.
PARALLEL = ("_t", "_mid", "_at", "_change")


def routine_source(routine: Routine, printer: Printer) -> str:
    """The source of one function."""
    names = (a if isinstance(a, str) else printer.expression(a) for a in routine.arguments)
    printer.operators_from = "P.space."
    routine = _with_levels_inlined(routine, printer)
    values = [value for _, value in routine.assignments]
    used = OPERATOR.findall(printer.data([*values, routine.result]))
    lines = []
    if len(used) >= WORTH_A_NAME:
        printer.operators_from = ""
        local = sorted(set(used), key=("grad", "div", "dx").index)
        homes = ", ".join(f"P.space.{name}" for name in local)
        lines.append(f"{' ' * INDENT}{', '.join(local)} = {homes}")
    lines += _statements(routine, printer)
    result = statement("return ", printer.data(routine.result), INDENT)
    return template("function.py.jinja").render(
        signature=statement("def ", f"{routine.name}({', '.join(names)})"),
        doc=routine.doc,
        assignments=lines,
        result=result,
    )


def _with_levels_inlined(routine: Routine, printer: Printer) -> Routine:
    """Laws at the levels of a step are called where they are used, if once and in one line."""
    assignments = dict(routine.assignments)
    parts = expressions([routine.result, assignments])
    uses = Counter(part for expr in parts for part in preorder_traversal(expr))
    for name, value in routine.assignments:
        if not isinstance(value, Expr):
            continue
        levels = {s for s in value.free_symbols if s.name.endswith(LEVELS) and uses[s] == 1}
        calls = {s: assignments[s] for s in levels if isinstance(assignments.get(s), Call)}
        inlined = value.xreplace(calls)
        if calls and "\n" not in statement(f"{name} = ", printer.data(inlined), INDENT):
            assignments = {s: v for s, v in assignments.items() if s not in calls} | {name: inlined}
    return replace(routine, assignments=tuple(assignments.items()))


def _statements(routine: Routine, printer: Printer) -> list[str]:
    """The assignments under their comments. The equations stand in one paragraph."""
    lines: list[str] = []
    follows_equation = False
    for text, paragraph in groupby(routine.assignments, lambda a: routine.comments.get(a[0])):
        group = list(paragraph)
        if text is not None:
            is_equation = group[0][0] in routine.equations
            lines += [""] * bool(lines and not (is_equation and follows_equation))
            lines += comment(text, INDENT)
            follows_equation = is_equation
        for source, run in groupby(group, lambda a: getattr(a[1], "source", None)):
            named = [(printer.expression(symbol), value) for symbol, value in run]
            lines += _unpacked(named) if source else _assigned(named, printer)
    return lines


def _assigned(named: Sequence[tuple[str, Any]], printer: Printer) -> Iterator[str]:
    for suffix, run in groupby(named, lambda a: next(filter(a[0].endswith, PARALLEL), None)):
        group = list(run)
        lines = [statement(f"{name} = ", printer.data(value), INDENT) for name, value in group]
        names, values = zip(*(line.strip().split(" = ", 1) for line in lines), strict=True)
        together = f"{' ' * INDENT}{', '.join(names)} = {', '.join(values)}"
        independent = not any(name in value for name in names for value in values)
        yield from [together] if suffix and independent and len(together) <= WIDTH else lines


def _unpacked(entries: list[tuple[str, Entry]]) -> list[str]:
    lines = []
    for start in range(0, len(entries), FIELDS_TO_A_LINE):
        names, group = zip(*entries[start : start + FIELDS_TO_A_LINE], strict=True)
        keys = quoted(" ".join(entry.name for entry in group))
        call = f"P.space.fields({group[0].source}, {keys})"
        lines.append(statement(f"{', '.join(names)} = ", call, INDENT))
    return lines
