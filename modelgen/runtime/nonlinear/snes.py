"""PETSc's nonlinear solver, with the options of one run."""

import itertools
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np
from firedrake.petsc import PETSc

from modelgen.case.petsc_options import PRINTING, heeded, laid_over
from modelgen.errors import CaseError, ModelWarning
from modelgen.runtime.linear.presets import preset_options
from modelgen.runtime.parallel import Array, anywhere
from modelgen.runtime.setup.problem import Problem

# With no other option of SNES than these, each iteration is along Newton's update.
STILL_NEWTON = re.compile(r"snes_(type|max_it|max_funcs|stol|lag_jacobian|linesearch_.*)")
_serial_numbers = itertools.count()


class StepFailure(Exception):
    """A step could not be taken. The message gives the cause, the field and the place."""


class Snes:
    """A SNES under a prefix of its own. `given` are the user's options that change what it does."""

    def __init__(self, problem: Problem, preset: str, function: Callable[..., None]) -> None:
        self.petsc = snes = PETSc.SNES().create(problem.comm)
        self._comm = problem.comm
        snes.setOptionsPrefix(f"modelgen_{next(_serial_numbers)}_")
        self._database = PETSc.Options(snes.getOptionsPrefix())
        # PETSC_OPTIONS may have put some there.
        self._own = heeded(self._database.getAll() | dict(problem.case.petsc))
        self.given = [key for key in self._own if not PRINTING.search(key)]
        self.options = laid_over(preset_options(problem, preset), self._own)
        self.lag = int(self.options.pop("snes_lag_jacobian", 1))
        for key in self._database.getAll():
            del self._database[key]
        for key, value in ({"snes_max_funcs": 10**6} | self.options).items():
            self._database[key] = value
        self._vector = PETSc.Vec().createMPI((problem.unknowns.size, None), comm=problem.comm)
        snes.setFunction(function, self._vector.duplicate())
        with self.refusing():
            snes.setFromOptions()

    @property
    def is_newton(self) -> bool:
        """Whether its updates are Newton's, as far as its linear solver goes."""
        own = [key for key in self.given if key.startswith(("snes_", "npc_"))]
        return self.petsc.getType() == "newtonls" and all(map(STILL_NEWTON.fullmatch, own))

    @property
    def is_plain(self) -> bool:
        """Whether, besides that, its linear solver is the preset's."""
        return self.is_newton and all(key.startswith("snes_") for key in self.given)

    @property
    def uses_jacobian(self) -> bool:
        """False for methods such as Anderson's, which only combine residuals."""
        solves = self.petsc.getType().startswith(("newton", "vinewton", "ksp"))
        return solves or self.petsc.hasNPC() or "jacobian" in self.options.values()

    @property
    def blame(self) -> str:
        """The end of a message about a failure, if the user's options may be its cause."""
        return f". Try without solver.petsc's {', '.join(self.given)}" * bool(self.given)

    @contextmanager
    def refusing(self) -> Iterator[None]:
        """Report an error of PETSc's as a fault of the options."""
        try:
            yield
        except PETSc.Error as error:
            raise CaseError(f"solver.petsc: {_last_line(error)}{self.blame}") from None

    def solve(self, judge: Callable[[Array], int]) -> tuple[int, int]:
        """Iterate from zero, until `judge` gives a reason to stop at a point, or PETSc fails.

        Returns that reason, and the number of linear iterations.
        """
        reasons, linear_iterations, judged = list[int](), 0, np.zeros(0)

        def test(_: PETSc.SNES, iteration: int, norms: object) -> int:
            nonlocal judged
            if iteration:
                judged = self._vector.array_r.copy()
                reasons.append(judge(judged))
            return reasons[-1] if iteration else 0

        self.petsc.setConvergenceTest(test)
        self._vector.zeroEntries()
        while len(reasons) < self.petsc.max_it:
            reason = self._iterate()
            linear_iterations += self.petsc.getLinearSolveIterations()
            # Some methods stop of their own accord, solved or not. They go on from where they are.
            moved = anywhere(self._comm, not np.array_equal(judged, self._vector.array_r))
            if reason > 0 and (moved or not any(reasons[-1:])):
                reason = test(self.petsc, 1, None)
            if reason:
                return reason, linear_iterations
        return PETSc.SNES.ConvergedReason.DIVERGED_MAX_IT, linear_iterations

    def _iterate(self) -> int:
        try:
            self.petsc.solve(None, self._vector)
        except PETSc.Error as error:
            # PETSc wraps what the callbacks raise.
            if isinstance(error.__cause__, CaseError):
                raise StepFailure(str(error.__cause__)) from None
            if error.__cause__ and not isinstance(error.__cause__, PETSc.Error):
                raise error.__cause__ from None
            raise StepFailure(f"PETSc failed: {_last_line(error)}{self.blame}") from None
        return int(self.petsc.getConvergedReason())

    def close(self, has_solved: bool) -> None:
        """Free PETSc's objects, and say which of the user's options it never looked at."""
        unused = [key for key in self._own if key in self.options and not self._database.used(key)]
        if unused and has_solved and self.petsc.comm.rank == 0:
            warnings.warn(f"solver.petsc: PETSc did not use {', '.join(unused)}", ModelWarning, 2)
        # After an error of its own, PETSc may refuse. That first error is the one to report.
        with suppress(PETSc.Error):
            self.petsc.destroy()
        for key in self._database.getAll():
            del self._database[key]


def _last_line(error: PETSc.Error) -> str:
    lines = [line.partition("] ")[2] for line in str(error).splitlines() if " at /" not in line]
    return (" ".join(filter(None, lines)) or str(error)).rstrip(". ")
