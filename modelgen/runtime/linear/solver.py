"""One preset's linear solver, and how it adapts over a run."""

import math
from typing import Any

from firedrake.petsc import PETSc

from modelgen.runtime.linear.factors import use_symmetric_factors
from modelgen.runtime.linear.krylov_tolerance import KrylovTolerance
from modelgen.runtime.linear.presets import affordable_factorizations
from modelgen.runtime.linear.system import LinearSystem
from modelgen.runtime.setup.problem import Problem

PC_FAILED = PETSc.KSP.ConvergedReason.DIVERGED_PCSETUP_FAILED
# What a Jacobian costs in linear iterations. That is less if the solid's factors are kept.
JACOBIAN_COST = {False: 30, True: 10}
# Symmetric factors make an iteration this many times cheaper beside a Jacobian.
QUICKER_ITERATIONS = 2.5
ACCELERATED_TOLERANCE = 1e-4


class LinearSolver:
    """Sets up a KSP that has its `options`. One that `is_users` gets no factors of ours."""

    def __init__(
        self, problem: Problem, ksp: PETSc.KSP, preset: str, options: dict[str, Any], is_users: bool
    ) -> None:
        self._ksp, self.system = ksp, LinearSystem(problem, ksp, options)
        self._factors = None if is_users else use_symmetric_factors(problem, ksp, preset)
        is_inexact = preset == "fieldsplit" and not is_users
        self._tolerance = KrylovTolerance(ksp.getTolerances()[0]) if is_inexact else None
        self._keeps_solid = any("reuse_preconditioner" in key for key in options)
        self._is_accelerated = False
        self._affordable = affordable_factorizations(problem) if preset == "direct" else math.inf

    @property
    def inaccuracy(self) -> float:
        """The share of an error that rounded factors may leave."""
        return self._factors.inaccuracy if self._factors else 0.0

    @property
    def jacobian_cost(self) -> float:
        quicker = QUICKER_ITERATIONS if self._factors and self._factors.symmetric else 1
        return JACOBIAN_COST[self._keeps_solid] * quicker

    @property
    def is_spoilt(self) -> bool:
        """A preconditioner that has failed, or one within it, would fail at every later try too."""
        return bool(self._ksp.getConvergedReason() == PC_FAILED)

    @property
    def is_on_trial(self) -> bool:
        """Whether its factors are only worth having while they are few, and symmetric."""
        return self._affordable < math.inf

    @property
    def may_factor(self) -> bool:
        return self._factors is not None and self._affordable > 0

    def factor(self) -> bool:
        """Factor the last matrix now. False if symmetric factors do not suit it."""
        self._ksp.getPC().setOperators(self.system.matrix)
        self._ksp.getPC().setUp()
        self._affordable -= 1
        return bool(self._factors and self._factors.symmetric)

    def accelerate(self) -> bool:
        """Put GMRES around a block solve that converges slowly. False if there is none."""
        if (self._ksp.getType(), self._ksp.getPC().getType()) != ("preonly", "fieldsplit"):
            return False
        # The flexible kind applies the blocks once less in each solve.
        self._ksp.setType("fgmres")
        self._ksp.setTolerances(rtol=ACCELERATED_TOLERANCE)
        self._is_accelerated = True
        return True

    def adapt(self, updates: list[float], linear_iterations: int) -> float:
        """After a solve with these updates. Returns how many times looser the next will be."""
        if self._is_accelerated and linear_iterations <= len(updates):
            self._ksp.setType("preonly")
            self._is_accelerated = False
        if not (self._tolerance and updates):
            return 1.0
        before = self._tolerance.tolerance
        self._tolerance.learn(updates[0], len(updates), linear_iterations)
        self._ksp.setTolerances(rtol=self._tolerance.tolerance)
        return self._tolerance.tolerance / before
