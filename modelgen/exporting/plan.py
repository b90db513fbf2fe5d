"""What a script must do for a case: that is found out by setting up a run of it."""

import math
import warnings
from contextlib import closing, suppress
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

from modelgen.api import CaseLike, ModelLike, as_model, import_source
from modelgen.api.pipeline import checked_system
from modelgen.case import load_case
from modelgen.case.document import Overrides
from modelgen.discretize.assembly import discretize
from modelgen.emit.module import emit_module
from modelgen.errors import CaseError, ModelWarning
from modelgen.exporting.refusals import check_case

# isort: split
# The runtime sets the environment that Firedrake and MPI start in.
import modelgen.runtime  # noqa: F401

# isort: split
import numpy as np
from mpi4py import MPI
from pyadjoint import no_annotations

from modelgen.runtime.equations.free_levels import may_float
from modelgen.runtime.equations.tied_densities import following_potentials
from modelgen.runtime.nonlinear.snes import StepFailure
from modelgen.runtime.output.probes import Probes
from modelgen.runtime.output.view import View
from modelgen.runtime.rannacher import DAMPED_AFTER_JUMP, LARGEST_RATIO
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.stabilization.limiter import Limiter
from modelgen.runtime.stepping.march import COARSE, March
from modelgen.runtime.stepping.moved_walls import MovedWalls
from modelgen.runtime.stepping.pacing import SAME_TIME
from modelgen.runtime.stepping.start import starting_values
from modelgen.runtime.stepping.steady import is_open


class Plan:
    """A model and a case that a script can hold. Raises `CaseError` for any other.

    `scheme` is the case's, unless nothing has a history. `pins` marks the entries that hold what
    nothing else settles, and the potentials that are `following` keep their level at the start.
    """

    @no_annotations
    def __init__(self, model: ModelLike, case: CaseLike, changes: Overrides) -> None:
        declared = as_model(model)
        self.system = checked_system(declared)
        self.program = discretize(self.system)
        self.case = load_case(case, self.program.spec, changes)
        self.case_name = Path(case).name if isinstance(case, str | Path) else None
        check_case(self.case)
        self.module = import_source(emit_module(self.program), declared.name)
        self.problem = problem = Problem(self.module, self.case, MPI.COMM_SELF)
        if self.case.start == "steady" and not is_open(problem, surely=False):
            raise CaseError(
                'start: a script finds a "steady" state only where walls settle every field; '
                "here the past does, of a sealed body or of an internal variable"
            )
        self.unknowns, self.view = problem.unknowns, View(problem)
        Probes(problem.domain, self.case.probes, self.view.probed)
        with closing(March(problem, list(self.case.output.times))) as march:
            self.events, self.scheme, self._lumped = (
                march.events,
                march.stepper.scheme,
                march.state.lumped,
            )
            if self.case.start == "steady" and not is_open(problem):
                _check_direct_start(march)
            if 0 in march.state.anchors or MovedWalls(problem).are_out(starting_values(problem)):
                raise CaseError(
                    f'boundary: with start = "{self.case.start}", a script can move a wall `by` an '
                    "amount only from its unstrained place, and from zero. Use `modelgen run`"
                )
            self._stops, self.start = march.pacer.stops, march.state.levels[0].values
            self.regular = "implicit" if self.scheme == "bdf2" else self.scheme
            self.backward = "exact" if problem.module.projections else "implicit"
            self.forms = march.stepper.equations(self.regular).forms
            self.pins = problem.pins
            if may_float(self.unknowns, problem.constraints.fixed):
                march.advance()
                for scheme in (self.regular, self.backward):
                    self.pins = self.pins | march.stepper.equations(scheme).level_pins.mask
        implied = problem.start.implied
        self.following = following_potentials(problem, self.forms.local) if implied else []
        self.solves_start = bool(implied) or not np.array_equal(self.start, problem.initial)
        self.solves_start |= not np.array_equal(starting_values(problem), problem.initial)

    @property
    def step(self) -> float:
        assert self.case.time.step is not None
        return self.case.time.step

    @cached_property
    def off_grid(self) -> list[float]:
        """The times that a step must land on, and that are no multiples of the step."""
        shares = (stop / self.step for stop in self._stops)
        return [
            t for t, s in zip(self._stops, shares, strict=True) if abs(s - round(s)) > SAME_TIME
        ]

    @cached_property
    def whole_steps(self) -> int:
        return math.floor(self.case.time.end / self.step + SAME_TIME)

    @cached_property
    def times(self) -> Any:
        """The start, and the end of each step."""
        return np.union1d(self.step * np.arange(self.whole_steps + 1), self.off_grid)

    def index(self, time: float) -> int:
        """The number of steps that it takes to reach a time."""
        return int(np.searchsorted(self.times, time - SAME_TIME * self.step))

    @cached_property
    def sudden(self) -> list[int]:
        """The steps that begin with a jump, or are too few for the default stabilization."""
        time, found = self.case.time, set(map(self.index, self.events.jumps))
        if (
            time.stabilization.text == "dt / end"
            and self.scheme != "bdf2"
            and self.events.is_unsteady
        ):
            found |= set(np.flatnonzero(np.diff(self.times) / time.end > COARSE).tolist())
        return sorted(step for step in found if step + 1 < len(self.times))

    @cached_property
    def damped(self) -> list[int]:
        """The steps that are made of backward Euler's, as far as that is known beforehand."""
        events, spans = self.events, list(pairwise(self.times.tolist()))
        found = {self.index(t) + later for t in events.jumps for later in range(DAMPED_AFTER_JUMP)}
        for step, (start, end) in enumerate(spans):
            before = spans[step - 1][0] if step else start
            rough = step > 0 and events.is_abrupt(before, start)
            if self.scheme == "bdf2":
                rough |= end - start > LARGEST_RATIO * (start - before) or events.is_abrupt(
                    start, end
                )
            else:
                rough |= events.is_rough(start, end)
            found |= {step} if rough else set()
        return sorted(step for step in {*found, *self.sudden} if step < len(spans))

    @cached_property
    def handovers(self) -> list[int]:
        """The last of the damped steps that always follow each jump."""
        steps = (self.index(time) + DAMPED_AFTER_JUMP - 1 for time in self.events.jumps)
        return [step for step in steps if self.unknowns.evolving and step + 2 < len(self.times)]

    @cached_property
    def differences(self) -> list[str]:
        """What a run of this case does and its script does not, such that their results differ."""
        problem, found = self.problem, []
        if self._lumped:
            found.append(
                "lumps the storage after a jump, against an overshoot beside a drained wall "
                "(time.lumping = false turns that off)"
            )
        if Limiter(problem):
            found.append(
                "limits the fronts that flow carries, in cells whose Peclet number is above 1 "
                "(time.limiter = false turns that off)"
            )
        for condition in problem.conditions:
            if any(amount.is_sharp for amount in condition.amounts):
                found.append(f"integrates {condition.key} on pieces that are finer than the cells")
            is_point = problem.domain.dimension == 1 and condition.place.site
            if condition.balance in self.forms.advected and condition.supply.nodal and not is_point:
                found.append(f"takes in the heat of {condition.key} node by node")
        if self._lumped:
            warnings.warn(f"the script will differ from a run, which {found[0]}", ModelWarning, 2)
        return list(dict.fromkeys(found))


def _check_direct_start(march: March) -> None:
    """A script solves for its start at once, which a wall that is shut at first may mislead."""
    unknowns, first, right = (
        march.problem.unknowns,
        starting_values(march.problem),
        march.state.origin,
    )
    allowed = 1e-6 * unknowns.largest(right - first) + 1e-11 * unknowns.natural_sizes(right)
    with suppress(StepFailure):
        found, _ = march.stepper.solve(first, 0, None)
        if (unknowns.largest(found - right) <= allowed).all():
            return
    raise CaseError(
        'start: a script solves for a "steady" state at once, and from these initial values that '
        "does not reach it; give some at which the walls are open"
    )
