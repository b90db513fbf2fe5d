"""All three schemes in one, for a material that changes from place to place."""

from sympy import Expr

from modelgen.derive.system import System
from modelgen.discretize.builder import Point
from modelgen.discretize.exact import discrete_law
from modelgen.discretize.implicit import stabilize
from modelgen.discretize.program import Call, Routine
from modelgen.discretize.step import StepBody
from modelgen.discretize.weak_form import WeakForm
from modelgen.tensor.symbols import rank


def layered(shared: WeakForm, system: System) -> Routine:
    """The step itself says where its laws are taken, and whether its energy law is to be exact."""
    body = StepBody(shared, system, looks_back=2)
    point, supplied = chosen_point(body)
    doc = "Any scheme, where parameters vary: the potentials are continuous, and densities jump"
    return body.finish(
        "layered",
        doc,
        point,
        body.new,
        lambda law: unless_exact(law(body.new), law(point)),
        supplied=supplied,
    )


def chosen_point(body: StepBody) -> tuple[Point, Expr]:
    """The instant that the step picks, and the power that its laws put into the stored energy."""
    system, point = body.system, body.point("_at", _at)
    for offset in filter(None, system.laws.offsets.values()):
        point.define(offset, _at(body.new.value(offset), body.old.value(offset)))
    for variable, symbol in system.gradients.items():
        if symbol in system.quantities and not body.is_linear(symbol):
            discrete = body.let(f"discrete_{symbol}", discrete_law(body, variable))
            point.define(symbol, unless_exact(point.law(symbol), discrete))
    return point, stabilize(body, point)


def _at(new: Expr, old: Expr) -> Expr:
    return Call("step.at", rank(new), new, old)


def unless_exact(usual: Expr, exact: Expr) -> Expr:
    return Call("step.unless_exact", rank(usual), usual, exact)
