"""Backward differences: BDF2, the steps that damp a jump, and the initial equilibrium."""

import sympy
from sympy import Expr

from modelgen.derive.system import System
from modelgen.discretize.builder import Library, Point
from modelgen.discretize.observables import observables
from modelgen.discretize.program import Routine
from modelgen.discretize.weak_form import StepBody


def implicit(library: Library, system: System) -> Routine:
    """Everything is taken at the end of the step; the runtime's weights set the order."""
    body = StepBody(library, system, looks_back=2)
    end = Point(body, body.new.values)
    supplied = stabilize(body, end)
    doc = "Backward Euler or BDF2: every law is taken at the end of the step"
    more = {"supplied": supplied, "shown": observables(system, end)}
    return body.finish("implicit", doc, end, end, lambda law: law(end), **more)


def stabilize(body: StepBody, point: Point) -> Expr:
    """Shift the point's stress. Returns the power that its laws put into the stored energy.

    What that exceeds the change of energy by, the scheme has taken out.
    """
    system = body.system
    elastic = point.values.get(system.stress, system.stress)
    if elastic == system.stress != 0:
        elastic = body.let("elastic_stress", point.law(system.stress))
    powers = [
        body.power(elastic if value == system.stress else point.evaluate(value), variable)
        for variable, value in system.gradients.items()
        if system.heat is None
    ]
    if system.stress != 0:
        body.define_stress(point, elastic)
    return sympy.Add(*powers)
