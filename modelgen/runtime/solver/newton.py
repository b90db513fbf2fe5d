"""Newton's method, by PETSc's SNES, with a Jacobian that is kept while it serves."""

import itertools
import warnings
from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from modelgen.errors import CaseError, ModelWarning
from modelgen.runtime.parallel import Array, Mask, anywhere
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.solver.convergence import Convergence, Verdict
from modelgen.runtime.solver.equations import Equations
from modelgen.runtime.solver.linear import LinearSystem
from modelgen.runtime.solver.options import choose_preset, solver_options

Reason = PETSc.SNES.ConvergedReason
# A kept Jacobian is renewed when the step size has changed by more than this share.
STEP_CHANGE = 0.03
# It is also renewed once the iterations that a new one would have saved have cost as much as it
# does. That cost is in linear iterations, and is less if the solid's factors are kept.
JACOBIAN_COST = {False: 30, True: 10}
ACCELERATED_TOLERANCE = 1e-4
_serial_numbers = itertools.count()


class StepFailure(Exception):
    """A step could not be taken. The message gives the cause, the field and the place."""


class Newton:
    """Solves for the new level. SNES sees the scaled departure from the first guess."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.unknowns = problem, problem.unknowns
        self.iterations = self.linear_iterations = 0
        self.preset = choose_preset(problem)
        options = solver_options(problem, self.preset)
        self._lag = int(options.pop("snes_lag_jacobian", 1))
        self._spare, self._accelerated = 0.0, False
        self._jacobian_cost = JACOBIAN_COST[any("reuse_preconditioner" in key for key in options)]
        self._jacobian_of: tuple[Equations, bool, float] | None = None

        self._snes = PETSc.SNES().create(problem.comm)
        self._snes.setOptionsPrefix(f"modelgen_{next(_serial_numbers)}_")
        self._database = PETSc.Options(self._snes.getOptionsPrefix())
        self._options = {"snes_rtol": 0, "snes_atol": 0, "snes_max_funcs": 10**6} | options
        for key, value in self._options.items():
            self._database[key] = value
        self._vector = PETSc.Vec().createMPI((self.unknowns.size, None), comm=problem.comm)
        self._snes.setFunction(self._function, self._vector.duplicate())
        try:
            self._snes.setFromOptions()
        except PETSc.Error as error:
            raise CaseError(f"solver.petsc: {_last_line(error)}") from None
        self._snes.setConvergenceTest(self._test)
        self._linear = LinearSystem(problem, self._snes.getKSP(), options)
        self._convergence = Convergence(self._snes.getTolerances()[2])
        self._line_search = self._snes.getLineSearch().getType()

    def solve(
        self, equations: Equations, guess: Array, held: Mask | None = None, careful: bool = False
    ) -> tuple[Array, Array]:
        """The solution and its residual. `held` entries keep their guess, like prescribed ones.

        A `careful` solve takes a new Jacobian at each iteration, and backtracks.
        """
        closed = self.problem.constraints.closed
        self._equations, self._careful, self._following = equations, careful, held is None
        self._closed = closed if held is None else closed | held
        self._guess = self.problem.constraints.placed(guess)
        self._old = self.unknowns.read(self.unknowns.old)
        equations.tables.update()
        self._evaluate(self._guess)
        self._evaluated_guess = True
        if not anywhere(self.problem.comm, self._free_residual != 0):
            return self._solution, self._residual
        if not np.isfinite(self.unknowns.largest(self._free_residual)).all():
            raise self._failure("the equations are not finite")

        self._fresh = self._refresh = self._assembled_here = False
        if careful or self._lag > 0 or not self._jacobian_serves():
            self._assemble(self.unknowns.natural_sizes(self._guess))
        self._run()
        return self._solution, self._residual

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
        """Free PETSc's objects, and say which of the case's options it never looked at."""
        unused = [key for key in self.problem.case.petsc if key in self._options]
        unused = [key for key in unused if self.iterations and not self._database.used(key)]
        if unused and self.problem.comm.rank == 0:
            warnings.warn(f"solver.petsc: PETSc did not use {', '.join(unused)}", ModelWarning, 2)
        self._snes.destroy()
        for key in self._options:
            del self._database[key]

    def _jacobian_serves(self) -> bool:
        if self._jacobian_of is None or self._spare > self._jacobian_cost:
            return False
        equations, following, weight = self._jacobian_of
        same_step = abs(weight - float(self.problem.step.weight)) <= STEP_CHANGE * weight
        return equations is self._equations and following == self._following and same_step

    def _run(self) -> None:
        snes = self._snes
        snes.getLineSearch().setType("bt" if self._careful else self._line_search)
        self._convergence.start()
        self._vector.zeroEntries()
        self._previous = self._guess
        try:
            snes.solve(None, self._vector)
        except PETSc.Error as error:
            self._jacobian_of = None
            # PETSc wraps what the callbacks raise.
            if isinstance(error.__cause__, CaseError):
                raise StepFailure(str(error.__cause__)) from None
            if error.__cause__ and not isinstance(error.__cause__, PETSc.Error):
                raise error.__cause__ from None
            raise StepFailure(f"PETSc failed: {_last_line(error)}") from None
        if self._accelerated and snes.getLinearSolveIterations() <= snes.getIterationNumber():
            snes.getKSP().setType("preonly")
            self._accelerated = False
        self.iterations += snes.getIterationNumber()
        needless = 1 - self._convergence.fewest_iterations / max(snes.getIterationNumber(), 1)
        self._spare += max(needless, 0) * snes.getLinearSolveIterations()
        self.linear_iterations += snes.getLinearSolveIterations()
        if (reason := snes.getConvergedReason()) <= 0:
            self._jacobian_of = None
            name = next(key for key, value in vars(Reason).items() if value == reason)
            raise self._failure(f"Newton's method did not converge ({name})")

    def _assemble(self, natural: Array | None) -> None:
        self._linear.assemble(self._equations, self._closed, natural)
        self._snes.setJacobian(self._jacobian, self._linear.matrix, self._linear.preconditioner)
        self._jacobian_of = (self._equations, self._following, float(self.problem.step.weight))
        self._fresh, self._assembled_here, self._spare = True, True, 0
        self._convergence.renewed()

    def _evaluate(self, array: Array) -> None:
        self._solution = self.problem.prescribed.follow(array.copy()) if self._following else array
        self.unknowns.write(self.unknowns.new, self._solution)
        self._residual = self._equations.residual()
        self._free_residual = np.where(
            self._closed, 0, self.problem.constraints.gathered(self._residual)
        )

    def _function(self, snes: PETSc.SNES, scaled: PETSc.Vec, result: PETSc.Vec) -> None:
        if not self._evaluated_guess:
            update = np.where(self._closed, 0, scaled.array_r * self._linear.columns)
            self._evaluate(self._guess + self.problem.constraints.tied(update))
        self._evaluated_guess = False
        result.array[:] = self._free_residual * self._linear.rows

    def _jacobian(self, snes: PETSc.SNES, *_: Any) -> None:
        iteration = snes.getIterationNumber()
        if iteration > 0:
            self._fresh = False
            if self._refresh or self._careful or (self._lag > 0 and iteration % self._lag == 0):
                self._assemble(None)

    def _test(self, snes: PETSc.SNES, iteration: int, norms: tuple[float, float, float]) -> int:
        residual, largest = norms[2], self.unknowns.largest
        if iteration == 0:
            self._first_norm = residual
            return Reason.CONVERGED_ITERATING
        verdict = self._convergence.judge(
            update=largest(self._solution - self._previous),
            left=largest(self._free_residual * self._linear.rows) * self._linear.sizes,
            change=largest(self._solution - self._old),
            size=largest(self._solution),
            natural=self._linear.sizes,
            fresh=self._fresh,
        )
        self._previous = self._solution
        self._refresh = verdict is Verdict.REFRESH
        if self._refresh and self._assembled_here and self._accelerate():
            self._refresh = False
        relative, absolute, *_ = snes.getTolerances()
        if verdict is Verdict.CONVERGED or residual <= max(relative * self._first_norm, absolute):
            return Reason.CONVERGED_SNORM_RELATIVE
        return Reason.DIVERGED_DTOL if verdict is Verdict.DIVERGED else Reason.CONVERGED_ITERATING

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
        return StepFailure(f"{cause}; the balance of {name} is furthest off, at {place}")


def _last_line(error: PETSc.Error) -> str:
    lines = [line.partition("] ")[2] for line in str(error).splitlines() if " at /" not in line]
    return " ".join(filter(None, lines)) or str(error)
