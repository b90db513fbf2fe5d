"""Newton's method, by PETSc's SNES, with a Jacobian that is kept while it serves."""

from functools import partial
from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from modelgen.runtime.parallel import Array, Mask, anywhere
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.solver.audit import Auditor, solves_well
from modelgen.runtime.solver.convergence import Convergence, Verdict
from modelgen.runtime.solver.equations import Equations
from modelgen.runtime.solver.factors import use_symmetric_factors
from modelgen.runtime.solver.forcing import Forcing
from modelgen.runtime.solver.linear import LinearSystem
from modelgen.runtime.solver.options import affordable_factorizations, choose_preset
from modelgen.runtime.solver.overshoot import share_to_take
from modelgen.runtime.solver.runaway import COLLAPSE, Runaway
from modelgen.runtime.solver.snes import Configured, StepFailure

Reason = PETSc.SNES.ConvergedReason
PC_FAILED = PETSc.KSP.ConvergedReason.DIVERGED_PCSETUP_FAILED
# A kept Jacobian is renewed when the step size has changed by more than this share.
STEP_CHANGE = 0.03
# It is also renewed once the iterations that a new one would have saved have cost as much as it
# does. That cost is in linear iterations, and is less if the solid's factors are kept.
JACOBIAN_COST = {False: 30, True: 10}
# Symmetric factors make an iteration this many times cheaper beside a Jacobian.
QUICKER_ITERATIONS = 2.5
ACCELERATED_TOLERANCE = 1e-4
REASONS = {
    Verdict.CONVERGED: Reason.CONVERGED_SNORM_RELATIVE,
    Verdict.DIVERGED: Reason.DIVERGED_DTOL,
}


class Newton:
    """Solves for the new level. SNES sees the scaled departure from the first guess.

    SNES only proposes: a solution is one that `Convergence` has accepted. Its estimate holds for
    Newton's updates, so where the user's options give others, an `Auditor` finds the error.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.unknowns = problem, problem.unknowns
        self.iterations = self.linear_iterations = 0
        self._runaway = Runaway(problem)
        self._auditor: Auditor | None = None
        self._configure(choose_preset(problem))
        self._factorizations_left = (
            affordable_factorizations(problem) if self.preset == "direct" else np.inf
        )

    def solve(
        self, equations: Equations, guess: Array, held: Mask | None = None, careful: bool = False
    ) -> tuple[Array, Array]:
        """The solution and its residual. `held` entries keep their guess, like prescribed ones.

        A `careful` solve takes a new Jacobian at each iteration, and backtracks.
        """
        if self._is_spoilt:
            self._start_afresh(self.preset)
        closed = equations.closed(self.problem.constraints.closed)
        self._equations, self._careful, self._following = equations, careful, held is None
        self._closed = closed if held is None else closed | held
        self._guess = self.problem.constraints.placed(guess)
        self._old = self.unknowns.read(self.unknowns.old)
        equations.tables.update()
        self._evaluate(self._guess)
        self._petsc.vector.zeroEntries()
        self._evaluated_at = np.zeros(self.unknowns.size)
        if not anywhere(self.problem.comm, self._free_residual != 0):
            return self._solution, self._residual
        if not np.isfinite(self.unknowns.largest(self._free_residual)).all():
            raise self._failure("the equations are not finite")

        self._fresh = self._refresh = self._assembled_here = False
        if careful or self._petsc.lag > 0 or self._auditor or not self._jacobian_serves():
            self._renew()
        self._run()
        return self._solution, self._residual

    @property
    def preconditioner(self) -> PETSc.PC:
        return self._snes.getKSP().getPC()

    def pins_bear_force(self) -> bool:
        """Whether the last solution needs a force to hold a free body, enough to strain it."""
        problem, name = self.problem, self.problem.displacement
        if name is None or not anywhere(problem.comm, problem.pins):
            return False
        forces = np.where(problem.pins, problem.constraints.gathered(self._residual), 0)
        # Scaled, a force is the strain that it causes, times the cell's share of the domain.
        strain = self.unknowns.largest(forces * self._linear.rows)[0]
        return bool(
            strain > 1e-3 * self.unknowns.largest(self._solution)[0] / problem.domain.length + 1e-12
        )

    def close(self) -> None:
        """Free PETSc's objects."""
        self._petsc.close(has_solved=self.iterations > 0)
        if self._auditor:
            self._auditor.close()

    def _configure(self, preset: str) -> None:
        problem, self.preset = self.problem, preset
        self._petsc = Configured(problem, preset, self._function)
        self._snes, options = self._petsc.snes, self._petsc.options
        self._spare, self._accelerated, self._is_spoilt = 0.0, False, False
        self._jacobian_of: tuple[Equations, bool, float] | None = None
        self._snes.setConvergenceTest(self._test)
        solver, given = self._snes.getKSP(), self._petsc.given
        with self._petsc.refusing():
            self._linear = LinearSystem(problem, solver, options)
        self._factors = None if given else use_symmetric_factors(problem, solver, preset)
        inexact = preset == "fieldsplit" and not given
        self._forcing = Forcing(solver.getTolerances()[0]) if inexact else None
        self._keeps_solid = any("reuse_preconditioner" in key for key in options)
        self._convergence = Convergence(self._snes.getTolerances()[2])
        self._line_search, self._share = self._snes.getLineSearch().getType(), 1.0
        if self._runaway.possible and self._petsc.is_newton:
            self._snes.setLineSearchPreCheck(self._shorten)

    def _start_afresh(self, preset: str) -> None:
        self._petsc.close(has_solved=False)
        if self._auditor:
            self._auditor.close()
        self._auditor = None
        self._configure(preset)

    def _renew(self) -> None:
        """Take a Jacobian at the guess. Factors that are on trial may give way to multigrid."""
        natural = self.unknowns.natural_sizes(self._guess)
        if self._factorizations_left < np.inf:
            if self._factors and self._factorizations_left > 0 and not self._careful:
                self._assemble(natural)
                self.preconditioner.setOperators(self._linear.matrix)
                self.preconditioner.setUp()
                self._factorizations_left -= 1
                if self._factors.symmetric:
                    return
            self._start_afresh("fieldsplit")
            self._factorizations_left = np.inf
        self._assemble(natural)

    @property
    def _jacobian_cost(self) -> float:
        quicker = QUICKER_ITERATIONS if self._factors and self._factors.symmetric else 1
        return JACOBIAN_COST[self._keeps_solid] * quicker

    def _jacobian_serves(self) -> bool:
        if (
            self._jacobian_of is None
            or self._spare > self._jacobian_cost
            or self._equations.outdated
        ):
            return False
        equations, following, weight = self._jacobian_of
        same_step = abs(weight - float(self.problem.step.weight)) <= STEP_CHANGE * weight
        return equations is self._equations and following == self._following and same_step

    def _run(self) -> None:
        snes, jacobian_of = self._snes, self._jacobian_of
        if snes.getType() == "newtonls":
            # Near collapse, backtracking on the residual only crawls.
            backtracks = self._careful and not self._runaway.seen
            snes.getLineSearch().setType("bt" if backtracks else self._line_search)
        self._convergence.start()
        self._previous, self._verdict, self._count = self._guess, Verdict.CONTINUE, 0
        self._jacobian_of, linear, reason = None, 0, 1
        # Some methods stop of their own accord, solved or not. They go on from where they are.
        while reason > 0 and self._verdict is not Verdict.CONVERGED:
            reason = self._petsc.solve()
            linear += snes.getLinearSolveIterations()
            moved = self._move_to(self._petsc.vector)
            if reason > 0 and (moved or self._verdict is not Verdict.CONVERGED):
                reason = self._judge() or (
                    1 if self._count < snes.max_it else Reason.DIVERGED_MAX_IT
                )
        if self._accelerated and linear <= self._count:
            snes.getKSP().setType("preonly")
            self._accelerated = False
        if self._forcing and self._count:
            self._forcing.learn(self._convergence.first_update, self._count, linear)
            self._convergence.loosened(self._forcing.tolerance / snes.getKSP().getTolerances()[0])
            snes.getKSP().setTolerances(rtol=self._forcing.tolerance)
        self.iterations += self._count
        self.linear_iterations += linear
        self._spare += (
            max(1 - self._convergence.fewest_iterations / max(self._count, 1), 0) * linear
        )
        # A preconditioner that has failed, or one within it, would fail at every later try too.
        self._is_spoilt = snes.getKSP().getConvergedReason() == PC_FAILED
        if reason <= 0:
            self._jacobian_of = None
            name = next(key for key, value in vars(Reason).items() if value == reason)
            raise self._failure(f"Newton's method did not converge ({name})")
        self._jacobian_of = self._jacobian_of or jacobian_of

    def _assemble(self, natural: Array | None) -> None:
        self._linear.assemble(self._equations, self._closed, natural)
        self._snes.setJacobian(self._jacobian, self._linear.matrix, self._linear.preconditioner)
        self._jacobian_of = (self._equations, self._following, float(self.problem.step.weight))
        self._fresh, self._assembled_here, self._spare = True, True, 0
        self._convergence.renewed()
        if self._petsc.given and not self._auditor and not self._is_trusted():
            self._auditor = Auditor(self._linear.matrix)

    def _is_trusted(self) -> bool:
        """Whether the user's options leave updates that are about as large as the error."""
        solver = self._snes.getKSP()
        solver.setOperators(self._linear.matrix, self._linear.preconditioner)
        with self._petsc.refusing():
            solves = partial(solves_well, solver, self._closed)
            return self._petsc.is_newton and (solves() or (self._accelerate() and solves()))

    def _evaluate(self, array: Array) -> None:
        self._solution = self.problem.prescribed.follow(array.copy()) if self._following else array
        self.unknowns.write(self.unknowns.new, self._solution)
        self._residual = self._equations.residual()
        self._free_residual = np.where(
            self._closed, 0, self.problem.constraints.gathered(self._residual)
        )

    def _move_to(self, scaled: PETSc.Vec) -> bool:
        """Evaluate the equations at a point of SNES's. False if they were there already."""
        if not anywhere(self.problem.comm, scaled.array_r != self._evaluated_at):
            return False
        self._evaluated_at = scaled.array_r.copy()
        update = np.where(self._closed, 0, self._evaluated_at * self._linear.columns)
        self._evaluate(self._guess + self.problem.constraints.tied(update))
        return True

    def _function(self, snes: PETSc.SNES, scaled: PETSc.Vec, result: PETSc.Vec) -> None:
        self._move_to(scaled)
        result.array[:] = self._free_residual * self._linear.rows
        if self._auditor and not self._petsc.uses_jacobian:
            # On the bare residual of a stiff system, such a method would never arrive.
            result.array[:] = self._auditor.error(result.array_r)

    def _jacobian(self, snes: PETSc.SNES, scaled: PETSc.Vec, *_: Any) -> None:
        if self._count > 0:
            self._fresh, lag = False, self._petsc.lag
            due = self._careful or (lag > 0 and self._count % lag == 0)
            if due or self._refresh or self._equations.outdated:
                self._move_to(scaled)
                self._assemble(None)

    def _shorten(self, scaled: PETSc.Vec, step: PETSc.Vec) -> bool:
        """Cut SNES's step short where the skeleton would overshoot."""
        trial = scaled.copy()

        def residual(share: float) -> Array:
            trial.array[:] = scaled.array_r - share * step.array_r
            self._move_to(trial)
            return self._free_residual

        update, change = -step.array_r * self._linear.columns, self._solution - self._old
        self._share = share_to_take(self.unknowns, update, change, residual)
        trial.destroy()
        step.scale(self._share)
        return self._share < 1

    def _test(self, snes: PETSc.SNES, iteration: int, _: Any) -> int:
        if iteration == 0:
            return Reason.CONVERGED_ITERATING
        self._move_to(self._petsc.vector)
        return self._judge()

    def _judge(self) -> int:
        """PETSc's reason for the point last evaluated."""
        largest, linear = self.unknowns.largest, self._linear
        change, residual = self._solution - self._old, self._free_residual * linear.rows
        allowed = self._convergence.allowed(largest(change), largest(self._solution), linear.sizes)
        if self._auditor:
            error = largest(self._auditor.error(residual)) * linear.sizes
            self._verdict = self._convergence.judge_error(error, allowed)
        else:
            update = self._solution - self._previous
            untaken = self._untaken(update) + (1 / self._share - 1) * largest(update)
            left = np.maximum(largest(residual) * linear.sizes, untaken)
            inaccuracy = self._factors.inaccuracy if self._factors else 0.0
            self._verdict = self._convergence.judge(
                largest(update) + untaken, left, allowed, self._fresh, inaccuracy
            )
        converged = self._verdict is Verdict.CONVERGED
        gone = self._runaway.watch(self._count, self._solution, self._old, converged)
        if gone and (not self._careful or self._runaway.has_left_the_body):
            self._verdict = Verdict.DIVERGED
        self._previous, self._count = self._solution, self._count + 1
        slow = self._verdict is Verdict.REFRESH
        self._refresh = slow and not (self._assembled_here and self._accelerate())
        renews = self._factorizations_left < np.inf and (slow or self._equations.outdated)
        # Factors on trial are not renewed within a step. The careful solve that follows drops them.
        going_on = Reason.DIVERGED_INNER if renews else Reason.CONVERGED_ITERATING
        return REASONS.get(self._verdict, going_on)

    def _untaken(self, update: Array) -> Array | float:
        """How far a line search has strayed from Newton's update, in each field."""
        if not (self._careful or self._petsc.given):
            return 0.0
        whole = -self._snes.getSolutionUpdate().array_r * self._linear.columns
        return self.unknowns.largest(np.where(self._closed, 0, whole - update))

    def _accelerate(self) -> bool:
        """Put GMRES around a block solver that is too slow alone. False if there is none."""
        solver = self._snes.getKSP()
        if (solver.getType(), solver.getPC().getType()) != ("preonly", "fieldsplit"):
            return False
        # The flexible kind applies the blocks once less in each solve.
        solver.setType("fgmres")
        solver.setTolerances(rtol=ACCELERATED_TOLERANCE)
        self._accelerated = True
        return True

    def _failure(self, cause: str) -> StepFailure:
        scaled = np.abs(self._free_residual * self._linear.rows)
        name = list(self.unknowns.fields)[int(self.unknowns.largest(scaled).argmax())]
        _, place = self.unknowns.place(name, scaled[self.unknowns.slices[name]])
        where = f"the balance of {name} is furthest off, at {place}"
        cause = COLLAPSE if self._runaway.seen else cause
        return StepFailure(f"{cause}; {where}{self._petsc.blame}")
