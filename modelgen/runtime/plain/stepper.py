"""The time loop of a generated `Solver`."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.errors import CaseError, ModelWarning, SolveError
from modelgen.runtime.forms import Forms
from modelgen.runtime.parallel import anywhere, largest
from modelgen.runtime.plain.arguments import Arguments
from modelgen.runtime.plain.checks import check_parameters
from modelgen.runtime.plain.equations import Equations, NotSolved
from modelgen.runtime.plain.jumps import Watch
from modelgen.runtime.plain.levels import Levels
from modelgen.runtime.plain.ringing import Ringing
from modelgen.runtime.plain.semidiscrete import semidiscrete
from modelgen.runtime.plain.shown import Shown
from modelgen.runtime.plain.start import set_initial
from modelgen.runtime.plain.steady import check_open, warn_if_shut
from modelgen.runtime.plain.supplies import wall_kinds
from modelgen.runtime.plain.values import Spans
from modelgen.runtime.rannacher import DAMPED_AFTER_JUMP, FAST_DECAY, LARGEST_RATIO, SUBSTEPS
from modelgen.runtime.wall_terms import WallTerm

# A sub-step that fails is halved this often.
MOST_HALVINGS = 10


class Stepper(ABC):
    """Solves for the start, and then takes one step at a time.

    `fields` has each unknown's Function, at the `time` that has been reached. A centred scheme
    would ring for ever after a jump, so the steps after one are made of backward Euler's.
    """

    def __init__(
        self,
        given: Arguments,
        spaces: Mapping[str, Any],
        solver_parameters: Mapping[str, Any] | None,
    ) -> None:
        self._given, self.layered = given, given.layered
        self._levels = levels = Levels(given, spaces)
        self.fields: Mapping[str, fd.Function] = dict(levels.fields)
        check_parameters(given, levels.parameters)
        self._start = set_initial(levels)
        self._equations = equations = Equations(self, levels, solver_parameters)
        self.walls = wall_kinds(levels, equations.prescribed)
        # Where nothing has a history, the equations are best taken at the end of each step.
        self._scheme = given.scheme if given.layout.evolving else "bdf2"
        self._regular = "implicit" if self._scheme == "bdf2" else self._scheme
        self._backward = "exact" if given.projections else "implicit"
        self._steps: list[float] = []
        self._smooth, self._to_damp, self._latest = 1, 0, None
        self._find_start()
        equations.supplies.acting.assign(1.0)

        self._shown, self._ringing = Shown(levels), Ringing(levels)
        self.fields = {**self.fields, **self._shown.parts}
        levels.copy(levels.fields, levels.last)
        self._parameters = [Watch(value, given.space.dx) for value in given.parameters.values()]
        self._watches = [*self._parameters, *equations.prescribed.watches]
        self._watches += [supply.watch for supply in equations.supplies.all]
        self._left = self._data()

    @property
    def time(self) -> float:
        """The time that the steps have reached."""
        return math.fsum(self._steps)

    @property
    def solver(self) -> Any:
        """The NonlinearVariationalSolver of the last step, or before any, that of the scheme."""
        if self._latest is None:
            dt = self._given.step_size()
            self._take(0.0, dt, 1 / dt, 1 if self._scheme == "bdf2" else 1 / 2)
            return self._equations.prepared(self._regular).solver
        return self._latest

    @abstractmethod
    def terms(self, forms: Forms, supplies: list[WallTerm], parameters: Any) -> list[WallTerm]:
        """All that enters the balances: these supplies, and what the derivation adds to them."""

    @abstractmethod
    def variational_solver(self, *arguments: Any) -> Any:
        """The solver for a residual."""

    def step(self) -> None:
        """Take one step. If that raises an error, the fields and the time stay as they were."""
        levels, start, dt = self._levels, self.time, self._given.step_size()
        end = math.fsum([*self._steps, dt])
        if self._jumps(start, dt):
            self._smooth, self._to_damp = 0, DAMPED_AFTER_JUMP
        courses = {watch.course(start, end) for watch in self._watches}
        if "jumps" in courses:
            self._smooth, self._to_damp = 0, DAMPED_AFTER_JUMP + 1
        is_rough = "rough" in courses
        if self._scheme == "bdf2":
            is_rough = self._smooth < 2 or dt > LARGEST_RATIO * self._steps[-1]
        levels.copy(levels.last, levels.older)
        levels.copy(levels.fields, levels.last)
        try:
            is_done = not (self._to_damp or is_rough) and self._regular_step(start, end)
            outruns = not is_done and self._damped(start, end)
        except (SolveError, CaseError) as error:
            levels.copy(levels.last, levels.fields)
            levels.copy(levels.older, levels.last)
            kind = CaseError if isinstance(error, CaseError) else SolveError
            raise kind(f"the step from t = {start:.8g} failed: {error}") from error
        if self._to_damp > 1 or not outruns:
            self._to_damp = max(self._to_damp - 1, 0)
        self._steps.append(dt)
        self._smooth += 1
        is_centred = is_done and self._scheme != "bdf2"
        # A flux is shown with the material of the step's end.
        for watch in self._parameters:
            watch.given.take(watch.before(end, dt))
        self._shown.update((start + end) / 2 if is_centred else end, end, dt)
        for watch in self._watches:
            watch.remember(end)
        self._left = self._data()
        self._ringing.follow(is_centred)

    def value(self, name: str) -> Any:
        """A UFL expression for an unknown, a density, a potential, `p`, a stress or a flux.

        It follows the steps. After a loaded or a steady start, the displacement counts from that.
        """
        return self._shown.value(name)

    def semidiscrete(self, time: Any, derivative: Any) -> tuple[Any, fd.Function, list[Any]]:
        """The form with time left continuous, its unknown, and its Dirichlet conditions.

        `derivative` gives the time derivative of a UFL expression, and `time` is a Constant. The
        unknown starts as a copy of the `fields`, and has them in their order.
        """
        return semidiscrete(self._equations, time, derivative)

    def _find_start(self) -> None:
        given, equations, levels = self._given, self._equations, self._levels
        for past in (levels.old, levels.older):
            levels.copy(levels.fields, past)
        equations.damping.assign(1.0)
        equations.supplies.centre.assign(1.0)
        equations.supplies.acting.assign(float(given.start != "unloaded"))
        try:
            if given.start != "steady":
                equations.solve_start(self._backward, self._start)
                return
            check_open(equations.supplies, self.walls)
            equations.prescribed.take(0.0, 0.0, 0.0)
            equations.solve(self._backward)
            warn_if_shut(equations.supplies, self.walls)
        except SolveError as error:
            sought = "steady state" if given.start == "steady" else "initial equilibrium"
            raise SolveError(f"no {sought} was found: {error}") from error

    def _data(self) -> list[Any]:
        return [field.dat.data_ro.copy() for field in self._levels.fields.values()]

    def _jumps(self, time: float, dt: float) -> bool:
        given, equations = self._given, self._equations
        moved = not all(map(np.array_equal, self._left, self._data()))
        jumps = [watch.jumps(time, dt) for watch in self._watches]
        self._is_new_material = any(jumps[: len(self._parameters)])
        if (found := any(jumps) or anywhere(given.mesh.comm, moved)) or self._steps:
            return found
        # What the start solved for is not known to fit the walls.
        solved = self._start.implied or given.layout.named("field")
        unknown = given.layout.multipliers or given.layout.is_mixed or (solved and given.initial)
        sudden = equations.prescribed.start_suddenly(time, dt)
        return bool(unknown) or sudden or equations.supplies.start_suddenly(dt)

    def _regular_step(self, start: float, end: float) -> bool:
        """A step of the scheme itself. False if that fails."""
        dt = end - start
        if self._scheme == "bdf2":
            before = self._steps[-1]
            ratio = dt / before
            weight, lag = (1 + 2 * ratio) / (1 + ratio) / dt, ratio**2 / (1 + ratio) / dt
            self._take(start, end, weight, 1, earlier=[(-lag, start - before, start)])
        else:
            self._take(start, end, 1 / dt, 1 / 2, self._given.stabilization)
        try:
            self._solve(self._regular)
        except NotSolved as error:
            warnings.warn(
                f"a step failed ({error}), and shorter ones of first order took its place; "
                "a smaller dt would keep the scheme's own order",
                ModelWarning,
                stacklevel=3,
            )
            return False
        return True

    def _damped(self, start: float, end: float) -> bool:
        """Backward Euler sub-steps. True if the transient would still outrun a centred step.

        The stabilization is a viscosity, so a step that hands over to that scheme needs the same.
        """
        plain = self._scheme == "bdf2" or not self._smooth
        lag = 0 if plain else self._given.stabilization * (end - start)
        levels, comm, names = self._levels, self._given.mesh.comm, self._given.layout.evolving

        def moved(since: Mapping[str, fd.Function]) -> Any:
            return largest(
                comm, [levels.fields[n].dat.data_ro - since[n].dat.data_ro for n in names]
            )

        def substep(first: float, last: float, halvings: int) -> Any:
            for watch in self._watches:
                if (jump := watch.jump_within(first, last)) is not None:
                    return substep(first, jump, halvings) + substep(jump, last, halvings)
            self._take(first, last, 1 / (last - first), 1, lag / (last - first), damping=1)
            try:
                self._solve(self._backward)
            except NotSolved:
                if halvings == MOST_HALVINGS:
                    raise
                middle = (first + last) / 2
                return substep(first, middle, halvings + 1) + substep(middle, last, halvings + 1)
            return moved(levels.old)

        times = np.linspace(start, end, SUBSTEPS + 1).tolist()
        changes = [substep(first, last, 0) for first, last in pairwise(times)]
        sizes = largest(comm, [levels.fields[name].dat.data_ro for name in names])
        noise, late = 1e-8 * moved(self._shown.origin) + 1e-14 * sizes, changes[-1]
        return bool(((late < FAST_DECAY * changes[-3]) & (late > noise)).any())

    def _take(
        self,
        start: float,
        end: float,
        weight: float,
        share: float,
        stabilization: float = 0,
        damping: float = 0,
        earlier: Spans = (),
    ) -> None:
        """Set the scheme's coefficients, and take the data at a share of the step."""
        equations, dt = self._equations, end - start
        time = end if share == 1 else start + share * dt
        equations.weight.assign(float(weight))
        equations.lag.assign(-earlier[0][0] if earlier else 0.0)
        equations.stabilization.assign(float(stabilization))
        equations.damping.assign(float(damping))
        equations.supplies.centre.assign(float(share))
        for watch in self._parameters:
            watch.given.take(watch.before(time, dt))
        equations.supplies.take(time, [(weight, start, end), *earlier], dt)
        equations.prescribed.take(end, time, dt)

    def _solve(self, scheme: str) -> None:
        given, levels = self._given, self._levels
        if self._is_new_material or any(value.is_timed for value in given.parameters.values()):
            check_parameters(given, levels.parameters)
        levels.copy(levels.fields, levels.old)
        try:
            self._latest = self._equations.solve(scheme)
        except NotSolved:
            levels.copy(levels.old, levels.fields)
            raise
