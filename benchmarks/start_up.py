"""Time a small run of a model that no cache has seen, the same run again, and `verify`.

Each is a whole process with caches of its own. The unit is `python -c "import firedrake"`.
Python's bytecode is written beforehand, for all alike.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import click
import numpy as np
from tables import head, row

from modelgen.shipped import models_directory

CACHES = ("MODELGEN_CACHE_DIR", "PYOP2_CACHE_DIR", "FIREDRAKE_TSFC_KERNEL_CACHE_DIR")
UNIT = "`import firedrake`"
# A model, its case, and the step that makes 20 of them.
SMALL = ("powerlaw", "footing_roller", 0.1), ("thermal", "thermal_box", 0.01)


def seconds(arguments: list[str], folder: Path, caches: str) -> tuple[float, float]:
    """On the clock, and of the processor. On a busy machine only the second says much."""
    environment = os.environ | {name: str(folder / caches / name) for name in CACHES}
    environment |= {"OMP_NUM_THREADS": "1", "PYTHONPYCACHEPREFIX": str(folder / "bytecode")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)

    def now() -> tuple[float, float]:
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.perf_counter(), used.ru_utime + used.ru_stime

    clock, processor = now()
    command = [sys.executable, *arguments]
    subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)
    return now()[0] - clock, now()[1] - processor


def run(model: str, case: str, step: float, cells: int) -> list[str]:
    file = models_directory() / "cases" / f"{case}.toml"
    changes = f"--set=mesh.cells=[{cells},{cells}]", f"--set=time.step={step}"
    return ["-m", "modelgen", "run", model, str(file), "--overwrite", *changes]


@click.command(help=__doc__)
@click.option("--repeats", default=2, show_default=True, help="The best of these is printed.")
def main(repeats: int) -> None:
    times = defaultdict(list)
    with tempfile.TemporaryDirectory() as name:
        folder, unit = Path(name), ["-c", "import firedrake"]
        for arguments in (unit, run(*SMALL[1], 2)):
            seconds(arguments, folder, "warming")
        # In turns, so that a slow minute of the machine falls on all alike.
        for repeat in range(repeats):
            times[UNIT].append(seconds(unit, folder, "unit"))
            for small, cells in ((SMALL[0], 16), (SMALL[1], 16), (SMALL[0], 48)):
                for which in ("first run", "again"):
                    found = seconds(run(*small, cells), folder, f"{small[0]}{cells}-{repeat}")
                    times[f"`{small[0]}`, {cells} x {cells} cells, {which}"].append(found)
        verify = ["-m", "modelgen", "verify", "powerlaw"]
        times["`modelgen verify powerlaw`, first run"].append(seconds(verify, folder, "verify"))
    head("What", "Seconds", "Units", "Processor seconds", "Units")
    for what, found in times.items():
        best = np.min(found, axis=0)
        pairs = zip(best, best / np.min(times[UNIT], axis=0), strict=True)
        row(what, *(f"{number:.2f}" for pair in pairs for number in pair))


if __name__ == "__main__":
    main()
