"""The source of one generated function."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from modelgen.discretize.program import Entry, Form, Routine
from modelgen.emit.layout import INDENT, WIDTH, comment, quoted, statement
from modelgen.emit.printer import Printer
from modelgen.emit.templates import template

OPERATORS = ("grad", "div", "dx")
FIELDS_TO_A_LINE = 4
# The same thing for each field, which reads best side by side.
PARALLEL = ("_t", "_mid", "_at", "_change")


def routine_source(routine: Routine, printer: Printer) -> str:
    """The source of one function."""
    names = (a if isinstance(a, str) else printer.expression(a) for a in routine.arguments)
    has_forms = sum(isinstance(value, Form) for _, value in routine.assignments) > 1
    printer.operators_from = "" if has_forms else "P.space."
    printer.used -= set(OPERATORS)
    lines = _statements(routine, printer)
    result = statement("return ", printer.data(routine.result), INDENT)
    if has_forms:
        used = [name for name in OPERATORS if name in printer.used or name == "dx"]
        homes = ", ".join(f"P.space.{name}" for name in used)
        lines.insert(0, f"{' ' * INDENT}{', '.join(used)} = {homes}")
    return template("function.py.jinja").render(
        signature=statement("def ", f"{routine.name}({', '.join(names)})"),
        doc=routine.doc,
        assignments=lines,
        result=result,
    )


def _statements(routine: Routine, printer: Printer) -> list[str]:
    """The assignments under their comments. The equations stand in one paragraph."""
    lines: list[str] = []
    follows_equation = False
    for text, paragraph in groupby(routine.assignments, lambda a: routine.comments.get(a[0])):
        group = list(paragraph)
        if text is not None:
            is_equation = isinstance(group[0][1], Form)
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
