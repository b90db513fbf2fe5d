"""One scheme's equations on one problem, ready to assemble."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import firedrake as fd
import numpy as np
from ufl.algorithms import expand_derivatives

from modelgen.runtime.adapter.matrices import matrix_with_faces
from modelgen.runtime.equations.free_levels import LevelPins, may_float
from modelgen.runtime.equations.limits import Limits
from modelgen.runtime.equations.old_state_tables import Tables
from modelgen.runtime.equations.replaced_rows import Bounds, ImpliedRows
from modelgen.runtime.equations.supplies import Supplies
from modelgen.runtime.equations.tied_densities import (
    check_tied_walls,
    following_potentials,
    free_shifts,
)
from modelgen.runtime.evaluator import Assembler, by_assembler
from modelgen.runtime.forms import Forms, Step
from modelgen.runtime.local.condensation import Condensation
from modelgen.runtime.parallel import Array, Mask, anywhere
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.stabilization.lumping import lumping_fluxes

# The scales of replaced rows are taken anew when the step has changed by this factor.
RESCALE_AFTER = 100


class Equations:
    """The residual and the Jacobian of a scheme, with the local unknowns condensed out.

    The model's form, the lumping and each supply are assembled apart. In one form they would
    share one list of constants, and a new boundary condition would recompile every kernel.
    `parts` keeps the last residual's "model" and "stabilized" parts, and `supplied` the others.
    `balances` is their sum, from before any row was replaced by a condition. `inner` is the
    residual of a body that nothing is supplied to.
    """

    def __init__(self, problem: Problem, scheme: str, lumped: bool) -> None:
        self.problem, self.lumped, unknowns = problem, lumped, problem.unknowns
        tests = unknowns.arguments

        def weak_form(step: Step) -> Forms:
            forms: Forms = getattr(problem.module, scheme)(step, tests, problem.parameters)
            return forms

        exact = problem.solution
        late = problem.solution_at(problem.end_time) if exact and exact.at_end else None
        self._solutions = [solution for solution in (exact, late) if solution]
        pushes = {name: late.sources[name] for name in late.pushed} if late else {}
        if exact and late:
            exact = exact.ending_as(late)
        self.forms: Forms = weak_form(replace(problem.step, pushes=pushes))
        self.supplies = Supplies(problem, weak_form, self.forms, exact)
        self.tables = Tables(problem, self.forms.unsupplied)
        model = self.tables.used_in(self.forms.unsupplied)
        self._forms: dict[str, list[fd.Form]] = {
            "model": by_assembler(model) if unknowns.is_mixed else [model]
        }
        if lumped and (fluxes := lumping_fluxes(problem)):
            spreading = sum(
                fd.dot(flux, fd.grad(unknowns.tests[name])) for name, flux in fluxes.items()
            )
            self._forms["stabilized"] = [-spreading * problem.measure()]
        self._assemblers = {account: _assemblers(forms) for account, forms in self._forms.items()}
        self._vector = fd.Cofunction(unknowns.space.dual())
        self.parts: dict[str, Array] = {}
        self.balances = self.inner = self.supplied = np.zeros(unknowns.size)

        local = dict(self.forms.local)
        for supply in self.supplies.local:
            local[supply.balance] -= supply.value
        self.condensation = Condensation(unknowns, local) if local else None
        rows = partial(ImpliedRows, unknowns, measure=problem.measure, derive=self._added_jacobians)
        check_tied_walls(problem, local)
        self.ties = free_shifts(problem, local)
        following = following_potentials(problem, local) if problem.start.implied else []
        self._followers, self._following = following, unknowns.mask(following)
        self.implied, self._implied_at_start = (
            rows(problem.prescribed.implied),
            rows([given for given in problem.start.implied if given.unknown not in following]),
        )
        self.bounds, self._starting = Bounds(unknowns, problem.constraints), False
        taken = problem.constraints.fixed | self.implied.mask
        self.limits = Limits(problem, taken, self._derivative, self._added_jacobians)
        self._surveyed: tuple[bool, float] | None = None
        self.level_pins = LevelPins(unknowns)

    def begin(self, guess: Array, held: Mask | None) -> None:
        """Prepare for a solve. Only the start's has `held` entries: it keeps what is given."""
        unknowns, weight = self.problem.unknowns, float(self.problem.step.weight)
        self._starting = held is not None
        for solution in self._solutions:
            solution.update()
        if self.condensation:
            self.condensation.frozen = self._starting
        self.limits.begin()
        if self._surveyed and self._surveyed[0] == self._starting:
            earlier = self._surveyed[1]
            if earlier / RESCALE_AFTER <= weight <= earlier * RESCALE_AFTER:
                return
        self.level_pins = LevelPins(unknowns)
        fixed = self._opened(self.problem.constraints.fixed) | (False if held is None else held)
        floating = may_float(unknowns, fixed)
        if floating or self._rows or self.bounds or self.limits:
            self._survey(guess, held, floating)
            self.limits.begin()
        self._surveyed = self._starting, weight

    def levelled(self, values: Array) -> Array:
        """The same start with each following potential at zero, so that it drives no flow."""
        result, slices = values.copy(), self.problem.unknowns.slices
        for tie in self.ties:
            for following in tie.keys() & self._followers:
                level = result[slices[following]] / tie[following]
                for name, slope in tie.items():
                    result[slices[name]] -= slope * level
        return result

    def closed(self, usual: Mask) -> Mask:
        """The entries that are not solved for, from those that the walls close."""
        return self._opened(usual) | self.level_pins.mask

    @property
    def outdated(self) -> bool:
        """Whether a law has changed its branch since the last Jacobian."""
        return (
            self.bounds.have_changed
            or self.limits.have_changed
            or bool(self.condensation and self.condensation.has_switched)
        )

    def residual(self) -> Array:
        """The residual at the new level, with no essential condition applied."""
        if (own := self._own_terms()) is None:
            return np.full(self.problem.unknowns.size, np.nan)
        self.inner, self.supplied = self._rows.residual(own), self.supplies.residual(own)
        self.balances = own + self.supplied
        rows = np.where(self._rows.mask, self.inner, self.balances) if self._rows else self.balances
        if self.limits and not self._starting:
            rows = self.limits.residual(rows, self.supplied)
        return self.bounds.residual(rows)

    def inner_at(self, values: Array) -> Array:
        """What `inner` would be at other values. The last residual stays as it is."""
        other = copy(self)
        other.parts, other.condensation = dict(self.parts), copy(self.condensation)
        with self._moved_to(values):
            own = other._own_terms()
            return np.full(len(values), np.nan) if own is None else self._rows.residual(own)

    def supplied_at(self, values: Array) -> Array:
        """Likewise for `supplied`."""
        with self._moved_to(values):
            return copy(self.supplies).residual()

    def jacobian(self, matrix: Any, rescale: bool = False) -> Any:
        """The Jacobian at the last residual, in a matrix that it returned before, or a new one."""
        if self.condensation:
            self.condensation.linearize()
        if matrix is None and (walls := self.problem.unknowns.named("wall")):
            indices = map(list(self.problem.unknowns.fields).index, walls)
            matrix = matrix_with_faces(self._derivative(sum(self._forms["model"])), list(indices))
        for assembler in self._jacobians:
            matrix = assembler.assemble(tensor=matrix)
        for carried in self.supplies.carried:
            carried.jacobian(matrix.petscmat)
        self._rows.jacobian(matrix, rescale)
        if not self._starting:
            self.limits.jacobian(matrix)
        self.bounds.jacobian(matrix, rescale)
        return matrix

    def _own_terms(self) -> Array | None:
        """None, if the local unknowns cannot be found."""
        unknowns = self.problem.unknowns
        if self.condensation and anywhere(unknowns.comm, len(self.condensation.solve())):
            return None
        for account, assemblers in self._assemblers.items():
            for assembler in assemblers:
                assembler.assemble(tensor=self._vector)
            if assemblers:
                self.parts[account] = unknowns.read(self._vector)
        return sum(self.parts.values(), np.zeros(unknowns.size))

    @contextmanager
    def _moved_to(self, values: Array) -> Iterator[None]:
        unknowns = self.problem.unknowns
        level = unknowns.with_local(unknowns.read(unknowns.new))
        unknowns.write(unknowns.new, values)
        try:
            yield
        finally:
            unknowns.write(unknowns.new, level)

    @property
    def _rows(self) -> ImpliedRows:
        return self._implied_at_start if self._starting else self.implied

    def _opened(self, closed: Mask) -> Mask:
        """At the start, what is implied in the cells is so up to the walls."""
        if not self._starting:
            return closed
        return (closed & ~(self._rows.mask & self.problem.prescribed.mask)) | self._following

    def _survey(self, guess: Array, held: Mask | None, floating: list[str]) -> None:
        """Learn from one Jacobian how to scale the replaced rows, and which levels float."""
        problem, unknowns = self.problem, self.problem.unknowns
        unknowns.write(unknowns.new, guess[: unknowns.size])
        self.tables.update()
        closed = self._opened(problem.constraints.closed) | (False if held is None else held)
        if self._starting and not anywhere(unknowns.comm, self.residual()[~closed] != 0):
            return
        self.residual()
        matrix = self.jacobian(None, rescale=True).petscmat
        if floating:
            self.level_pins.find(matrix, problem.constraints, closed, floating)

    def _derivative(self, form: fd.Form) -> fd.Form:
        if self.condensation:
            return self.condensation.derivative(form)
        return fd.derivative(form, self.problem.unknowns.new)

    def _added_jacobians(self, forms: list[fd.Form]) -> list[Any]:
        return [Assembler(self._derivative(f), needs_zeroing=False, **self._layout) for f in forms]

    @cached_property
    def _layout(self) -> dict[str, Any]:
        """Every block is allocated, so that all parts and all schemes can share one matrix."""
        kinds = {part.integral_type() for form in self.supplies.forms for part in form.integrals()}
        everywhere = tuple(sorted(kinds | {"cell", "exterior_facet"}))
        return {"mat_type": "aij", "allocation_integral_types": everywhere}

    @cached_property
    def _jacobians(self) -> list[Any]:
        own = [form for forms in self._forms.values() for form in forms]
        return _assemblers(
            [self._derivative(form) for form in (*own, *self.supplies.forms)], **self._layout
        )


def _assemblers(forms: list[fd.Form], **options: Any) -> list[Any]:
    """Assemblers that add up in one tensor, if they are called in order."""
    present = [form for form in forms if not expand_derivatives(form).empty()]
    return [Assembler(form, needs_zeroing=not i, **options) for i, form in enumerate(present)]
