"""One scheme's equations on one problem, ready to assemble."""

from functools import cached_property, partial
from typing import Any

import firedrake as fd
from firedrake.assemble import get_assembler
from ufl.algorithms import expand_derivatives

from modelgen.runtime.forms import Forms
from modelgen.runtime.parallel import Array
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.solver.storage import lumping_fluxes
from modelgen.runtime.solver.supplies import Supplies
from modelgen.runtime.solver.tables import Tables


class Equations:
    """The residual and the Jacobian of a scheme.

    The model's form, the lumping and each supply are assembled apart. In one form they would
    share one list of constants, and a new boundary condition would recompile every kernel.
    `parts` keeps the last residual's "model" and "stabilized" parts, and `supplies` the others.
    """

    def __init__(self, problem: Problem, scheme: str, lumped: bool) -> None:
        self.problem, self.lumped = problem, lumped
        tests = problem.unknowns.tests
        weak_form = partial(getattr(problem.module, scheme), test=tests, P=problem.parameters)
        self.forms: Forms = weak_form(problem.step)
        self.supplies = Supplies(problem, weak_form, self.forms)
        self.tables = Tables(problem, self.forms.total)
        model = self.tables.used_in(self.forms.total)
        self._forms: dict[str, list[fd.Form]] = {"model": [model]}
        if lumped and (fluxes := lumping_fluxes(problem)):
            spreading = sum(fd.dot(flux, fd.grad(tests[name])) for name, flux in fluxes.items())
            self._forms["stabilized"] = [-spreading * problem.measure()]
        self._assemblers = {account: _assemblers(forms) for account, forms in self._forms.items()}
        self._vector = fd.Cofunction(problem.unknowns.space.dual())
        self.parts: dict[str, Array] = {}

    def residual(self) -> Array:
        """The residual at the new level, with no essential condition applied."""
        for account, assemblers in self._assemblers.items():
            for assembler in assemblers:
                assembler.assemble(tensor=self._vector)
            if assemblers:
                self.parts[account] = self.problem.unknowns.read(self._vector)
        return sum(self.parts.values(), self.supplies.residual())

    def jacobian(self, matrix: Any) -> Any:
        """The Jacobian at the new level, in a Firedrake matrix that it returned before, or None."""
        for assembler in self._jacobians:
            matrix = assembler.assemble(tensor=matrix)
        return matrix

    @cached_property
    def _jacobians(self) -> list[Any]:
        new = self.problem.unknowns.new
        own = [form for forms in self._forms.values() for form in forms]
        forms = [fd.derivative(form, new) for form in (*own, *self.supplies.forms)]
        # Every block is allocated, so that all parts and all schemes can share one matrix.
        kinds = {integral.integral_type() for form in forms for integral in form.integrals()}
        everywhere = tuple(sorted(kinds | {"cell", "exterior_facet"}))
        return _assemblers(forms, mat_type="aij", allocation_integral_types=everywhere)


def _assemblers(forms: list[fd.Form], **options: Any) -> list[Any]:
    """Assemblers that add up in one tensor, if they are called in order."""
    present = [form for form in forms if not expand_derivatives(form).empty()]
    return [get_assembler(form, needs_zeroing=not i, **options) for i, form in enumerate(present)]
