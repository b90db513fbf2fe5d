"""One value of a condition, over its place and over a step.

A value that position and time give is integrated here, finely enough to miss nothing. One that
needs the unknowns or cell data becomes part of a form.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.case.expression import Expression
from modelgen.case.schema import Stage, Value
from modelgen.case.values import AXES
from modelgen.errors import CaseError, ModelWarning
from modelgen.integration import integrands
from modelgen.integration.cubature import Integrand
from modelgen.integration.signals import INSTANT, Signal, watched
from modelgen.integration.terms import Term, separate
from modelgen.runtime.constant import Constant
from modelgen.runtime.evaluator import assemble
from modelgen.runtime.forms import Fields
from modelgen.runtime.parallel import Array, anywhere, total
from modelgen.runtime.setup.conditions.names import Names
from modelgen.runtime.setup.conditions.places import Direction, Place, scalar
from modelgen.runtime.setup.conditions.timing import Timing

# A share of a supply that is worth a warning, if it may be lost.
VISIBLE = 0.01


@dataclass(eq=False)
class Amount:
    """A step takes in the whole of a value that is `integrated`, and samples any other."""

    key: str
    value: Value
    place: Place
    names: Names
    integrated: bool
    # Whether it has features that are finer than the cells.
    is_sharp: bool = field(default=False, init=False)

    @cached_property
    def terms(self) -> list[Term]:
        """Their timings depend on t alone."""
        found = separate(self.names.spelled_out(self.value), self.names.uniform)
        return [Term(self.names.explicit(timing), shape) for timing, shape in found]

    def signals(self, stage: Stage, sudden: bool) -> Iterator[Signal]:
        """How each term goes in time."""
        instant = INSTANT * self.names.data.case.time.end
        signal = partial(Signal, self.key, start=stage.start, end=stage.end, instant=instant)
        for timing, shape in self.terms:
            if "t" not in shape.names:
                yield signal(timing, sudden=sudden, integrated=self.integrated)
                continue
            value = self.names.explicit(shape)
            varies, whole = value.names & {*AXES}, self.integrated and isinstance(self, Tabulated)
            points = watched(value, self.place.points, stage.start, stage.end) if varies else {}
            yield signal(value, points=points, sudden=sudden, integrated=whole)

    def _factor(self, term: Term, timing: Timing) -> float:
        factor = timing.number(term.timing, self.integrated)
        if not np.isfinite(factor):
            raise CaseError(f"{self.key}: {self.value.text} is not finite at t = {timing.time:g}")
        return factor


@dataclass(eq=False)
class Tabulated(Amount):
    """Gives what each node of `space` takes in."""

    space: fd.FunctionSpace
    direction: Direction = scalar

    def __post_init__(self) -> None:
        self._warned = False
        self._shapes = [self.names.explicit(term.shape) for term in self.terms]
        self._steady = [
            None if "t" in shape.names else self._nodal(integrands.at_time(shape, 0.0))
            for shape in self._shapes
        ]

    def at(self, timing: Timing) -> Array:
        result: Any = 0
        for term, shape, steady in zip(self.terms, self._shapes, self._steady, strict=True):
            if steady is not None:
                result += self._factor(term, timing) * steady
            elif self.integrated and timing.spans:
                result += timing.mean(partial(self._over, shape))
            else:
                result += self._nodal(integrands.at_time(shape, timing.time))
        return result

    def _over(self, shape: Expression, start: float, end: float) -> Array:
        return self._nodal(integrands.over_time(shape, start, end))

    def _nodal(self, integrand: Integrand) -> Array:
        values, moments = self.place.integrate(self.space, integrand, self.direction)
        if anywhere(self.space.comm, ~np.isfinite(values)):
            raise CaseError(f"{self.key}: {self.value.text} is not finite everywhere that it acts")
        self.is_sharp |= moments.refined
        if moments.error > VISIBLE * moments.size and not self._warned:
            self._warned = True
            _warn(self.key, moments.error / max(moments.size, moments.error), "may be")
        return values.ravel()


@dataclass(eq=False)
class Formed(Amount):
    """Gives the value in UFL. Each term's timing is a Constant."""

    def __post_init__(self) -> None:
        self._factors = [Constant(1.0) for _ in self.terms]

    def ufl(self, replaced: Fields) -> Any:
        """With these names `replaced`."""
        pairs = zip(self._factors, self.terms, strict=True)
        return sum(factor * self.names.ufl(term.shape, replaced) for factor, term in pairs)

    def set_time(self, timing: Timing) -> None:
        for factor, term in zip(self._factors, self.terms, strict=True):
            factor.assign(self._factor(term, timing))

    def check_quadrature(self, time: float) -> None:
        """Warn if the form's fixed quadrature loses part of the value."""
        for term in self.terms:
            shape = self.names.explicit(term.shape)
            if not shape.names & {*AXES}:
                continue
            moments = self.place.moments(integrands.at_time(shape, time))
            if moments.refined and moments.size:
                exact = total(self.place.domain.mesh.comm, moments.values.sum())
                found = assemble(self.names.ufl(shape, {"t": time}) * self.place.measure)
                if abs(found - exact) > VISIBLE * moments.size:
                    lost = abs(found) < abs(exact)
                    return _warn(self.key, abs(found - exact) / moments.size, "is", lost)


def _warn(key: str, share: float, verb: str, lost: bool = True) -> None:
    fate = f"{share:.0%} of it {verb} lost" if lost else f"{share:.0%} too much {verb} supplied"
    warnings.warn(
        f"{key}: the mesh does not resolve this value, so {fate}. Refine the mesh there, "
        "put the value's edges on those of cells, or for a point or a line use [wells]",
        ModelWarning,
        stacklevel=2,
    )
