"""Backward differences: BDF2, the steps that damp a jump, and the initial equilibrium."""

import sympy
from sympy import Expr

from modelgen.derive.system import System
from modelgen.discretize.builder import Point
from modelgen.discretize.program import Routine
from modelgen.discretize.step import StepBody
from modelgen.discretize.weak_form import WeakForm


def implicit(shared: WeakForm, system: System) -> Routine:
    """Everything is taken at the end of the step; the runtime's weights set the order."""
    body = StepBody(shared, system, looks_back=2)
    end = Point(body, body.new.values)
    supplied = stabilize(body, end)
    doc = "Backward Euler or BDF2: every law is taken at the end of the step"
    return body.finish("implicit", doc, end, end, lambda law: law(end), supplied=supplied)


def stabilize(body: StepBody, point: Point) -> Expr:
    """Shift the point's stress. Returns the power that its laws put into the stored energy.

    What that exceeds the change of energy by, the scheme has taken out.
    """
    system = body.system
    powers = [
        body.power(point.evaluate(value), variable)
        for variable, value in system.gradients.items()
        if system.heat is None
    ]
    if system.stress != 0:
        body.define_stress(point, point.value(system.stress))
    return sympy.Add(*powers)
