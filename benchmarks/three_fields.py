"""Two fields and three on the paper's footing: their times, their errors and their iterations."""

import os

os.environ["OMP_NUM_THREADS"] = "1"

import click
import tables

import modelgen
from modelgen.shipped import models_directory

CASE = models_directory() / "cases" / "footing_roller.toml"
# The paper's gains of energy and of mass at t = 1, for gamma = 2 between rollers.
PAPER = {"energy": 4.6594, "mass_rho": 0.0819}


def footing(flux, cells, steps, end=1, preset="auto"):
    changes = {"elements.flux": flux, "mesh.cells": [cells] * 2, "solver.preset": preset}
    changes |= {"time.end": end, "time.step": 1 / steps, "time.stabilization": 1e-3, "output": {}}
    return modelgen.run("powerlaw", CASE, changes)


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--cells", default=[16, 32, 64], multiple=True, help="Across the footing.")
@click.option("--steps", default=100, help="Up to t = 1.")
def main(cells, steps):
    tables.head("K", "Flux", "Unknowns", "Time", "Energy", "Mass", "Iterations")
    for count in cells:
        times = []
        for flux in ("eliminated", "mixed"):
            # This one also compiles, so that the next does not.
            split = footing(flux, count, steps, 10 / steps, "fieldsplit").history
            result = footing(flux, count, steps)
            times.append(result.summary["timings"]["steps"])
            gains = {name: result.history[name][-1] - result.history[name][0] for name in PAPER}
            tables.row(
                *(count, flux, result.summary["dofs"], f"{times[-1] / times[0]:.1f}"),
                *(f"{gains[name] / PAPER[name] - 1:+.2%}" for name in PAPER),
                f"{split['linear_iterations'].sum() / split['newton_iterations'].sum():.0f}",
            )


if __name__ == "__main__":
    main()
