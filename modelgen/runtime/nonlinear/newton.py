"""Newton's method, by PETSc's SNES, with a Jacobian that is kept while it serves."""

from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from modelgen.runtime.equations.residual import Equations
from modelgen.runtime.linear.inverse import Inverse
from modelgen.runtime.linear.presets import choose_preset
from modelgen.runtime.linear.solver import LinearSolver
from modelgen.runtime.nonlinear.collapse import COLLAPSE, CollapseWatch
from modelgen.runtime.nonlinear.iterate import Iterate
from modelgen.runtime.nonlinear.line_search import LineSearch
from modelgen.runtime.nonlinear.renewal import Renewal
from modelgen.runtime.nonlinear.snes import Snes, StepFailure
from modelgen.runtime.nonlinear.stopping import Stopping, Verdict
from modelgen.runtime.parallel import Array, Mask, anywhere
from modelgen.runtime.setup.problem import Problem

Reason = PETSc.SNES.ConvergedReason
REASONS = {
    Verdict.ACCEPTED: Reason.CONVERGED_SNORM_RELATIVE,
    Verdict.DIVERGED: Reason.DIVERGED_DTOL,
}


class Newton:
    """Solves for the new level. SNES sees the scaled departure from the first guess.

    Whatever method SNES has been given, a solution is one that `Stopping` has accepted.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.unknowns = problem, problem.unknowns
        self.iterations = self.linear_iterations = 0
        self._collapse = CollapseWatch(problem)
        self._configure(choose_preset(problem))

    def solve(
        self, equations: Equations, guess: Array, held: Mask | None = None, careful: bool = False
    ) -> Array:
        """A `careful` solve takes a new Jacobian at each iteration, and backtracks."""
        if self._linear.is_spoilt:
            self._start_afresh(self.preset)
        self._point = point = Iterate(equations, guess, held)
        self._careful, self._previous = careful, point.guess
        if not anywhere(self.problem.comm, point.imbalance != 0):
            return point.solution
        self._stopping.start()
        if anywhere(self.problem.comm, ~np.isfinite(point.imbalance)):
            raise self._failure("the equations are not finite")
        if self._renewal.is_due_at_guess(point, self._linear.jacobian_cost) or careful:
            self._renew_at_guess()
        # Near collapse, backtracking on the residual only crawls.
        self._line_search.start(point, backtracks=careful and not self._collapse.seen)
        reason, linear_iterations = self._snes.solve(self._judge)
        self._learn(linear_iterations)
        if reason <= 0:
            self._renewal.discard()
            name = next(key for key, value in vars(Reason).items() if value == reason)
            raise self._failure(f"Newton's method did not converge ({name})")
        return point.solution

    @property
    def preconditioner(self) -> PETSc.PC:
        return self._snes.petsc.getKSP().getPC()

    def is_steady(self, equations: Equations, values: Array, first: Array) -> bool:
        """Whether each row closes at these values, and each undrained balance as a whole.

        The fields have come from the `first` values.
        """
        unknowns, acceptance, problem = self.unknowns, self._stopping.acceptance, self.problem
        point, changes = Iterate(equations, values), unknowns.largest(values - first)
        sizes = np.maximum(unknowns.natural_sizes(values), self._linear.system.sizes)
        if not acceptance.closes_everywhere(point, changes, sizes):
            return False
        undrained = [unknowns.tested_by[name] for name in problem.undrained]
        closes = acceptance.closes_overall(point, sizes, unknowns.natural_sizes(first))
        return bool(closes[np.isin(list(unknowns.fields), undrained)].all())

    def pins_bear_force(self) -> bool:
        """Whether the last solution needs a force to hold a free body, enough to strain it."""
        problem, largest = self.problem, self.unknowns.largest
        if problem.displacement is None or not anywhere(problem.comm, problem.pins):
            return False
        forces = np.where(problem.pins, problem.constraints.gathered(self._point.residual), 0)
        # Scaled, a force is the strain that it causes, times the cell's share of the domain.
        strain = largest(forces * self._linear.system.rows)[0]
        return bool(strain > 1e-3 * largest(self._point.solution)[0] / self.unknowns.length + 1e-12)

    def close(self, has_solved: bool = True) -> None:
        """Free PETSc's objects."""
        self._snes.close(has_solved and self.iterations > 0)
        if self._inverse:
            self._inverse.close()

    def _configure(self, preset: str) -> None:
        self.preset = preset
        self._snes = snes = Snes(self.problem, preset, self._function)
        with snes.refusing():
            self._linear = LinearSolver(
                self.problem, snes.petsc.getKSP(), preset, snes.options, bool(snes.given)
            )
        self._inverse: Inverse | None = None
        # Where a density saturates, a Jacobian is out of date after one update.
        is_kept = snes.uses_jacobian and (snes.lag > 0 or not self.unknowns.saturating)
        self._renewal = Renewal(snes.lag if is_kept else 1)
        self._stopping = Stopping(self.unknowns, snes.petsc.getTolerances()[2], snes.is_plain)
        self._line_search = LineSearch(snes, self._linear.system, self._collapse.possible)

    def _start_afresh(self, preset: str) -> None:
        self.close(has_solved=False)
        self._configure(preset)

    def _renew_at_guess(self) -> None:
        """With new scales. Factors that are on trial may give way to multigrid."""
        natural, linear = self.unknowns.natural_sizes(self._point.guess), self._linear
        if linear.is_on_trial:
            if linear.may_factor and not self._careful:
                self._renew(natural)
                if linear.factor():
                    return
            self._start_afresh("fieldsplit")
        self._renew(natural)

    def _renew(self, natural: Array | None) -> None:
        system = self._linear.system
        system.assemble(self._point.equations, self._point.closed, natural)
        self._snes.petsc.setJacobian(self._jacobian, system.matrix, system.preconditioner)
        self._renewal.taken(self._point)
        if not (self._snes.uses_jacobian or self._inverse):
            self._inverse = Inverse(system.matrix)

    def _function(self, _: PETSc.SNES, scaled: PETSc.Vec, result: PETSc.Vec) -> None:
        self._point.move_to(scaled.array_r, self._linear.system.columns)
        residual = self._point.imbalance * self._linear.system.rows
        # On the bare residual of a stiff system, a method with no Jacobian would never arrive.
        result.array[:] = self._inverse.times(residual) if self._inverse else residual

    def _jacobian(self, _: PETSc.SNES, scaled: PETSc.Vec, *matrices: Any) -> None:
        done = len(self._stopping.estimate.updates)
        if done and (self._renewal.is_due(self._point, done) or self._careful):
            self._point.move_to(scaled.array_r, self._linear.system.columns)
            self._renew(None)

    def _judge(self, scaled: Array) -> int:
        """PETSc's reason for stopping at this point, or for going on."""
        point, renewal, linear = self._point, self._renewal, self._linear
        point.move_to(scaled, linear.system.columns)
        update = self._line_search.whole(point.solution - self._previous)
        self._previous, done = point.solution, len(self._stopping.estimate.updates)
        verdict = self._stopping.judge(point, update, linear, renewal.is_fresh)
        gone = self._collapse.watch(done, point.solution, point.old, verdict is Verdict.ACCEPTED)
        if gone and (not self._careful or self._collapse.has_left_the_body):
            verdict = Verdict.DIVERGED
        is_slow = verdict is Verdict.SLOW
        renewal.is_wanted = is_slow and not (renewal.is_from_this_solve and linear.accelerate())
        # Factors on trial are not renewed within a step. The careful solve that follows drops them.
        gives_up = linear.is_on_trial and (is_slow or point.equations.outdated)
        return REASONS.get(
            verdict, Reason.DIVERGED_INNER if gives_up else Reason.CONVERGED_ITERATING
        )

    def _learn(self, linear_iterations: int) -> None:
        estimate = self._stopping.estimate
        self.iterations += len(estimate.updates)
        self.linear_iterations += linear_iterations
        estimate.distrust(self._linear.adapt(estimate.updates, linear_iterations))
        self._renewal.count(estimate.updates, estimate.remembered, linear_iterations)

    def _failure(self, cause: str) -> StepFailure:
        unknowns, refused = self.unknowns, self._stopping.refused
        scaled = np.abs(self._point.imbalance * self._linear.system.rows)
        worst = unknowns.largest(scaled) if refused is None else refused
        name = list(unknowns.fields)[int(worst.argmax())]
        _, place = unknowns.place(name, scaled[unknowns.slices[name]])
        where = f"the balance of {name} is furthest off, at {place}"
        cause = COLLAPSE if self._collapse.seen else cause
        return StepFailure(f"{cause}; {where}{self._snes.blame}")
