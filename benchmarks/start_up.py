"""Time a small run of a model that no cache has seen, the same run again, and `verify`.

Each is a whole process with caches of its own. The unit is `python -c "import firedrake"`.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click
from tables import head, row

from modelgen.resources import models_directory

CACHES = ("MODELGEN_CACHE_DIR", "PYOP2_CACHE_DIR", "FIREDRAKE_TSFC_KERNEL_CACHE_DIR")
CASES = models_directory() / "cases"
# The model, its case, and what makes that a run of 16 x 16 cells and 20 steps.
RUNS = (("powerlaw", "footing_roller", ("mesh.cells=[16,16]", "time.step=0.1")),)


def seconds(arguments: list[str], caches: Path) -> float:
    environment = os.environ | {name: str(caches / name) for name in CACHES}
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, *arguments],
        env=environment | {"OMP_NUM_THREADS": "1"},
        check=True,
        stdout=subprocess.DEVNULL,
    )
    return time.perf_counter() - began


@click.command(help=__doc__)
@click.option("--repeats", default=3, show_default=True, help="The best of these is printed.")
def main(repeats: int) -> None:
    times: dict[str, list[float]] = {}
    with tempfile.TemporaryDirectory() as name:
        # In turns, so that a slow minute of the machine falls on all alike.
        for repeat in range(repeats):
            folder = Path(name, str(repeat))
            times.setdefault("`import firedrake`", []).append(
                seconds(["-c", "import firedrake"], folder)
            )
            for model, case, changes in RUNS:
                run = ["-m", "modelgen", "run", model, str(CASES / f"{case}.toml"), "--overwrite"]
                run += ["-o", str(folder / "run"), *(f"--set={change}" for change in changes)]
                for which in ("first run", "the same again"):
                    times.setdefault(f"`{model}`, {which}", []).append(seconds(run, folder / model))
        verify = ["-m", "modelgen", "verify", "powerlaw"]
        times["`modelgen verify powerlaw`, first run"] = [seconds(verify, Path(name, "verify"))]
    unit = min(times["`import firedrake`"])
    head("What", "Seconds", "Units")
    for what, found in times.items():
        row(what, f"{min(found):.2f}", f"{min(found) / unit:.2f}")


if __name__ == "__main__":
    main()
