"""Reproduce the paper's figures and table, and print ours beside theirs.

The exit status is 0 only if every figure is within its tolerance.
"""

import sys
from pathlib import Path
from typing import Any

import click
import numpy as np
import published
from matplotlib.figure import Figure

import modelgen
from modelgen.plot import draw_convergence, draw_fields, save
from modelgen.shipped import models_directory

SIDES = ("fixed", "roller", "free")
FOOTING_TIMES = np.linspace(0.2, 2, 10)


class Comparison:
    """Runs shipped cases, and prints a Markdown table as it goes."""

    def __init__(self, output: Path, resume: bool = False) -> None:
        self.output, self.resume, self.misses = output, resume, 0
        print("| Quantity | Ours | Paper | Off by | Allowed |\n| --- | --- | --- | --- | --- |")

    def run(self, model: str, case: str, changes: dict[str, Any], name: str | None = None) -> Any:
        file = models_directory() / "cases" / f"{case}.toml"
        folder = name and self.output / name
        mode = {"resume" if self.resume else "overwrite": True}
        return modelgen.run(
            models_directory() / f"{model}.py", file, changes, output=folder, **mode
        )

    def compare(self, label: str, ours: float, theirs: float, allowed: float | None) -> None:
        """Without a tolerance, the figure is only shown."""
        off = ours / theirs - 1
        missed = allowed is not None and bool(abs(off) > allowed)
        self.misses += missed
        limit = (
            "coarse, not judged" if allowed is None else f"{100 * allowed:g}%" + " MISSED" * missed
        )
        print(f"| {label} | {ours:.7g} | {theirs:.7g} | {100 * off:+.2g}% | {limit} |", flush=True)


def convergence(table: Comparison, quick: bool) -> None:
    studies = {
        "h": ("swirl_space", published.SPATIAL, lambda k: {"mesh.cells": [k, k]}, 0.005),
        "dt": ("swirl_time", published.TEMPORAL, lambda dt: {"time.step": dt}, 0.03),
    }
    panels = {}
    for size, (case, theirs, changes, allowed) in studies.items():
        coarse = quick and size == "dt"
        smaller = {"mesh.cells": [64, 64]} if coarse else {}
        errors = [
            table.run("ideal_gas", case, changes(key) | smaller).summary["errors"] for key in theirs
        ]
        sizes = [1 / key if size == "h" else key for key in theirs]
        curves = {}
        for index, field in enumerate(("u", "rho")):
            curves[field] = sizes, [error[field] for error in errors]
            curves[f"{field}, paper"] = sizes, [pair[index] for pair in theirs.values()]
            for value, ours, paper in zip(
                sizes, curves[field][1], curves[f"{field}, paper"][1], strict=True
            ):
                table.compare(
                    f"Error of {field}, {size} = {value:g}",
                    ours,
                    paper,
                    None if coarse else allowed,
                )
        panels[f"against {size}" + ", limited by a coarse mesh" * coarse] = curves
    save(draw_convergence(panels), table.output / "convergence.png")


def blob(table: Comparison) -> None:
    history = table.run("ideal_gas", "blob", {}).history
    ratio = history["energy"] / history["energy"][0]
    for time, theirs in published.BLOB.items():
        table.compare(
            f"Blob, E({time}) / E(0)", np.interp(time, history["time"], ratio), theirs, 1e-6
        )
    defects = []
    for step, theirs in published.DEFECT.items():
        last = table.run("ideal_gas", "blob", {"mesh.cells": [64, 64], "time.step": step}).history
        # The paper leaves the stabilization out of its defect.
        defects.append(abs(last["defect"][-1] - last["stabilized"][-1]))
        table.compare(f"Blob, defect at dt = {step}", defects[-1], theirs, 0.01)

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    decay, order = figure.subplots(1, 2)
    decay.plot(history["time"], ratio, label="ours")
    decay.plot(list(published.BLOB), list(published.BLOB.values()), "ko", label="paper")
    decay.set(xlabel="time", ylabel="E / E(0)")
    order.loglog(list(published.DEFECT), defects, label="ours")
    order.loglog(list(published.DEFECT), list(published.DEFECT.values()), "ko", label="paper")
    order.set(xlabel="dt", ylabel="defect")
    order.set_xticks(list(published.DEFECT), map(str, published.DEFECT))
    order.set_xticks([], minor=True)
    decay.legend()
    save(figure, table.output / "blob.png")


def footing_run(table: Comparison, gamma: int, sides: str, changes: dict[str, Any]) -> Any:
    """The paper's gamma = 1 is the ideal gas."""
    model = ("ideal_gas", {}) if gamma == 1 else ("powerlaw", {"parameters.gamma": gamma})
    return table.run(model[0], f"footing_{sides}", model[1] | changes, f"gamma{gamma}_{sides}")


def compare_footing(
    table: Comparison, gamma: int, sides: str, history: Any, judged: bool = True
) -> None:
    """The paper's table: the changes of energy and mass after the ramp, and after the hold."""
    energies = published.FOOTING_ENERGY[gamma, sides][4::5]
    for column, theirs, unit, allowed in (
        ("energy", energies, 1, 0.003),
        ("mass_rho", published.FOOTING_MASS[gamma, sides], 100, 0.01),
    ):
        ours = unit * np.interp([1, 2], history["time"], history[column] - history[column][0])
        for time, value, paper in zip((1, 2), ours, theirs, strict=True):
            label = f"Footing, gamma {gamma}, {sides}: {column.removesuffix('_rho')} at t = {time}"
            table.compare(label, value, paper, allowed if judged else None)


def footings(table: Comparison, quick: bool) -> None:
    changes = {"mesh.cells": [32, 32], "time.step": 0.01} if quick else {}
    figure = Figure(figsize=(12, 3.6), layout="constrained")
    for gamma, axes in zip((1, 2, 5), figure.subplots(1, 3, sharey=True), strict=True):
        for sides in SIDES:
            history = footing_run(table, gamma, sides, changes).history
            compare_footing(table, gamma, sides, history, judged=not quick)
            (line,) = axes.plot(
                history["time"], history["energy"] - history["energy"][0], label=sides
            )
            axes.plot(
                FOOTING_TIMES, published.FOOTING_ENERGY[gamma, sides], "o", color=line.get_color()
            )
        axes.set(title=f"gamma = {gamma} (dots: paper)", xlabel="time", ylabel="E - E(0)")
        axes.legend()
        runs = {sides: table.output / f"gamma{gamma}_{sides}" for sides in SIDES}
        save(draw_fields(runs, "rho"), table.output / f"deformed_gamma{gamma}.png")
    save(figure, table.output / "footing_energy.png")


@click.command(help=__doc__)
@click.option(
    "--quick", is_flag=True, help="Coarsen the large runs, which are then shown and not judged."
)
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), default="results/paper", show_default=True
)
@click.option("--resume", is_flag=True, help="Keep the footings that an earlier call computed.")
def main(quick: bool, output: Path, resume: bool) -> None:
    table = Comparison(output, resume)
    footings(table, quick)
    blob(table)
    convergence(table, quick)
    print(f"\n{table.misses} figure(s) missed. The pictures are in {output}")
    sys.exit(bool(table.misses))


if __name__ == "__main__":
    main()
