"""Time `modelgen build` for every shipped model, and for ten species with five reactions."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from modelgen.api.catalogue import shipped_models

TEN_SPECIES = """
from modelgen import Dt, Model, div, dot, log, mass_action

model = Model("ten_species", extends="solid")
RT = model.parameter("RT", 2)
c = [model.density(f"c{i}") for i in range(10)]
v = [model.velocity(f"v{i}") for i in range(10)]
r = [model.reaction_rate(f"r{j}") for j in range(5)]
made = [0] * 10
for j in range(5):
    product = (2 * j + 2) % 10
    made[2 * j] -= r[j]
    made[2 * j + 1] -= r[j]
    made[product] += r[j]
    backward = model.parameter(f"k{j}", 1) * c[product]
    model.dissipation(**{f"reaction{j}": RT * mass_action(r[j], backward=backward)})
for i in range(10):
    formation = model.parameter(f"U{i}", i / 10)
    model.energy(**{f"species{i}": c[i] * (RT * (log(c[i]) - 1) + formation)})
    model.dissipation(**{f"drag{i}": c[i] / model.parameter(f"kappa{i}", 1) * dot(v[i], v[i]) / 2})
    model.constraint(Dt(c[i]) + div(c[i] * (Dt(model["u"]) + v[i])), equals=made[i])
"""


def seconds_to_build(model: str | Path, folder: str) -> float:
    """The whole command, with Python's start."""
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "modelgen", "build", model, "-o", folder],
        check=True,
        capture_output=True,
    )
    return time.perf_counter() - began


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        mixture = Path(folder) / "mixture.py"
        mixture.write_text(TEN_SPECIES)
        for model in (*shipped_models(), mixture):
            print(f"{Path(model).stem:<18}{seconds_to_build(model, folder):5.1f} s", flush=True)


if __name__ == "__main__":
    main()
