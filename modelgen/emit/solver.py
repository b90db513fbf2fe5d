"""The `Solver` of a generated module and its `SOLVER_PARAMETERS`, for the model's own fields."""

from collections.abc import Iterable, Sequence
from typing import Any

from modelgen.discretize.program import Program
from modelgen.emit.layout import INDENT, comment, quoted, statement
from modelgen.emit.templates import template
from modelgen.spec import Field, ModelSpec


def stored(fields: Iterable[Field]) -> list[Field]:
    """The fields that have a space, with the displacement first, as a split needs it."""
    own = (field for field in fields if field.solved != "in closed form")
    return sorted(own, key=lambda field: field.role != "displacement")


def why_direct(spec: ModelSpec) -> str | None:
    """Why a split of the skeleton from the rest would not serve, if it would not."""
    first, *rest = stored(spec.fields)
    if first.role != "displacement" or not rest:
        return "There is no skeleton to split from a flow, so the whole matrix is factored"
    if any(field.solved == "locally" or field.role in ("field", "internal") for field in rest):
        return "No storage stands for the Schur complement here, so the whole matrix is factored"
    return None


def solver_parameters(fields: Sequence[Field], direct: str | None) -> str:
    """The dictionary's source: a split of these fields, unless there is a reason for `direct`."""
    first, *rest = (field.name for field in fields)
    return template("solver_parameters.py.jinja").render(
        split=not direct and {"first": first, "rest": rest},
        why_direct=direct,
        remembers=any(f.role == "internal" and not f.continuous for f in fields),
        bounded=[field.name for field in fields if field.irreversible and field.continuous],
    )


def solver_class(program: Program) -> tuple[str, set[str], set[str]]:
    """The source of the class, and the names that it needs of Firedrake and of the runtime."""
    spec, split = program.spec, not why_direct(program.spec)
    every = stored([*spec.fields, *spec.layered, *spec.projections])
    elements = {_element(field) for field in every}
    layered: Any = spec.layered and {
        "comment": "\n".join(
            comment("Densities may jump, and their potentials stay continuous", 3 * INDENT)
        ),
        "spaces": _spaces("spaces |= ", spec.layered, 3),
    }
    source = template("solver_class.py.jinja").render(
        elements=elements,
        spaces=_spaces("spaces = ", spec.fields, 2),
        layered=layered,
        projections=spec.projections and _spaces("spaces |= ", spec.projections, 3),
        heat=len(program.walls) > 1 and spec.names("temperature")[0],
        split=split,
        flows=spec.flows,
    )
    builders = {"vectors": "VectorFunctionSpace", "scalars": "FunctionSpace"}
    of_firedrake = {name for element, name in builders.items() if element in elements}
    of_firedrake |= {"NonlinearVariationalProblem", *["derivative"] * split}
    return (
        source,
        of_firedrake,
        {"Arguments", "NewtonSolver", "Stepper", *["rigid_motions"] * split},
    )


def _element(field: Field) -> str:
    if field.solved == "locally":
        return f"given.local_space({quoted(field.name)})"
    return "vectors" if field.rank else "scalars"


def _spaces(start: str, fields: Iterable[Field], depth: int) -> str:
    entries = ", ".join(f"{quoted(field.name)}: {_element(field)}" for field in stored(fields))
    return statement(start, "{" + entries + "}", depth * INDENT)
