"""One scheme's equations on one problem, ready to assemble."""

from collections import defaultdict
from functools import cached_property
from typing import Any

import firedrake as fd
from firedrake.assemble import get_assembler
from ufl.algorithms import expand_derivatives

from modelgen.runtime.forms import Forms
from modelgen.runtime.parallel import Array
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.solver.storage import lumping_fluxes
from modelgen.runtime.solver.supplies import supplies
from modelgen.runtime.solver.tables import Tables


class Equations:
    """The residual and the Jacobian of a scheme.

    The model's form, the lumping and each supply are assembled apart. In one form they would
    share one list of constants, and a new boundary condition would recompile every kernel.
    `parts` keeps the last residual by the account of the ledger that each part is booked to.
    """

    def __init__(self, problem: Problem, scheme: str, lumped: bool) -> None:
        self.problem, self.lumped = problem, lumped
        tests = problem.unknowns.tests
        self.forms: Forms = getattr(problem.module, scheme)(problem.step, tests, problem.parameters)
        self.supplies = supplies(problem, self.forms)
        self.tables = Tables(problem, self.forms.total)
        model = self.tables.used_in(self.forms.total)
        self._forms: dict[str, list[fd.Form]] = defaultdict(list, model=[model])
        if lumped and (fluxes := lumping_fluxes(problem)):
            spreading = sum(fd.dot(flux, fd.grad(tests[name])) for name, flux in fluxes.items())
            self._forms["stabilized"].append(-spreading * problem.measure())
        for supply in self.supplies:
            form = -fd.inner(supply.value, tests[supply.field]) * problem.measure(supply.patches)
            self._forms["work" if supply.is_load else "exchanged"].append(form)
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
        first, *others = self.parts.values()
        return sum(others, first)

    def jacobian(self, matrix: Any) -> Any:
        """The Jacobian at the new level, in a Firedrake matrix that it returned before, or None."""
        for assembler in self._jacobians:
            matrix = assembler.assemble(tensor=matrix)
        return matrix

    @cached_property
    def _jacobians(self) -> list[Any]:
        new = self.problem.unknowns.new
        forms = [fd.derivative(form, new) for forms in self._forms.values() for form in forms]
        # Every block is allocated, so that all parts and all schemes can share one matrix.
        everywhere = ("cell", "exterior_facet")
        return _assemblers(forms, mat_type="aij", allocation_integral_types=everywhere)


def _assemblers(forms: list[fd.Form], **options: Any) -> list[Any]:
    """Assemblers that add up in one tensor, if they are called in order."""
    present = [form for form in forms if not expand_derivatives(form).empty()]
    return [get_assembler(form, needs_zeroing=not i, **options) for i, form in enumerate(present)]
