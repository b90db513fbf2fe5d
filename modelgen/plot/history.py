"""The energy ledger, the masses and the probes, against time."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

History = Mapping[str, NDArray[np.float64]]
LEDGER = ("dissipated", "stabilized", "work", "exchanged")
DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))


def draw_history(runs: Mapping[str, History]) -> Figure:
    """One run has a colour for each curve. Several have a colour each, and dashes for curves."""
    panels: dict[str, dict[str, dict[str, NDArray[np.float64]]]] = defaultdict(dict)
    for run, history in runs.items():
        for title, curves in _panels(history).items():
            panels[title][run] = curves
    colours = {run: f"C{number}" for number, run in enumerate(runs)}
    columns = min(len(panels), 3)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(4.6 * columns, 3.3 * rows), layout="constrained")
    for index, (title, by_run) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(rows, columns, index, title=title, xlabel="time")
        labels = list(dict.fromkeys(label for curves in by_run.values() for label in curves))
        for (number, label), dashes in zip(enumerate(labels), cycle(DASHES)):
            own = f"C{number}" if len(runs) == 1 else "black"
            axes.plot([], [], linestyle=dashes, color=own, label=_literal(label))
            for run, curves in by_run.items():
                if label in curves:
                    colour = own if len(runs) == 1 else colours[run]
                    axes.plot(runs[run]["time"], curves[label], linestyle=dashes, color=colour)
        axes.legend(fontsize="x-small")
        axes.grid(alpha=0.3)
    if len(runs) > 1:
        lines = [
            Line2D([], [], color=colour, label=_literal(run)) for run, colour in colours.items()
        ]
        figure.legend(handles=lines, loc="outside upper center", ncols=min(len(runs), 6))
    return figure


def _literal(label: str) -> str:
    return label.replace("$", r"\$")


def _panels(history: History) -> dict[str, dict[str, NDArray[np.float64]]]:
    def change(name: str) -> NDArray[np.float64]:
        return history[name] - history[name][0]

    ledger = {name: history[name] for name in LEDGER if history[name].any()}
    panels = {"energy ledger": {"change of energy": change("energy"), **ledger}}
    panels["defect of the energy law"] = {"defect": history["defect"]}
    if "entropy" in history:
        panels["change of entropy"] = {"entropy": change("entropy")}
    for name in history:
        probe, _, quantity = name.rpartition(".")
        if probe:
            panels.setdefault(f"{quantity} at the probes", {})[probe] = history[name]
        elif name.startswith("mass_"):
            panels.setdefault("change of mass", {})[name.removeprefix("mass_")] = change(name)
    return panels
