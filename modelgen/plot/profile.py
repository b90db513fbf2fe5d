"""A field along a straight line through the undeformed domain."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from modelgen.errors import InputError
from modelgen.plot.cells import Array
from modelgen.plot.frames import Film, Frame, read_film
from modelgen.plot.labels import labelled, literal

SAMPLES_IN_A_CELL = 7


def draw_profile(
    runs: Mapping[str, Path],
    start: Sequence[float],
    end: Sequence[float],
    field: str | None = None,
    times: Sequence[float] = (),
) -> Figure:
    """A panel for each run and a curve for each time. Where the line leaves the body, it breaks."""
    film = read_film(runs, field, times, scale=0)
    if not len(start) == len(end) == film.dimension:
        raise InputError(f"--line: each of its two points needs {film.dimension} coordinate(s)")
    first, span = np.array(start, dtype=float), np.subtract(end, start, dtype=float)
    if not span.any():
        raise InputError("--line: its two points are the same")
    # A line along an axis is read by that coordinate.
    (axis, *others), (zero, length) = np.flatnonzero(span), (0, np.linalg.norm(span))
    name = f"distance from ({', '.join(f'{x:g}' for x in start)})"
    if not others:
        name, zero, length = "xyz"[axis], first[axis], span[axis]

    def curve(frame: Frame) -> tuple[Array, Array]:
        shares, values = _sampled(frame, first, span)
        return zero + length * shares, values

    return draw_along(film, name, curve)


def draw_along(film: Film, name: str, curve: Callable[[Frame], tuple[Array, Array]]) -> Figure:
    """Each frame's curve, against the length called `name`."""
    figure = Figure(figsize=(5 * len(film.rows), 3.6), layout="constrained")
    panels = figure.subplots(1, len(film.rows), sharey=True, squeeze=False)[0]
    for axes, (run, row) in zip(panels, film.rows.items(), strict=True):
        for frame in row:
            axes.plot(*curve(frame), label=film.clock.moment(frame.time))
        axes.set(title=literal(run), xlabel=labelled(name, film.length), ylabel=film.label)
        axes.legend(fontsize="small")
        axes.grid(alpha=0.3)
    return figure


def _sampled(frame: Frame, start: Array, span: Array) -> tuple[Array, Array]:
    """Shares of the way along the line, and the field there, which is NaN outside the body."""
    nodes = frame.points[frame.cells]
    enters, leaves = _crossings(nodes, start, span)
    near = np.flatnonzero(enters <= leaves)
    spread = np.linspace(enters[near], leaves[near], SAMPLES_IN_A_CELL)
    marks = np.unique(np.r_[0, 1, spread.ravel().round(12)])
    # Samples between the marks find holes. A cell's value jumps at a mark, so they go either side.
    between = marks[:-1] + np.outer((0.01, 0.99) if frame.in_cells else 0.5, np.diff(marks))
    shares = np.unique(between if frame.in_cells else np.r_[marks, between.ravel()])
    firsts, lasts = np.searchsorted(shares, [enters[near] - 1e-12, leaves[near] + 1e-12])
    cells = np.repeat(near, lasts - firsts)
    samples = np.concatenate([np.arange(0), *map(np.arange, firsts, lasts)])
    places, inside = frame.cell.locate(nodes[cells], start + shares[samples, None] * span)
    if not inside.any():
        low, high = (", ".join(f"{x:g}" for x in end(nodes, (0, 1))) for end in (np.min, np.max))
        raise InputError(f"--line: it misses the body, which spans ({low}) to ({high})")
    cells, samples = cells[inside], samples[inside]
    if frame.in_cells:
        found = frame.values[cells]
    else:
        found = (frame.cell.weights(places[inside]) * frame.values[frame.cells[cells]]).sum(axis=1)
    # On a side that cells share, their values are averaged.
    counts, sums = (np.bincount(samples, weights, len(shares)) for weights in (None, found))
    return shares, sums / np.where(counts, counts, np.nan)


def _crossings(nodes: Array, start: Array, span: Array) -> tuple[Array, Array]:
    """The shares of the line at which it enters and leaves each cell's bounding box."""
    low, high = nodes.min(axis=1) - start, nodes.max(axis=1) - start
    along, slack = span != 0, 1e-6 * (high - low)
    ends = np.array([low[:, along], high[:, along]]) / span[along]
    beside = ((low > slack) | (high < -slack))[:, ~along].any(axis=1)
    enters, leaves = ends.min(axis=0).max(axis=1), ends.max(axis=0).min(axis=1)
    return np.where(beside, np.inf, np.maximum(enters, 0)), np.minimum(leaves, 1)
