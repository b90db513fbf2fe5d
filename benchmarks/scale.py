"""How the preset fieldsplit scales: its iterations, and its time and memory in 3D."""

import json
import os
import resource
import subprocess
import sys
from typing import Any

import click

import modelgen

# Each model's permeability, and the values on its drained top.
MODELS = {
    "powerlaw": (["kappa"], {"rho": 1}),
    "thermal": (["kappa"], {"rho": 1, "T": 1}),
    "reactive": (["kappa_a", "kappa_b"], {"a": 1, "b": 1}),
}
AS_ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}


def footing(model: str, cells: list[int], permeability: float = 1e-2) -> dict[str, Any]:
    """Three steps of the paper's footing between rollers."""
    names, drained = MODELS[model]
    case = {
        "walls": "spatial",
        "parameters": {"E": 1000, **dict.fromkeys(names, permeability)},
        "mesh": {"size": [1] * len(cells), "cells": cells},
        "time": {"end": 3e-3, "step": 1e-3, "stabilization": "dt"},
        "boundary": {
            "bottom": {"u": "fixed"},
            "top": {"load": "100 * t", **drained},
            "rest": {"u": "roller"},
        },
        "solver": {"preset": "fieldsplit"},
    }
    result = modelgen.run(model, case)
    comm = result.field("u").comm
    return {
        "unknowns": result.summary["dofs"],
        "iterations": result.history["linear_iterations"][1:].sum()
        / result.history["newton_iterations"][1:].sum(),
        "seconds": result.summary["timings"]["total"],
        "gigabytes": comm.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6),
        "rank": comm.rank,
    }


def in_processes(ranks: int, problems: list[list[Any]]) -> list[dict[str, Any]]:
    """Run footings in new processes, which have their own peak of memory."""
    command = [
        "mpiexec",
        "-n",
        str(ranks),
        sys.executable,
        __file__,
        "worker",
        json.dumps(problems),
    ]
    output = subprocess.run(
        command, env=os.environ | AS_ROOT, check=True, stdout=subprocess.PIPE
    ).stdout
    return json.loads(output.splitlines()[-1])


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command(hidden=True)
@click.argument("problems")
def worker(problems: str) -> None:
    results = [footing(*problem) for problem in json.loads(problems)]
    if results[0]["rank"] == 0:
        print(json.dumps(results))


@main.command()
@click.option("--ranks", default=1, show_default=True)
def iterations(ranks: int) -> None:
    """GMRES iterations per Newton iteration, over meshes and over permeabilities at K = 64."""
    meshes, permeabilities = (32, 64, 128, 256), (1e-8, 1e-4, 1)
    heads = [
        *(f"K = {cells}" for cells in meshes),
        *(f"kappa = {value:g}" for value in permeabilities),
    ]
    print(f"| Model | {' | '.join(heads)} |\n|{' --- |' * (len(heads) + 1)}")
    for model in MODELS:
        problems = [[model, [k, k]] for k in meshes] + [
            [model, [64, 64], k] for k in permeabilities
        ]
        counts = (f"{result['iterations']:.1f}" for result in in_processes(ranks, problems))
        print(f"| {model} | {' | '.join(counts)} |", flush=True)


@main.command()
def size() -> None:
    """Time and memory in 3D, at a tenth of a million unknowns and at a million."""
    print("| Unknowns | Ranks | Seconds | GB | Iterations |\n| --- | --- | --- | --- | --- |")
    for cells, ranks in ((15, 1), (34, 1), (34, 2)):
        # The small problem comes first so that no kernel is compiled in the timed one.
        _, found = in_processes(ranks, [["powerlaw", [3] * 3], ["powerlaw", [cells] * 3]])
        print(
            f"| {found['unknowns']:,} | {ranks} | {found['seconds']:.0f} "
            f"| {found['gigabytes']:.1f} | {found['iterations']:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
