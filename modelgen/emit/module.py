"""Fill the template with a program."""

import hashlib
from functools import cache

import jinja2

from modelgen.discretize.program import Program, Routine
from modelgen.emit.layout import INDENT, docstring, statement
from modelgen.emit.printer import FROM_FIREDRAKE, FROM_RUNTIME, Printer
from modelgen.resources import templates_directory

RUNTIME_CLASSES = {"Forms", "Requirement", "Solution", "Storage"}
SPEC_CLASSES = {"Field", "ModelSpec", "Parameter"}


def emit_module(program: Program) -> str:
    """The source of the generated module."""
    printer = module_printer(program)
    sections = {
        name: [routine_source(routine, printer) for routine in routines]
        for name, routines in _sections(program).items()
    }
    spec = statement("SPEC = ", printer.data(program.spec))
    constants = {
        symbol.name: statement("return ", printer.expression(value), 2 * INDENT)
        for symbol, value in list(program.constants.items())[::-1]
        if symbol in printer.used_constants
    }
    solutions = ", ".join(f'"{name}": {r.name}' for name, r in program.solutions.items())
    return template("solver.py.jinja").render(
        name=program.spec.name,
        doc=program.doc,
        imports=_imports(printer),
        spec=spec,
        fingerprint=_fingerprint(program),
        quadrature_degree=program.quadrature_degree,
        parameters=program.spec.parameters,
        constants=constants,
        sections=sections,
        solutions=statement("SOLUTIONS = ", "{" + solutions + "}"),
        presets=statement("PRESETS = ", printer.data(program.presets)),
    )


def module_printer(program: Program) -> Printer:
    """A printer that keeps local names clear of the module's own."""
    functions = [routine.name for routines in _sections(program).values() for routine in routines]
    return Printer(program.constants, [*functions, *RUNTIME_CLASSES])


def routine_source(routine: Routine, printer: Printer) -> str:
    """The source of one function."""
    names = (a if isinstance(a, str) else printer.expression(a) for a in routine.arguments)
    return template("function.py.jinja").render(
        signature=statement("def ", f"{routine.name}({', '.join(names)})"),
        doc=routine.doc,
        assignments=[
            statement(f"{printer.expression(symbol)} = ", printer.data(value), INDENT)
            for symbol, value in routine.assignments
        ],
        result=statement("return ", printer.data(routine.result), INDENT),
    )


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


def _fingerprint(program: Program) -> str:
    """A digest of the declared physics, by which a checkpoint knows its model."""
    declared = Printer({}, ()).data(program.physics)
    return hashlib.sha256(declared.encode()).hexdigest()[:16]


def _imports(printer: Printer) -> dict[str, str]:
    wanted = {
        "runtime": (
            "modelgen.runtime",
            printer.used & (FROM_RUNTIME | RUNTIME_CLASSES) | {"Space"},
        ),
        "spec": ("modelgen.spec", printer.used & SPEC_CLASSES),
        "firedrake": ("firedrake", printer.used & FROM_FIREDRAKE | {"Measure"}),
    }
    return {key: _import(module, sorted(names)) for key, (module, names) in wanted.items()}


def _import(module: str, names: list[str]) -> str:
    lines = statement(f"from {module} import ", f"({', '.join(names)},)")
    return lines if "\n" in lines else f"from {module} import {', '.join(names)}"
