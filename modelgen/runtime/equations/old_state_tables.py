"""Costly functions of the old state, evaluated once in a step and not in every assembly."""

from typing import Any

import firedrake as fd
from ufl import classes, replace
from ufl.algorithms import expand_derivatives, extract_coefficients
from ufl.corealg.traversal import unique_pre_traversal

from modelgen.runtime.evaluator import filler
from modelgen.runtime.setup.problem import Problem


class Tables:
    """The powers and functions in a form that hold no new value, kept at its quadrature points."""

    def __init__(self, problem: Problem, form: fd.Form) -> None:
        nodes = (
            node
            for integral in expand_derivatives(form).integrals()
            for node in unique_pre_traversal(integral.integrand())
        )
        costly = list(dict.fromkeys(node for node in nodes if _is_costly(node, problem)))
        self._entries: dict[Any, Any] = {}
        degree, mesh = problem.data.space.degree, problem.domain.mesh
        # Firedrake has no quadrature element on hexahedra, and none with the vertices.
        is_usual = mesh.ufl_cell().cellname != "hexahedron" and not problem.data.space.at_vertices
        # With three fields, the same laws are taken on faces too, where a table has no values.
        if costly and is_usual and not problem.unknowns.is_mixed:
            element = fd.FiniteElement("Quadrature", mesh.ufl_cell(), degree, quad_scheme="default")
            table = fd.Function(fd.VectorFunctionSpace(mesh, element, dim=len(costly)))
            self._entries = {node: table[index] for index, node in enumerate(costly)}
            self._fill = filler(fd.as_vector(costly), table)

    def used_in(self, form: fd.Form) -> fd.Form:
        """A form over the cells, reading from the tables what they hold."""
        return replace(expand_derivatives(form), self._entries) if self._entries else form

    def update(self) -> None:
        """Evaluate them at the old state."""
        if self._entries:
            self._fill()


def _is_costly(node: Any, problem: Problem) -> bool:
    if isinstance(node, classes.Power):
        called = not isinstance(node.ufl_operands[1], classes.IntValue)
    else:
        called = isinstance(node, classes.MathFunction)
    return called and set(extract_coefficients(node)) == {problem.unknowns.old}
