"""One step in time, by the case's scheme or by a few damped sub-steps."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise

import numpy as np

from modelgen.errors import CaseError, SolveError
from modelgen.runtime.equations.residual import Equations
from modelgen.runtime.nonlinear.newton import Newton
from modelgen.runtime.nonlinear.snes import StepFailure
from modelgen.runtime.parallel import Array, Mask
from modelgen.runtime.rannacher import SUBSTEPS
from modelgen.runtime.setup.conditions.timing import Timing
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.setup.ranges import out_of_range
from modelgen.runtime.stabilization.limiter import Limiter
from modelgen.runtime.stepping.drying import Drying
from modelgen.runtime.stepping.events import Events
from modelgen.runtime.stepping.ledger import Ledger
from modelgen.runtime.stepping.ledger_integrals import LedgerIntegrals
from modelgen.runtime.stepping.prediction import Level, predict
from modelgen.runtime.stepping.sites import Forces, Sites
from modelgen.runtime.stepping.spreading import Spreader
from modelgen.runtime.stepping.start import find_start

FREE_BODY = (
    "the body is free to move rigidly, and the forces on it do not balance; "
    'hold it with "fixed" or "roller" on enough walls'
)


@dataclass(frozen=True)
class Outcome:
    """A step that was solved. `inner` are the sub-steps that led to it, if it was damped.

    `forces` are at the level's centre.
    """

    level: Level
    ledger: Ledger
    inner: list[Array] = field(default_factory=list)
    stabilization: float = 0
    forces: Forces | None = None


class Stepper:
    """Takes steps from given levels within one stage, and keeps no state of the run.

    `offsets` are added to the prescribed values. Lumping `moves_back` what it moved, as it fades.
    """

    def __init__(
        self,
        problem: Problem,
        events: Events,
        lumped: bool,
        offsets: Array,
        moves_back: bool = True,
    ) -> None:
        self.problem, self.unknowns, self.events = problem, problem.unknowns, events
        # Where nothing has a history, the equations are best taken at the end of each step.
        self.scheme = problem.case.time.scheme if self.unknowns.evolving else "bdf2"
        self.newton, self._moves_back = Newton(problem), moves_back
        self.equations = cache(lambda scheme: Equations(problem, scheme, lumped))
        self.sites, self._offsets = Sites(problem), offsets
        self._at_start = Timing(0.0, bare=problem.case.start == "unloaded")
        self._spreader = Spreader(problem)
        self._drying = [
            Drying(problem, name)
            for name in self.unknowns.saturating
            if name in self.unknowns.local.fields
        ]
        self._limiter = Limiter(problem)
        limited = bool(self._limiter)
        self._integrals = cache(lambda equations: LedgerIntegrals(equations, self.sites, limited))
        self._backward = "exact" if problem.module.projections else "implicit"
        self._regular = "implicit" if self.scheme == "bdf2" else self.scheme

    @property
    def iterations(self) -> int:
        return self.newton.iterations

    def solve(self, values: Array, weight: float, held: Mask | None) -> tuple[Array, Array]:
        """A backward step with the data of t = 0, as the start takes them."""
        equations = self.equations(self._backward)
        values = values if held is None else equations.levelled(values)
        self._prepare(self._at_start, [values, values], weight, damping=1)
        guess = self.problem.prescribed.impose(values) if held is None else values
        return self._solve(equations, [guess], held)

    def is_steady(self, values: Array, weight: float, first: Array) -> bool:
        """Whether such a step closes the balances with no change."""
        size = self.unknowns.size
        return self.newton.is_steady(self._resting(values, weight), values[:size], first[:size])

    def supplied(self, values: Array) -> Array:
        """What the supplies add to each row's residual."""
        return self._resting(values, 0).supplied_at(values[: self.unknowns.size])

    @contextmanager
    def adding(self, rows: Array) -> Iterator[None]:
        """Meanwhile, the residuals of such steps have these added."""
        parts = self.equations(self._backward).parts
        parts["added"] = rows
        try:
            yield
        finally:
            del parts["added"]

    def _resting(self, values: Array, weight: float) -> Equations:
        self._prepare(self._at_start, [values, values], weight, damping=1)
        self.unknowns.write(self.unknowns.new, values)
        return self.equations(self._backward)

    def start(self) -> tuple[Outcome, bool]:
        """The initial state, and whether it would stay at rest if nothing acted on it."""
        problem, unknowns, equations, forces = self.problem, self.unknowns, self.equations, None
        unknowns.write(unknowns.new, problem.initial)
        values, residual, at_rest = find_start(problem, self)
        amounts: dict[str, float] = {}
        if residual is not None:
            if self.newton.pins_bear_force():
                raise CaseError(f"boundary: {FREE_BODY}")
            reactions = equations(self._backward).supplies.reactions(residual)
            forces, amounts = self.sites.forces(0.0, *reactions), self.sites.held(*reactions)
        self._prepare(self._at_start, [values, values], weight=0)
        unknowns.write(unknowns.new, values)
        totals = self._integrals(self.equations(self._regular)).totals()
        if not np.isfinite(list(totals.values())).all():
            raise CaseError("initial: the energy of the initial state is not finite")
        ledger = Ledger(totals, totals["energy"], follows_walls=True).holding(amounts, 0.0, 0.0)
        return Outcome(Level(0.0, values, 0.0), ledger, forces=forces), at_rest

    def reactions(self) -> Array:
        """What the prescribed values supplied at the start."""
        equations = self.equations(self._backward)
        return equations.supplies.reactions(equations.balances)[0]

    def regular(
        self, levels: list[Level], ledger: Ledger, end: float, stabilization: float
    ) -> Outcome:
        """A step of the case's scheme. Raises `Overshoot` if it should be a damped one."""
        last, earlier = levels[-1], levels[-2:][0]
        dt = end - last.time
        if self.scheme == "bdf2":
            ratio = dt / (last.time - earlier.time)
            weight, lag = (1 + 2 * ratio) / (1 + ratio) / dt, ratio**2 / (1 + ratio) / dt
            centre, stabilization = end, 0
            spans = ((weight, last.time, end), (-lag, earlier.time, last.time))
            timing = Timing(self.events.up_to(end), spans)
            self._prepare(timing, [last.values, earlier.values], weight, lag)
        else:
            centre = last.time + dt / 2
            timing = Timing(centre, ((1 / dt, last.time, end),))
            self._prepare(timing, [last.values], 1 / dt, stabilization=stabilization)
        sources_at = centre + stabilization * dt / 2
        guesses = [predict(self.unknowns, levels, end), last.values]
        values, ledger, residual = self._advance(
            self._regular, guesses, ledger, (last.time, end), sources_at
        )
        forces = self._forces(self._regular, centre, residual)
        return Outcome(Level(end, values, centre), ledger, [], stabilization, forces)

    def damped(self, last: Level, ledger: Ledger, end: float, stabilization: float) -> Outcome:
        """Backward Euler sub-steps, which leave nothing for a centred scheme to ring with.

        The stabilization acts as a viscosity. A damped step that hands over to the centred scheme
        needs the same one, or else that scheme would start off its own solution, and ring.
        """
        dt, inner, before = (end - last.time) / SUBSTEPS, [last.values], ledger
        times, shift = np.linspace(last.time, end, SUBSTEPS + 1).tolist(), SUBSTEPS * stabilization
        for count, (start, time) in enumerate(pairwise(times), 1):
            timing = Timing(self.events.up_to(time), ((1 / dt, start, time),))
            self._prepare(timing, inner[-1:], 1 / dt, stabilization=shift, damping=1)
            # The first sub-step may hold a jump, so its change is not carried on.
            guesses = [2 * inner[-1] - inner[-2], inner[-1]] if count > 2 else inner[-1:]
            values, ledger, residual = self._advance(
                self._backward, guesses, ledger, (start, time), time
            )
            inner.append(values)
        forces = self._forces(self._backward, end, residual)
        return Outcome(Level(end, inner[-1], end), ledger.since(before), inner, forces=forces)

    def _forces(self, scheme: str, time: float, residual: Array) -> Forces | None:
        return self.sites.forces(time, *self.equations(scheme).supplies.reactions(residual))

    def _prepare(
        self,
        timing: Timing,
        past: list[Array],
        weight: float,
        lag: float = 0,
        stabilization: float = 0,
        damping: float = 0,
    ) -> None:
        step, unknowns, self._past = self.problem.step, self.unknowns, past
        for function, values in zip((unknowns.old, unknowns.older), past, strict=False):
            unknowns.write(function, values)
        step.weight.assign(weight)
        step.lag.assign(lag)
        step.stabilization.assign(stabilization)
        step.damping.assign(damping)
        centre = 1 if damping or self.scheme == "bdf2" else 1 / 2
        # A spring lags with the skeleton, or else a body that it alone holds would ring.
        self.problem.names.take_at(centre, centre + stabilization / 2)
        self.problem.set_time(timing)
        self.problem.exact_time.assign(timing.time)
        if timing.spans and not self.problem.case.time.lumping:
            times = [timing.spans[0][2], *(start for _, start, _ in timing.spans)]
            times = times if self._moves_back else times[:1] * 3
            for elapsed, time in zip(self.problem.since_jump, times, strict=False):
                elapsed.assign(max(time - self.events.last_jump(times[0]), 0))

    def _advance(
        self,
        scheme: str,
        guesses: list[Array],
        ledger: Ledger,
        span: tuple[float, float],
        sources_at: float,
    ) -> tuple[Array, Ledger, Array]:
        problem, equations, size = self.problem, self.equations(scheme), self.unknowns.size
        start, end = span
        try:
            problem.prescribed.set_time(self.events.up_to(end), float(problem.data.time))
            imposed = [problem.prescribed.impose(guess[:size]) + self._offsets for guess in guesses]
        except CaseError as error:
            raise StepFailure(str(error)) from None
        problem.exact_time.assign(sources_at)
        problem.end_time.assign(end)
        equations.parts.pop("limited", None)
        values, residual = self._solve(equations, imposed, foreseen=guesses)
        if limited := self._limiter.limit(equations, values, self._past, end - start):
            equations.parts["limited"] = limited.supply
            values, residual = self._solve(equations, [limited.values, values])
        if self.newton.pins_bear_force():
            raise SolveError(FREE_BODY)
        weight, lag, (old, *older) = float(problem.step.weight), float(problem.step.lag), self._past
        rates = weight * (values - old) - (lag * (old - older[0]) if lag else 0)
        measured = self._integrals(equations).read(residual, rates)
        if broken := [name for name, value in measured.items() if not np.isfinite(value)]:
            raise StepFailure(f"the fields have left the range where '{broken[0]}' is finite")
        held = {name: measured.pop(name) for name in self.sites.held_columns}
        ledger = ledger.after(measured, weight, lag).holding(held, float(problem.data.time), end)
        return values, ledger, residual

    def _solve(
        self,
        equations: Equations,
        guesses: list[Array],
        held: Mask | None = None,
        foreseen: list[Array] | None = None,
    ) -> tuple[Array, Array]:
        """Solve from the first guess, and if that fails, carefully from the last.

        `foreseen` are the guesses before the walls' values were put in.
        """

        def attempt(index: int, careful: bool) -> tuple[Array, Array]:
            unknowns, guess = self.unknowns, guesses[index]
            if foreseen:
                guess = self._spreader.spread(guess, foreseen[index], equations.ties)
            unknowns.write(unknowns.new, self._past[0])
            equations.begin(guess, held)
            values = self.newton.solve(equations, guess[: unknowns.size], held, careful)
            values, residual = unknowns.with_local(values), equations.balances
            equations.level_pins.check(values, self.problem.constraints.gathered(residual))
            for drying in self._drying if held is None else ():
                drying.check(equations)
            if fault := out_of_range(self.unknowns, values):
                raise StepFailure(fault)
            return values, residual

        try:
            return attempt(0, careful=False)
        except StepFailure:
            return attempt(-1, careful=True)
