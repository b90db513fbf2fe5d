"""Layered ground against the Laplace solution: each scheme, the order, and the iterations.

It fails if a figure is out of its bound.
"""

import sys
from pathlib import Path

import click
import numpy as np
import tables

import modelgen

sys.path.append(str(Path(__file__).parents[1] / "tests" / "solve"))
from laplace import Soil, column
from layered_column import DAY, GROUND, LOAD, MODELS, errors, three_layers


def require(holds: bool, fault: str) -> None:
    if not holds:
        raise click.ClickException(fault)


def schemes() -> None:
    tables.head("Model", "Scheme", "Pressure", "Settlement")
    for model in MODELS:
        for scheme in ("bdf2", "midpoint", "exact"):
            found = errors(model, modelgen.run(model, three_layers(model, scheme=scheme)).history)
            tables.row(model, scheme, *(f"{error:.2%}" for error in found))
            require(max(found) < 5e-3, "the error is above 0.5%")


def order() -> None:
    heights = (np.arange(2000) + 0.5) / 200
    layers = [(0.005, Soil.of_ground(E=1e8 / (1 + x), K_w=1e7 * (1 + x * x))) for x in heights]
    expected = column(layers, lambda s: LOAD / s, 5 * DAY)[0][[0, 600, 1400], 0]
    smooth = {"parameters": {"g": 0, "E": "1e8 / (1 + x)", "K_w": "1e7 * (1 + x * x)"}}
    tables.head("Cells", "Pressure, with jumps", "Pressure, with smooth parameters")
    found = []
    for cells in (20, 40, 80):
        case = three_layers("ground", cells, scheme="bdf2", step=DAY / cells, end=5 * DAY)
        jumping, _ = errors("ground", modelgen.run("ground", case).history)
        history = modelgen.run("ground", case | smooth | {"regions": {}}).history
        probed = [history[f"{name}.p"][-1] for name in GROUND]
        found.append((jumping, np.abs(probed - expected).max() / LOAD))
        tables.row(cells, *(f"{error:.1e}" for error in found[-1]))
    require(np.log2(np.divide(found[:-1], found[1:])).min() > 1.8, "the order is below 2")


def iterations() -> None:
    tables.head("Model", "Cells", "Unknowns", "Linear iterations per solve", "Error")
    for model in MODELS:
        counts = []
        for cells in (20, 40, 80):
            case = three_layers(model, scheme="bdf2", end=5 * DAY, step=DAY / 2)
            case["mesh"] |= {"size": [10, 5], "cells": [cells, cells // 2]}
            case["boundary"] |= {"top": {"u": "roller"}, "bottom": {"u": "roller"}}
            case["probes"] = {name: [x, 2.5] for name, (x,) in case["probes"].items()}
            result = modelgen.run(model, case, {"solver.preset": "fieldsplit"})
            history, dofs = result.history, result.summary["dofs"]
            counts.append(history["linear_iterations"].sum() / history["newton_iterations"].sum())
            error = max(errors(model, history))
            tables.row(model, f"{cells} x {cells // 2}", dofs, f"{counts[-1]:.1f}", f"{error:.2%}")
            require(error < 5e-3, "the error is above 0.5%")
        require(counts[-1] < 1.3 * counts[0], "the iterations grow with the mesh")


STUDIES = {study.__name__: study for study in (schemes, order, iterations)}


@click.command(help=__doc__)
@click.argument("studies", nargs=-1, type=click.Choice(list(STUDIES)))
def main(studies: tuple[str, ...]) -> None:
    for name in studies or STUDIES:
        STUDIES[name]()
        print()


if __name__ == "__main__":
    main()
