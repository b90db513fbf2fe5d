"""What refining the cells or the step does: to errors, and to a history."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

Curve = tuple[Sequence[float], Sequence[float]]
# Curves that coincide stay visible.
STYLES = ("o-", "x--", "s-", "+--")
RUNS = {"given": ("as given", "k-"), "step": ("half the step", "--"), "mesh": ("refined mesh", ":")}
MOST_PANELS = 24


def draw_convergence(panels: Mapping[str, Mapping[str, Curve]]) -> Figure:
    """One panel for each title, with a curve of sizes and errors for each label."""
    figure, rows, columns = _panels(len(panels))
    for index, (title, curves) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(rows, columns, index, title=title, ylabel="error")
        for style, (label, (sizes, errors)) in zip(cycle(STYLES), curves.items()):
            axes.loglog(sizes, errors, style, label=label, fillstyle="none", markersize=9)
        sizes, errors = next(iter(curves.values()))
        slope = [errors[0] / 2 * (size / sizes[0]) ** 2 for size in sizes]
        axes.loglog(sizes, slope, "k:", label="second order")
        axes.set_xticks(sizes, [f"{size:.3g}" for size in sizes])
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.legend(fontsize="small")
    return figure


def draw_refinements(histories: Mapping[str, Mapping[str, np.ndarray]], names: list[str]) -> Figure:
    """A panel for each of the first columns named, with a curve for each of the `RUNS`."""
    figure, rows, columns = _panels(len(names[:MOST_PANELS]))
    for index, name in enumerate(names[:MOST_PANELS], 1):
        axes = figure.add_subplot(rows, columns, index, xlabel="time")
        axes.set_title(name, parse_math=False)
        for run, (label, style) in RUNS.items():
            axes.plot(histories[run]["time"], histories[run][name], style, label=label)
    figure.axes[0].legend(fontsize="small")
    return figure


def _panels(count: int) -> tuple[Figure, int, int]:
    columns = min(count, 3)
    rows = -(-count // columns)
    return Figure(figsize=(4.2 * columns, 3.4 * rows), layout="constrained"), rows, columns
