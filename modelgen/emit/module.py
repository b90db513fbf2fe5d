"""Fill the template with a program."""

import hashlib

from sympy import Expr

from modelgen.derive.naming import Names
from modelgen.discretize.builder import verbatim
from modelgen.discretize.program import Program, Record, Routine
from modelgen.emit.function import routine_source
from modelgen.emit.layout import INDENT, WIDTH, statement
from modelgen.emit.printer import FROM_FIREDRAKE, FROM_RUNTIME, Printer, record
from modelgen.emit.solver import solver_class, solver_parameters, stored, why_direct
from modelgen.emit.templates import template
from modelgen.spec import ModelSpec, Parameter

RUNTIME_CLASSES = {"Forms", "Requirement", "Solution", "Storage", "WallTerm"}


def emit_module(program: Program) -> str:
    """The source of the generated module."""
    printer = module_printer(program)
    sections = {
        name: [routine_source(routine, printer) for routine in routines]
        for name, routines in _sections(program).items()
    }
    # In a class's body, a parameter would hide a function of the same name.
    declare = Names(parameter.name for parameter in program.spec.parameters).fresh("parameter")
    parameters = [_declaration(p, declare, printer) for p in program.spec.parameters]
    spec = statement("SPEC = ", printer.data(_spec(program.spec)))
    # Longest first, since a constant is defined by shorter ones.
    constants = {
        symbol.name: statement("return ", printer.expression(value), 2 * INDENT)
        for symbol, value in program.definitions.items()
        if symbol in printer.used_constants
    }
    solutions = ", ".join(f'"{name}": {r.name}' for name, r in program.solutions.items())
    solver, of_firedrake, of_plain = solver_class(program)
    return template("solver.py.jinja").render(
        name=program.spec.name,
        doc=program.doc,
        imports=_imports(printer, declare, of_firedrake, of_plain),
        solver=solver,
        solver_parameters=solver_parameters(stored(program.spec.fields), why_direct(program.spec)),
        spec=spec,
        fingerprint=_fingerprint(program.physics),
        former=program.former_physics and _fingerprint(program.former_physics),
        needs_3x3=program.spec.tensors in ("3x3", "oblique"),
        parameters=parameters,
        constants=dict(reversed(constants.items())),
        sections=sections,
        same_schemes=program.same_schemes,
        solutions=statement("SOLUTIONS = ", "{" + solutions + "}"),
    )


def module_printer(program: Program) -> Printer:
    """A printer that keeps local names clear of the module's own."""
    functions = [routine.name for routines in _sections(program).values() for routine in routines]
    return Printer(
        program.constants, [*functions, *program.same_schemes, *RUNTIME_CLASSES, "presets"]
    )


def _sections(program: Program) -> dict[str, tuple[Routine, ...]]:
    return {
        "laws": program.laws,
        "schemes": (program.weak_form, *program.schemes, *program.mixed),
        "walls": program.walls,
        "diagnostics": program.diagnostics,
        "solutions": tuple(program.solutions.values()),
    }


def _fingerprint(physics: tuple[Expr, ...]) -> str:
    """A digest of the declared physics, by which a checkpoint knows its model."""
    declared = Printer({}, ()).data(physics)
    return hashlib.sha256(declared.encode()).hexdigest()[:16]


def _declaration(parameter: Parameter, declare: str, printer: Printer) -> str:
    """A parameter's lines in the class. The linter finds I, O and l ambiguous."""
    options = {key: value for key, value in record(parameter).entries.items() if key != "doc"}
    call = Record(declare, options, (parameter.default, *[parameter.doc] * bool(parameter.doc)))
    lines = statement(f"{parameter.name}: float = ", printer.data(call), INDENT).split("\n")
    lines[0] += "  # noqa: E501, E741" * (parameter.name in ("I", "O", "l"))
    return "\n".join(lines)


def _spec(spec: ModelSpec) -> Record:
    parameters = Record("parameters_of", {}, (verbatim("Parameters"),))
    return Record("ModelSpec", record(spec).entries, (spec.name, parameters))


def _imports(
    printer: Printer, declare: str, of_firedrake: set[str], of_plain: set[str]
) -> dict[str, str]:
    used = {name.partition(".")[0] for name in printer.used}
    declares = ["parameter" + f" as {declare}" * (declare != "parameter")] * (declare in used)
    wanted = {
        "dataclasses": ("dataclasses", ["dataclass", *used & {"replace"}]),
        "classes": ("modelgen.runtime", used & RUNTIME_CLASSES | {"Space", "presets"}),
        "functions": ("modelgen.runtime", used & FROM_RUNTIME),
        "plain": ("modelgen.runtime.plain", of_plain),
        "spec": ("modelgen.spec", ["Field", "ModelSpec", *declares, "parameters_of"]),
        "firedrake": ("firedrake", used & FROM_FIREDRAKE | of_firedrake),
    }
    return {key: _import(module, sorted(names)) for key, (module, names) in wanted.items()}


def _import(module: str, names: list[str]) -> str:
    line = f"from {module} import {', '.join(names)}" * bool(names)
    return line if len(line) <= WIDTH else statement(f"from {module} import ", ", ".join(names))
