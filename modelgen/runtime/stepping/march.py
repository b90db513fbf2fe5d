"""The state of a run, and how it moves on by one accepted step."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from modelgen.errors import CaseError, SolveError
from modelgen.runtime.nonlinear.snes import StepFailure
from modelgen.runtime.parallel import Array, anywhere
from modelgen.runtime.rannacher import DAMPED_AFTER_JUMP, FAST_DECAY, LARGEST_RATIO
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.stabilization.limiter import Overshoot
from modelgen.runtime.stepping.anchors import hold_in_place, needed_anchors, offsets
from modelgen.runtime.stepping.events import Events
from modelgen.runtime.stepping.ledger import Ledger
from modelgen.runtime.stepping.moved_walls import MovedWalls
from modelgen.runtime.stepping.pacing import MOST_HELD_BACK, SHORTEST, Pace, Pacer
from modelgen.runtime.stepping.prediction import MEMORY, PARABOLA, Level
from modelgen.runtime.stepping.sites import Forces
from modelgen.runtime.stepping.stepper import Outcome, Stepper

# Runs whose step is more than this share of their length are damped throughout.
COARSE = 0.21


@dataclass
class State:
    """All that a run needs in order to go on.

    `smooth` counts the levels since the data last jumped. `first_end` and `lumped` stay as the
    run began, even if it is resumed with a later end. `anchors` are the states in which some
    stages began. `forces` are those at the last level's centre, and at its end.
    `before_jump` is what lumping counts from. A run that began without it goes on without.
    """

    step: int
    levels: list[Level]
    smooth: int
    damped_steps_left: int
    origin: Array
    ledger: Ledger
    pace: Pace
    first_end: float
    lumped: bool
    stage: int = 0
    anchors: dict[int, Array] = field(default_factory=dict)
    forces: list[Forces] = field(default_factory=list)
    before_jump: Array | None = None

    @property
    def time(self) -> float:
        return self.levels[-1].time


class March:
    """Moves a state towards the end of its case."""

    def __init__(self, problem: Problem, landings: list[float], state: State | None = None) -> None:
        self.problem, self.time = problem, problem.case.time
        self.events = events = Events(problem)
        lumped = state.lumped if state else self._needs_lumping()
        self._spent, resumed = np.zeros(2, dtype=int), state is not None
        moved = MovedWalls(problem)
        if state is None:
            start, at_rest = self._start(moved, lumped)
            levels, origin = [start.level], start.level.values
            pace = Pace(driven=at_rest and 0.0 not in events.jumps)
            state = State(0, levels, 1, 0, origin, start.ledger, pace, self.time.end, lumped)
            state.forces = [start.forces] * 2 if start.forces else []
            state.before_jump = origin if lumped else None
            state.anchors = {0: origin} if moved.are_out(origin) else {}
        self.state = state
        if problem.datum is not None and (u := problem.displacement):
            problem.datum.dat.data_wo.reshape(-1)[:] = state.origin[problem.unknowns.slices[u]]
        if state.before_jump is not None:
            problem.unknowns.write(problem.before_jump, state.before_jump)
        if resumed or moved:
            self._enter_stage()
        self._automatic = self.time.step is None
        self._has_default_stabilization = (
            self.time.stabilization.text == "dt / end" and self.time.scheme != "bdf2"
        )
        stops = [*landings, *events.jumps, *(events.kinks if self._automatic else ())]
        viscous = not isinstance(problem.storage.viscosity, int)
        self.pacer = Pacer(self.time, self._distinct(stops), problem.unknowns, viscous, state.pace)
        if self.time.step:
            events.warn_of_missed_pulses(self.time.step, stops)

    @property
    def finished(self) -> bool:
        return self.state.time >= self.time.end

    @property
    def is_at_jump(self) -> bool:
        return self._is_now(self.events.jumps)

    @property
    def iterations(self) -> Array:
        """How many of Newton's iterations, and how many linear ones, there have been."""
        newton = self.stepper.newton
        return self._spent + np.array([newton.iterations, newton.linear_iterations])

    def close(self) -> None:
        self.stepper.newton.close()

    def advance(self) -> None:
        """Take one step, retrying it smaller if it fails or is too inaccurate."""
        state = self.state
        if self._is_now([stage.start for stage in self.problem.case.stages[state.stage + 1 :][:1]]):
            self._retire_stepper()
            state.stage += 1
            state.anchors[state.stage] = state.levels[-1].values
            self._enter_stage()
        if self.is_at_jump:
            state.smooth, state.damped_steps_left = 0, DAMPED_AFTER_JUMP
            if state.before_jump is not None:
                state.before_jump = state.levels[-1].values
                self.problem.unknowns.write(self.problem.before_jump, state.before_jump)
            self.pacer.restart()
        elif self._automatic and self._is_now(self.events.kinks):
            state.smooth = 1
            self.pacer.restart()
        elif state.pace.held_back >= MOST_HELD_BACK:
            # Without the earlier levels, the next steps are damped.
            state.smooth = 1
        while True:
            end = self._next_time()
            try:
                outcome = self._attempt(end)
            except StepFailure as failure:
                if not self.pacer.retry(end - state.time):
                    raise SolveError(
                        f"step {state.step + 1}, from t = {state.time:.8g}, failed even with "
                        f"dt = {end - state.time:.3g}: {failure}"
                    ) from None
                continue
            growth = self.events.growth(end) if self._automatic and state.pace.driven else 1.0
            if self.pacer.accepts(
                state.levels[-max(state.smooth, 1) :], outcome, state.origin, growth
            ):
                break
        state.forces = self._forces(outcome)
        state.step += 1
        state.levels = [*state.levels, outcome.level][-MEMORY:]
        state.smooth = min(state.smooth + 1, MEMORY)
        if state.damped_steps_left > 1 or not self._outruns_step(outcome):
            state.damped_steps_left = max(state.damped_steps_left - 1, 0)
        state.ledger = outcome.ledger

    def _start(self, moved: MovedWalls, lumped: bool) -> tuple[Outcome, bool]:
        """Walls that will be moved are held at first, and let go if the body hangs from them."""

        def under(problem: Problem) -> Stepper:
            self.stepper = Stepper(problem, self.events, lumped, offsets(problem, {}))
            return self.stepper

        if not moved:
            return under(self.problem).start()
        found = under(self.problem.under(moved.stage())).start()
        if freed := moved.let_go(self.stepper.reactions()):
            self._retire_stepper()
            found = under(freed).start()
        self._retire_stepper()
        return found

    def _retire_stepper(self) -> None:
        self._spent = self.iterations
        self.close()

    def _enter_stage(self) -> None:
        state = self.state
        self.problem = problem = self.problem.in_stage(state.stage)
        state.anchors = {
            i: state.anchors[i] for i in sorted(needed_anchors(problem) & {*state.anchors})
        }
        if state.stage:
            hold_in_place(problem, state.levels[-1].values)
        added, moves_back = offsets(problem, state.anchors), state.before_jump is not None
        self.stepper = Stepper(problem, self.events, state.lumped, added, moves_back)

    def _next_time(self) -> float:
        """The end of the step to try. An automatic one passes over no pulse."""
        now = self.state.time
        end = self.pacer.next_time(now)
        while self._automatic and end - now > SHORTEST * self.time.end:
            if not self.events.hides_pulse(now, end):
                break
            self.state.pace.step = (end - now) / 2
            end = self.pacer.next_time(now)
        return end

    def _forces(self, outcome: Outcome) -> list[Forces]:
        found, level, earlier = outcome.forces, outcome.level, self.state.forces
        if found is None or level.centre == level.time or not earlier:
            return [found] * 2 if found else []
        # A line through the last two centres would overshoot a kink between them.
        before = earlier[self._is_now(self.events.kinks)]
        return [found, self.stepper.sites.carried_on(before, found, self.events.up_to(level.time))]

    def _attempt(self, end: float) -> Outcome:
        state, dt = self.state, end - self.state.time
        stabilization = float(self.time.stabilization.evaluate({"dt": dt, "end": state.first_end}))
        if not 0 <= stabilization < np.inf:
            raise CaseError(f"time.stabilization: it is {stabilization:g} at dt = {dt:g}")
        # The default stabilization makes the skeleton lag its load: by half, if there is one step.
        coarse = self._has_default_stabilization and stabilization > COARSE
        if not (self._needs_damping(end) or (coarse and self.events.is_unsteady)):
            with suppress(Overshoot):
                levels = state.levels[-state.smooth :]
                return self.stepper.regular(levels, state.ledger, end, stabilization)
        plain = coarse or self.time.scheme == "bdf2" or state.smooth == 0
        return self.stepper.damped(
            state.levels[-1], state.ledger, end, 0 if plain else stabilization
        )

    def _needs_damping(self, end: float) -> bool:
        state = self.state
        # Ringing does not shrink with the step, so it shows as one rejection after another.
        if state.damped_steps_left or state.pace.rejections >= 2:
            return True
        if self._automatic and state.smooth < PARABOLA:
            return True
        before = state.levels[-2:][0].time
        if state.smooth > 1 and self.events.is_abrupt(before, state.time):
            return True
        if self.stepper.scheme == "bdf2":
            stretched = end - state.time > LARGEST_RATIO * (state.time - before)
            return state.smooth < 2 or stretched or self.events.is_abrupt(state.time, end)
        return self.events.is_rough(state.time, end)

    def _outruns_step(self, outcome: Outcome) -> bool:
        """Whether a damped step's transient dies so fast that a centred step would overshoot."""
        if not outcome.inner:
            return False
        unknowns, (*_, a, b, c, d) = self.problem.unknowns, outcome.inner
        changes = (b - a, d - c, d - self.state.origin)
        early, late, whole = (unknowns.largest(change, unknowns.evolving) for change in changes)
        noise = 1e-8 * whole + 1e-14 * unknowns.natural_sizes(d, unknowns.evolving)
        return bool(((late < FAST_DECAY * early) & (late > noise)).any())

    def _needs_lumping(self) -> bool:
        """Lump where fronts are sharper than the mesh: at a sudden load, or beside a vacuum."""
        if self.time.lumping is not None or self.time.at_vertices:
            return bool(self.time.lumping) and not self.time.at_vertices
        problem, unknowns = self.problem, self.problem.unknowns
        if self.events.jumps and self.events.prescribes_scalars:
            return True
        for name in unknowns.named("density"):
            values = unknowns.base_values[name] + problem.initial[unknowns.slices[name]]
            if unknowns.fields[name].range[0] == 0 and anywhere(problem.comm, values <= 0):
                return problem.solution is None
        return False

    def _is_now(self, times: list[float]) -> bool:
        return any(abs(time - self.state.time) <= self.events.instant for time in times)

    def _distinct(self, times: list[float]) -> list[float]:
        """The stops in order, up to the end, with those that differ by round-off merged."""
        kept = [self.time.end]
        for time in sorted(times, reverse=True):
            if self.state.time + self.events.instant < time < kept[-1] - self.events.instant:
                kept.append(time)
        return kept[::-1]
