"""Fill the script's template."""

import builtins
import keyword
from typing import Any

import numpy as np
import sympy

from modelgen.discretize.program import Routine
from modelgen.emit.layout import INDENT, docstring, quoted, statement
from modelgen.emit.solver import solver_parameters, why_direct
from modelgen.emit.templates import template
from modelgen.exporting import pruning
from modelgen.exporting.conditions import Conditions
from modelgen.exporting.data import Data
from modelgen.exporting.inlining import Stepping
from modelgen.exporting.meshes import ScriptMesh
from modelgen.exporting.output import Output
from modelgen.exporting.plan import Plan
from modelgen.exporting.quantities import Quantities
from modelgen.exporting.schemes import Schemes
from modelgen.exporting.spelling import Geometry, Speller, integral, own
from modelgen.exporting.values import code, number
from modelgen.runtime.functions import TINY
from modelgen.runtime.local_elements import collocation
from modelgen.runtime.rannacher import FAST_DECAY, SUBSTEPS
from modelgen.runtime.space import HOOPS
from modelgen.spec import Field

ARRAYS = "# The mesh, as NumPy's arrays"
DRAFT = "draft_"


def write_script(plan: Plan) -> str:
    """The model's names keep clear of the script's, which a first draft shows."""
    mesh, quantities = ScriptMesh(plan.case), Quantities(plan)
    program, geometry = plan.program, _geometry(plan, quantities)
    draft = _body(plan, mesh, quantities, Speller(program, (), geometry, prefix=DRAFT))
    taken = {name for name in pruning.global_names(draft) if not name.startswith(DRAFT)}
    taken |= {*dir(builtins), *keyword.kwlist, "new", "old", "older", "I", "O", "l"}
    body = pruning.pruned(_body(plan, mesh, quantities, Speller(program, taken, geometry)))
    arrays = "" if mesh.box else "\n".join(["", ARRAYS, *(f"# {line}" for line in mesh.arrays), ""])
    gap = "\n" * (3 if body.startswith("def ") else 2)
    return f"{docstring(_about(plan))}\n\n{pruning.imports(body)}{gap}{body}{arrays}"


def _geometry(plan: Plan, quantities: Quantities) -> Geometry:
    """A stress is shown with three rows, as in a run."""
    space, shown = plan.problem.data.space, Output(quantities).names
    has_matrix = any(len(getattr(plan.view.quantities[n], "ufl_shape", ())) == 2 for n in shown)
    size = 3 if has_matrix and plan.program.spec.tensors != "mesh" else space.size
    padded, fields = size != space.dimension, quantities.fields
    by_components = any(field.rank and not field.continuous for field in fields)
    as_split = len(fields) > 1 and not padded and not by_components
    return Geometry(size, padded, as_split, bool(space.symmetry))


def _about(plan: Plan) -> str:
    case = f" on the case {plan.case_name}" if plan.case_name else ""
    lacks = "halves a step that fails, checks ranges, keeps ledgers, and resumes"
    differs = "; it ".join(plan.differences)
    return (
        f"{plan.program.doc.partition(chr(10) * 2)[0]}\n\n"
        f"modelgen wrote this from the model {plan.program.spec.name}{case}. It needs only "
        "Firedrake, and writes history.csv and fields.pvd in the working folder. Unlike it, "
        f"`modelgen run` {lacks}."
        + f"\n\nThe results of a run may differ, since it also {differs}."
        * bool(differs)
    )


def _body(plan: Plan, mesh: ScriptMesh, quantities: Quantities, speller: Speller) -> str:
    """With every definition that a script may need."""
    case, program, space = plan.case, plan.program, plan.problem.data.space
    size = speller.geometry.size
    data, output = Data(plan, mesh, speller), Output(quantities)
    schemes, conditions = Schemes(quantities, data), Conditions(quantities, data)
    stabilization = case.time.stabilization
    stabilized = plan.scheme != "bdf2" and bool(stabilization.names or stabilization.plain)
    looks_back, damped = plan.scheme == "bdf2", plan.damped
    functions = [schemes.function(plan.scheme, Stepping(plan.regular, stabilized, looks_back))]
    if damped and not looks_back:
        stepping = Stepping(plan.backward, stabilized, damped=True)
        functions.append(schemes.function("backward_euler", stepping))
    initial = list(conditions.initial())
    solves_balance = plan.solves_start and case.start != "steady"
    replaced, at_start = conditions.at_start() if solves_balance else ({}, [])
    is_split = not why_direct(program.spec) and case.preset != "direct"
    is_split &= space.dimension == 3 or case.preset == "fieldsplit"
    stress = {i: data.value("initial.stress", v) for i, v in case.initial_stress.items()}
    rows = (", ".join(stress.get((i, j), "0") for j in range(size)) for i in range(size))
    laws = [*program.laws, *(r for r in program.diagnostics if r.name.endswith("_of"))]
    return template("script.py.jinja").render(
        plan=plan,
        mesh=mesh,
        space=space,
        size=size,
        hoops=HOOPS[space.symmetry],
        vertical=1 if space.symmetry == "axial" else space.dimension - 1,
        arrays=ARRAYS,
        data=data,
        constants=[
            statement(
                f"{speller.data(symbol)} = ", speller.expression(value).replace("P.space.", "")
            )
            for symbol, value in reversed([*program.definitions.items()])
        ],
        prestress="as_matrix([" + ", ".join(f"[{row}]" for row in rows) + "])" if stress else None,
        laws=list(map(speller.function, laws)),
        schemes=list(map(speller.function, functions)),
        observed=(observed := speller.function(output.function(conditions.observed, speller))),
        shows_rates="(last)" in observed,
        bare=schemes.is_bare and any("acting" in speller.function(f) for f in functions),
        fixed_stress=is_split and speller.function(_fixed_stress(quantities)),
        fields=[_field(plan, field, speller, size) for field in quantities.fields],
        bounded=[
            conditions.part("{}", f.name)
            for f in quantities.fields
            if f.irreversible and f.continuous
        ],
        conditions=conditions,
        initial=initial,
        replaced=replaced,
        at_start=at_start,
        output=output,
        stabilization=stabilized
        and code(stabilization, {"dt": "(end - start)", "end": number(case.time.end)}),
        cell_element=_cell_element(plan),
        substeps=SUBSTEPS,
        fast_decay=FAST_DECAY,
        evolving=[quantities.index[name] for name in plan.unknowns.evolving],
        solver_parameters=solver_parameters(
            quantities.fields, None if is_split else "A direct solver"
        ),
        box_axis=pruning.definitions("case/box.py", only="graded_axis"),
        library=pruning.definitions(*pruning.LIBRARY, but=("difference", "positive")),
        tiny=number(TINY),
        solving=pruning.definitions(*pruning.SOLVING),
        statement=statement,
        number=number,
        quoted=quoted,
        listed=lambda values: ", ".join(map(number, values)),
        indent=INDENT,
    )


def _cell_element(plan: Plan) -> str:
    """The arguments of the space of what lives in a cell."""
    mesh = plan.problem.domain.mesh
    return f'mesh, "{"DG" if mesh.ufl_cell().is_simplex else "DQ"}", {collocation(mesh)[0]}'


def _field(plan: Plan, field: Field, speller: Speller, size: int) -> dict[str, Any]:
    """Its name and its space, and the code that makes a tensor of its part of a function."""
    name = field.name
    name = f"{name}_" if name in speller.taken else name
    if field.solved == "globally":
        space, whole = ("vectors", speller.padded(name)) if field.rank else ("scalars", name)
        return {"name": name, "space": space, "whole": whole}
    element, basis = _cell_element(plan), plan.unknowns.local.bases[field.name]
    if not field.rank:
        return {"name": name, "space": f"FunctionSpace({element})", "whole": name}
    entries = np.full((size,) * field.rank, "", dtype=object)
    for (k, *index), weight in np.ndenumerate(basis):
        if weight:
            factor = sympy.sign(weight) * sympy.sqrt(sympy.Rational(weight**2).limit_denominator(6))
            entries[tuple(index)] += f" + {sympy.Symbol(f'{name}[{k}]') * factor}"
    text = (
        repr(np.where(entries == "", " + 0", entries).tolist()).replace("' + ", "").replace("'", "")
    )
    space = f"VectorFunctionSpace({element}, dim={len(basis)})"
    return {"name": name, "space": space, "whole": f"as_tensor({text.replace('+ -', '- ')})"}


def _fixed_stress(quantities: Quantities) -> Routine:
    """What the module's `Storage` makes of it."""
    body = quantities.body(Stepping("implicit"))
    routine = quantities.routine(
        "layered_storage" if quantities.plan.problem.module.layered else "storage"
    )
    assert routine is not None
    column, index = body.call(routine), quantities.index
    pushes = (
        c * own(f"TrialFunctions(space)[{index[n]}]") for n, c in column.get("coupling", {}).items()
    )
    stiffness = column["stiffness"] + own("weight") * column.get("viscosity", 0)
    strain = body.let("strain", sympy.Add(*pushes) / stiffness)
    tests = quantities.plan.unknowns.tested_by
    stored = sympy.Add(*(d * body.test[tests[n]] for n, d in column.get("dilation", {}).items()))
    doc = "What the balances would store at fixed total stress, which stands for a Schur complement"
    return body.finished(
        "fixed_stress", doc, ["new"], integral(own("weight") * strain * stored, "dx")
    )
