"""Backward differences: BDF2, the steps that damp a jump, and the initial equilibrium."""

import sympy

from modelgen.derive.system import System
from modelgen.discretize.builder import Library, Point
from modelgen.discretize.program import Routine
from modelgen.discretize.weak_form import StepBody
from modelgen.tensor.algebra import inner
from modelgen.tensor.calculus import Dt


def implicit(library: Library, system: System) -> Routine:
    """Everything is taken at the end of the step; the runtime's weights set the order."""
    body = StepBody(library, system, looks_back=2)
    end = Point(body, {unknown: unknown for unknown in system.unknowns})
    supplied = sympy.S.Zero
    elastic = body.let("elastic_stress", end.law(body.stress)) if body.stress != 0 else body.stress
    if system.heat is None:
        # What this exceeds the change of energy by, the scheme has taken out.
        unshifted = Point(body, end.values | {body.stress: elastic}, "_end")
        powers = (inner(value, Dt(variable)) for variable, value in system.gradients.items())
        supplied = unshifted.evaluate(sympy.Add(*powers))
        end.values |= {key: value for key, value in unshifted.values.items() if key != body.stress}
    if body.stress != 0:
        body.define_stress(end, elastic)
    return body.finish("implicit", "Backward Euler or BDF2", end, supplied=supplied)
