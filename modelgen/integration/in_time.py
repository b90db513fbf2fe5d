"""Integrals over time, at many points at once, by Gauss's rule on spans that it can resolve."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from modelgen.case.expression import Expression
from modelgen.case.schema import Value
from modelgen.integration.intervals import Bounds, unresolved

NODES, WEIGHTS = np.polynomial.legendre.leggauss(8)
NODES, WEIGHTS = (NODES + 1) / 2, WEIGHTS / 2
# The share of the integral of the magnitude that a span may leave in doubt.
TOLERANCE = 1e-13
MOST_SPANS = 200_000
MOST_HALVINGS = 52
# Coordinates by name, each an array with an entry for every point.
Points = Mapping[str, Any]


class Spans(NamedTuple):
    """Spans of time, each at one of the points, with the value at each of Gauss's nodes."""

    point: Any
    start: Any
    length: Any
    values: Any

    @property
    def times(self) -> Any:
        return self.start[:, None] + self.length[:, None] * NODES


def integral(value: Value, start: float, end: float) -> float:
    """The integral of a value that depends on time alone."""
    if isinstance(value, Expression):
        return float(integrals(value, {}, start, end)[0])
    return value.integral(start, end)


def integrals(
    value: Expression, points: Points, start: float, end: float, tolerance: float = TOLERANCE
) -> Any:
    """The integral at each point."""
    result = np.zeros(count(points))
    for spans in resolve(value, points, np.array([start, end]), tolerance):
        result += np.bincount(spans.point, spans.values @ WEIGHTS * spans.length, len(result))
    return result


def resolve(
    value: Expression, points: Points, edges: Any, tolerance: float = TOLERANCE
) -> Iterator[Spans]:
    """Cover the time between the edges, halving each span until nothing can hide in it."""
    number = count(points)
    point = np.repeat(np.arange(number), len(edges) - 1)
    start, length = np.tile(edges[:-1], number), np.tile(np.diff(edges), number)
    most, settled = max(MOST_SPANS, 4 * len(point)), 0.0
    for halvings in range(MOST_HALVINGS, -1, -1):
        here = {name: coordinate[point] for name, coordinate in points.items()}
        times = start[:, None] + length[:, None] * NODES
        values = value.evaluate({**{name: x[:, None] for name, x in here.items()}, "t": times})
        values = np.broadcast_to(values, times.shape)
        sizes = np.nan_to_num(np.abs(values) @ WEIGHTS * length, posinf=0)
        # A switch at the very end of a span is no part of it.
        inside = Bounds(np.nextafter(start, np.inf), np.nextafter(start + length, -np.inf))
        doubt = unresolved(value, {**here, "t": inside}) * length
        halve = doubt > tolerance * (settled + sizes.sum()) / max(number, 1)
        if not halvings or 2 * halve.sum() > most:
            halve[:] = False
        yield Spans(point[~halve], start[~halve], length[~halve], values[~halve])
        if not halve.any():
            return
        settled += sizes[~halve].sum()
        point, start, length = point[halve], start[halve], length[halve] / 2
        point, start, length = np.tile(point, 2), np.r_[start, start + length], np.tile(length, 2)


def count(points: Points) -> int:
    """How many points there are. With no coordinates there is one, which stands for all."""
    return len(next(iter(points.values()), [None]))
