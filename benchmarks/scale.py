"""How a run scales: fieldsplit's iterations, time and memory, and with ranks and regions."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from typing import Any

import click
import numpy as np

import modelgen
from modelgen.results import read_snapshot, read_snapshots

# Each model's permeability, and the values on its drained top.
MODELS = {
    "powerlaw": (["kappa"], {"rho": 1}),
    "thermal": (["kappa"], {"rho": 1, "T": 1}),
    "reactive": (["kappa_a", "kappa_b"], {"a": 1, "b": 1}),
}
AS_ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
OVERSUBSCRIBED = {
    "OMPI_MCA_rmaps_base_oversubscribe": "1",  # Open MPI 4
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",  # Open MPI 5
}


def footing(
    model: str, cells: list[int], permeability: float = 1e-2, output: str | None = None
) -> dict[str, Any]:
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
        "output": {"fields": 1},
    }
    result = modelgen.run(model, case, output=output)
    comm = result.field("u").comm
    return {
        "unknowns": result.summary["dofs"],
        "iterations": result.history["linear_iterations"][1:].sum()
        / result.history["newton_iterations"][1:].sum(),
        "seconds": result.summary["timings"]["total"],
        "gigabytes": comm.allgather(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6),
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
        command, env=os.environ | AS_ROOT | OVERSUBSCRIBED, check=True, stdout=subprocess.PIPE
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
@click.option("--full", is_flag=True, help="Also K = 256, and two models with more fields.")
def iterations(ranks: int, full: bool) -> None:
    """GMRES iterations per Newton iteration, over meshes and over permeabilities at K = 64."""
    meshes, permeabilities = (32, 64, 128, 256)[: 3 + full], (1e-8, 1e-4, 1)
    heads = [
        *(f"K = {cells}" for cells in meshes),
        *(f"kappa = {value:g}" for value in permeabilities),
    ]
    print(f"| Model | {' | '.join(heads)} |\n|{' --- |' * (len(heads) + 1)}")
    for model in MODELS if full else ["powerlaw"]:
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
            f"| {sum(found['gigabytes']):.1f} | {found['iterations']:.1f} |",
            flush=True,
        )


@main.command()
@click.option("--cells", default=160, show_default=True, help="Along each side.")
@click.option("--dimension", default=2, show_default=True)
@click.argument("counts", nargs=-1, type=int)
def ranks(cells: int, dimension: int, counts: tuple[int, ...]) -> None:
    """Peak memory of each rank, and the largest difference of a field from the first run's.

    The memory is that beyond a tiny run's, which holds the libraries and the kernels.
    """
    print(
        "| Unknowns | Ranks | Tiny run, MB | First rank, more MB | Others, at most | Difference |"
    )
    print(f"|{' --- |' * 6}")
    first = None
    for count in counts or (1, 2, 4, 8):
        with tempfile.TemporaryDirectory() as folder:
            problems = [["powerlaw", [n] * dimension, 1e-2, f"{folder}/{n}"] for n in (4, cells)]
            if first is None:  # Compiling the kernels takes memory of its own.
                in_processes(1, [[*problems[0][:3], f"{folder}/compiled"]])
            tiny, found = in_processes(count, problems)
            fields = read_snapshot(read_snapshots(f"{folder}/{cells}")[-1][1]).point_data
        first = first or fields
        difference = max(np.abs(fields[n] - first[n]).max() / np.ptp(first[n]) for n in first)
        more = 1e3 * np.subtract(found["gigabytes"], tiny["gigabytes"])
        others = f"{more[1:].max():.0f}" if count > 1 else ""
        print(
            f"| {found['unknowns']:,} | {count} | {1e3 * max(tiny['gigabytes']):.0f} "
            f"| {more[0]:.0f} | {others} | {difference:.0e} |",
            flush=True,
        )


def layers(count: int) -> dict[str, Any]:
    """A drained column of 4,000 cells, in layers that each have their own parameters."""
    bounds = {
        f"r{i}": f"y > {i} * 1000 / {count} and y < {i + 1} * 1000 / {count}" for i in range(count)
    }
    return {
        "mesh": {"size": [10, 1000], "cells": [2, 1000], "regions": bounds},
        "regions": {
            f"r{i}": {"K": f"{30 + i % 7} GPa", "k": 1e-13 * (1 + i % 5)} for i in range(count)
        },
        "time": {"end": 1e4, "step": 100},
        "boundary": {"top": {"load": 1e4, "p": 0}, "rest": {"u": "roller"}},
    }


@main.command()
def regions() -> None:
    """The least seconds of three runs, with few regions and with many. All share their kernels."""
    module = modelgen.build("biot")
    print("| Regions | Reading | Set-up | Steps | All |\n| --- | --- | --- | --- | --- |")
    for count in (2, 1000):
        rows = []
        for _ in range(3):
            began = time.perf_counter()
            timings = modelgen.run(module, layers(count)).summary["timings"]
            whole = time.perf_counter() - began
            rows.append([whole - timings["total"], timings["setup"], timings["steps"], whole])
        print(f"| {count} | {' | '.join(f'{s:.2f}' for s in np.min(rows, axis=0))} |", flush=True)


if __name__ == "__main__":
    main()
