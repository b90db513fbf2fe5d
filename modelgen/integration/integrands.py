"""An expression in x, y, z and t, as an integrand over space."""

from typing import Any

import numpy as np

from modelgen.case.expression import Expression
from modelgen.case.values import AXES
from modelgen.integration.cubature import Integrand
from modelgen.integration.in_time import integrals
from modelgen.integration.intervals import Bounds, unresolved

# A shape that changes in time is integrated anew at every step, so it is given less effort.
EACH_STEP: dict[str, Any] = {"tolerance": 1e-9, "most_pieces": 1000}


def at_time(shape: Expression, time: float) -> Integrand:
    """The value at one time."""

    def values(points: Any) -> Any:
        known = dict(zip(AXES, np.moveaxis(points, -1, 0), strict=False))
        return np.broadcast_to(shape.evaluate({**known, "t": time}), points.shape[:-1])

    effort = EACH_STEP if "t" in shape.names else {}
    return Integrand(values, lambda low, high: _unresolved(shape, low, high, time), **effort)


def over_time(shape: Expression, start: float, end: float) -> Integrand:
    """The integral from `start` to `end`."""
    during = Bounds(np.nextafter(start, end), np.nextafter(end, start))

    def values(points: Any) -> Any:
        known = dict(zip(AXES, points.reshape(-1, points.shape[-1]).T, strict=False))
        return integrals(shape, known, start, end, EACH_STEP["tolerance"]).reshape(
            points.shape[:-1]
        )

    return Integrand(
        values, lambda low, high: (end - start) * _unresolved(shape, low, high, during), **EACH_STEP
    )


def _unresolved(shape: Expression, low: Any, high: Any, time: Bounds | float) -> Any:
    box = dict(zip(AXES, map(Bounds, low.T, high.T), strict=False))
    return unresolved(shape, {**box, "t": time})
