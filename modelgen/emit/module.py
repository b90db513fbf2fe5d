"""Fill the template with a program."""

import hashlib
from functools import cache
from itertools import groupby

import jinja2
from sympy import Expr

from modelgen.discretize.program import Entry, Form, Program, Routine
from modelgen.emit.layout import INDENT, docstring, quoted, statement
from modelgen.emit.printer import FROM_FIREDRAKE, FROM_RUNTIME, Printer
from modelgen.resources import templates_directory

RUNTIME_CLASSES = {"Forms", "Requirement", "Solution", "Storage"}
OPERATORS = ("grad", "div", "dx")
FIELDS_TO_A_LINE = 3
SPEC_CLASSES = {"Field", "ModelSpec", "Parameter"}


def emit_module(program: Program) -> str:
    """The source of the generated module."""
    printer = module_printer(program)
    sections = {
        name: [routine_source(routine, printer) for routine in routines]
        for name, routines in _sections(program).items()
    }
    spec = statement("SPEC = ", printer.data(program.spec))
    # Longest first, since a constant is defined by shorter ones.
    constants = {
        symbol.name: statement("return ", printer.expression(value), 2 * INDENT)
        for symbol, value in program.definitions.items()
        if symbol in printer.used_constants
    }
    solutions = ", ".join(f'"{name}": {r.name}' for name, r in program.solutions.items())
    return template("solver.py.jinja").render(
        name=program.spec.name,
        doc=program.doc,
        imports=_imports(printer),
        spec=spec,
        fingerprint=_fingerprint(program.physics),
        former=program.former_physics and _fingerprint(program.former_physics),
        needs_3x3=program.spec.tensors in ("3x3", "oblique"),
        parameters=program.spec.parameters,
        constants=dict(reversed(constants.items())),
        sections=sections,
        solutions=statement("SOLUTIONS = ", "{" + solutions + "}"),
    )


def module_printer(program: Program) -> Printer:
    """A printer that keeps local names clear of the module's own."""
    functions = [routine.name for routines in _sections(program).values() for routine in routines]
    return Printer(program.constants, [*functions, *RUNTIME_CLASSES, "presets"])


def routine_source(routine: Routine, printer: Printer) -> str:
    """The source of one function."""
    names = (a if isinstance(a, str) else printer.expression(a) for a in routine.arguments)
    has_forms = any(isinstance(value, Form) for _, value in routine.assignments)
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
    """The assignments under their comments. Fields from one mapping are read on one line."""
    lines, comment, was_form = [], None, False
    for source, group in groupby(routine.assignments, lambda a: getattr(a[1], "source", None)):
        assignments = list(group)
        if source:
            lines += _unpacked([(printer.expression(s), entry) for s, entry in assignments])
            continue
        for symbol, value in assignments:
            if (new := routine.comments.get(symbol, comment)) != comment:
                lines += [""] * (not was_form) + [f"{' ' * INDENT}# {new}"]
                comment, was_form = new, was_form or isinstance(value, Form)
            lines.append(statement(f"{printer.expression(symbol)} = ", printer.data(value), INDENT))
    return lines


def _unpacked(entries: list[tuple[str, Entry]]) -> list[str]:
    lines = []
    for start in range(0, len(entries), FIELDS_TO_A_LINE):
        names, group = zip(*entries[start : start + FIELDS_TO_A_LINE], strict=True)
        keys = quoted(" ".join(entry.name for entry in group))
        call = f"P.space.fields({group[0].source}, {keys})"
        lines.append(statement(f"{', '.join(names)} = ", call, INDENT))
    return lines


@cache
def template(name: str) -> jinja2.Template:
    """One of the shipped templates."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(templates_directory()),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["docstring"] = docstring
    return environment.get_template(name)


def _sections(program: Program) -> dict[str, tuple[Routine, ...]]:
    return {
        "laws": program.laws,
        "schemes": program.schemes,
        "diagnostics": program.diagnostics,
        "solutions": tuple(program.solutions.values()),
    }


def _fingerprint(physics: tuple[Expr, ...]) -> str:
    """A digest of the declared physics, by which a checkpoint knows its model."""
    declared = Printer({}, ()).data(physics)
    return hashlib.sha256(declared.encode()).hexdigest()[:16]


def _imports(printer: Printer) -> dict[str, str]:
    wanted = {
        "runtime": (
            "modelgen.runtime",
            printer.used & (FROM_RUNTIME | RUNTIME_CLASSES) | {"Space", "presets"},
        ),
        "spec": ("modelgen.spec", printer.used & SPEC_CLASSES),
        "firedrake": ("firedrake", printer.used & FROM_FIREDRAKE),
    }
    return {key: _import(module, sorted(names)) for key, (module, names) in wanted.items()}


def _import(module: str, names: list[str]) -> str:
    if not names:
        return ""
    lines = statement(f"from {module} import ", f"({', '.join(names)},)")
    return lines if "\n" in lines else f"from {module} import {', '.join(names)}"
