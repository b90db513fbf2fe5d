"""Errors against the size of the cell or the step."""

from collections.abc import Mapping, Sequence
from itertools import cycle

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

Curve = tuple[Sequence[float], Sequence[float]]
# Curves that coincide stay visible.
STYLES = ("o-", "x--", "s-", "+--")


def draw_convergence(panels: Mapping[str, Mapping[str, Curve]]) -> Figure:
    """One panel for each title, with a curve of sizes and errors for each label."""
    columns = min(len(panels), 3)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(4.2 * columns, 3.4 * rows), layout="constrained")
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
