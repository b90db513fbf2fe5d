"""When a case's data jumps, kinks, bends or pulses."""

import numpy as np

from modelgen.integration.signals import ABRUPT, INSTANT, Signal, warn_of_missed_pulses
from modelgen.runtime.parallel import anywhere
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.stepping.start import starting_values

# Data that leaves its chord over a step by this share of its range is not resolved.
UNRESOLVED = 0.02
# An automatic step may hide no more than this share of the range.
HIDDEN = 1e-3


class Events:
    """`jumps` may include the start; `kinks` are the other times where data is not smooth.

    Each stage after the first begins with a jump. Constructing this checks them all.
    """

    def __init__(self, problem: Problem) -> None:
        self.end = problem.case.time.end
        self.instant = INSTANT * self.end
        self.prescribes_scalars = False
        signals: list[Signal] = []
        for index in range(len(problem.case.stages)):
            staged = problem.in_stage(index)
            signals += staged.signals()
            signals += [signal for given in staged.conditions for signal in given.signals()]
            self.prescribes_scalars |= any(map(staged.opened, problem.balances))
        self._signals = [signal for signal in signals if "t" in signal.value.names]

        breaks = [signal.breaks() for signal in self._signals]
        jumps = {stage.start for stage in problem.case.stages[1:]}.union(*(b[0] for b in breaks))
        sudden = any(signal.starts_with_jump() for signal in signals if signal.start == 0)
        # What is solved for at the start, or holds only weakly, is not known here to fit.
        sudden |= bool(
            problem.prescribed.implied or problem.prescribed.limits or problem.unknowns.multipliers
        )
        sudden |= problem.unknowns.is_mixed
        solved = problem.start.implied or problem.unknowns.named("field")
        sudden |= bool(solved and problem.case.initial)
        if not problem.solution and (self._values_jump(problem) or sudden):
            jumps.add(0.0)
        self.jumps = sorted(jumps)
        self.kinks = sorted(set().union(*(b[1] for b in breaks)) - jumps)

    @property
    def is_unsteady(self) -> bool:
        """Whether any load, value or source changes in time."""
        return bool(self._signals)

    def up_to(self, time: float) -> float:
        """The time at which to take the data for a step that ends here: just before any jump."""
        near = [end for end in (*self.jumps, self.end) if abs(end - time) <= self.instant]
        return near[0] - self.instant if near and self._signals else time

    def growth(self, time: float) -> float:
        """At least how many times larger the data's change will become than it has been so far."""
        begun = (signal.growth(time) for signal in self._signals if signal.start < time)
        return min(filter(None, begun), default=1.0)

    def last_jump(self, time: float) -> float:
        """The last jump before this time, or the start."""
        return max((jump for jump in self.jumps if jump < time - self.instant), default=0.0)

    def is_rough(self, start: float, end: float) -> bool:
        """Whether the data bends so much within a step that a centred scheme would ring."""
        first, last = np.searchsorted(self.kinks, (start + self.instant, end - self.instant))
        return first != last or any(s.bend(start, end) > UNRESOLVED for s in self._over(start, end))

    def is_abrupt(self, start: float, end: float) -> bool:
        """Whether a step takes in a pulse, which a scheme of second order would then echo."""
        return any(s.integrated and s.bend(start, end) > ABRUPT for s in self._over(start, end))

    def hides_pulse(self, start: float, end: float) -> bool:
        """Whether the data does something within a step that its ends and middle do not show."""
        return any(signal.hidden(start, end) > HIDDEN for signal in self._over(start, end))

    def warn_of_missed_pulses(self, step: float, stops: list[float]) -> None:
        """Say which loads and values have a pulse that falls between fixed steps."""
        warn_of_missed_pulses([s for s in self._signals if not s.integrated], step, stops)

    def _over(self, start: float, end: float) -> list[Signal]:
        return [s for s in self._signals if s.start < (start + end) / 2 < s.end]

    def _values_jump(self, problem: Problem) -> bool:
        """Whether a prescribed value differs at once from the initial state."""
        initial, arrays = starting_values(problem)[: problem.unknowns.size], []
        for time in (self.instant, 2 * self.instant):
            problem.prescribed.set_time(time, time)
            arrays.append(problem.prescribed.impose(initial))
        unknowns = problem.unknowns
        sizes = unknowns.natural_sizes(arrays[0])
        noise = 1e-14 * unknowns.spread(sizes) + 1e3 * np.abs(arrays[1] - arrays[0])
        return anywhere(problem.comm, np.abs(arrays[0] - initial) > noise)
