"""The columns of a history, against time or against one another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from modelgen.case import unknown_name
from modelgen.plot.cells import Array
from modelgen.plot.labels import TimeScale, Units, labelled, literal

History = Mapping[str, Array]
LEDGER = ("dissipated", "stabilized", "work", "exchanged")
DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))
MARKERS = "os^vD"
MOST_MARKERS = 200


@dataclass(frozen=True)
class Measured:
    """Readings of what a column of the history computes."""

    column: str
    name: str
    times: Array
    values: Array


@dataclass(frozen=True)
class Curve:
    """A column, or its change from the start."""

    column: str
    label: str
    is_change: bool = False

    def values(self, history: History) -> Array:
        return history[self.column] - self.is_change * history[self.column][0]


@dataclass(frozen=True)
class Panel:
    """Curves that have one unit. `quantity` names the vertical axis."""

    title: str
    quantity: str
    curves: list[Curve] = field(default_factory=list)


def draw_history(
    runs: Mapping[str, History], units: Units | None = None, measured: Sequence[Measured] = ()
) -> Figure:
    """The ledger, the masses, the probes, and what passes through walls and wells."""
    panels = _panels(runs, units or {})
    drawn = {curve.column for panel in panels for curve in panel.curves if not curve.is_change}
    missing = dict.fromkeys(points.column for points in measured if points.column not in drawn)
    panels += [Panel(name, name, [Curve(name, name)]) for name in missing]
    return _draw(runs, "time", panels, units or {}, measured)


def draw_columns(
    runs: Mapping[str, History],
    x: str,
    ys: Sequence[str],
    units: Units | None = None,
    measured: Sequence[Measured] = (),
) -> Figure:
    """Columns against another. Those of one quantity, or of one known unit, share a panel."""
    units = units or {}
    for history in runs.values():
        for option, name in [("--x", x), *(("--y", y) for y in ys)]:
            if name not in history:
                raise unknown_name(option, "column", name, history)
    groups: dict[str, list[str]] = {}
    for name in dict.fromkeys(ys):
        groups.setdefault(units.get(name) or name.rpartition(".")[2], []).append(name)
    panels = []
    for names in groups.values():
        quantities = dict.fromkeys(name.rpartition(".")[2] for name in names)
        panels.append(Panel("", ", ".join(quantities), [Curve(name, name) for name in names]))
    return _draw(runs, x, panels, units, measured if x == "time" else ())


def _panels(runs: Mapping[str, History], units: Units) -> list[Panel]:
    names = list(dict.fromkeys(name for history in runs.values() for name in history))
    ledger = [Curve(name, name) for name in LEDGER if any(h[name].any() for h in runs.values())]
    panels = [
        Panel("energy ledger", "energy", [Curve("energy", "change of energy", True), *ledger]),
        Panel("defect of the energy law", "energy", [Curve("defect", "defect")]),
    ]
    if "entropy" in names:
        panels.append(Panel("change of entropy", "entropy", [Curve("entropy", "entropy", True)]))
    others: dict[tuple[str, str | None], Panel] = {}
    for name in names:
        place, _, quantity = name.rpartition(".")
        if place:
            title, curve = _title(quantity), Curve(name, place)
        elif name.startswith("mass_"):
            title, quantity = "change of mass", "mass"
            curve = Curve(name, name.removeprefix("mass_"), True)
        else:
            continue
        others.setdefault((title, units.get(name)), Panel(title, quantity)).curves.append(curve)
    return panels + list(others.values())


def _title(quantity: str) -> str:
    if quantity.startswith("inflow_"):
        return f"{quantity} so far, by wall or well"
    if quantity in ("force_x", "force_y", "force_z"):
        return f"{quantity} on the body, by wall"
    return f"{quantity} at the probes"


def _draw(
    runs: Mapping[str, History],
    x: str,
    panels: list[Panel],
    units: Units,
    measured: Sequence[Measured],
) -> Figure:
    """One run has a colour for each curve. Several have a colour each, and dashes for curves."""
    longest = max(history["time"].max() for history in runs.values())
    scale = TimeScale.of(units, longest) if x == "time" else TimeScale(units.get(x))
    colours = {run: f"C{number}" for number, run in enumerate(runs)}
    columns = min(len(panels), 3 if len(panels) <= 12 else 4)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(4.6 * columns, 3.3 * rows), layout="constrained")
    for index, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, index, title=literal(panel.title))
        markers = cycle(MARKERS)
        for (number, curve), dashes in zip(enumerate(panel.curves), cycle(DASHES)):
            own = f"C{number}" if len(runs) == 1 else "black"
            axes.plot([], [], linestyle=dashes, color=own, label=literal(curve.label))
            for run, history in runs.items():
                if curve.column in history:
                    style: Any = {"ls": dashes, "color": own if len(runs) == 1 else colours[run]}
                    axes.plot(history[x] / scale.size, curve.values(history), **style)
            for points in measured:
                if points.column == curve.column and not curve.is_change:
                    _draw_points(axes, points, curve, scale.size, marker=next(markers), color=own)
        unit = units.get(panel.curves[0].column)
        axes.set(xlabel=labelled(x, scale.unit), ylabel=labelled(panel.quantity, unit))
        axes.locator_params("x", nbins=6)
        axes.ticklabel_format(scilimits=(-3, 6))
        axes.legend(fontsize="x-small")
        axes.grid(alpha=0.3)
    if len(runs) > 1:
        lines = [Line2D([], [], color=hue, label=literal(run)) for run, hue in colours.items()]
        figure.legend(handles=lines, loc="outside upper center", ncols=min(len(runs), 6))
    return figure


def _draw_points(axes: Any, points: Measured, curve: Curve, size: float, **style: Any) -> None:
    """A dense record is drawn whole, in small marks."""
    style |= {"ms": 1, "alpha": 0.4} if len(points.times) > MOST_MARKERS else {"ms": 4}
    label = literal(f"{curve.label}, measured ({points.name})")
    axes.plot(points.times / size, points.values, ls="", fillstyle="none", label=label, **style)
