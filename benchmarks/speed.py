"""Time modelgen beside other solvers on one core, and print the tables of docs/performance.md.

It fails if another solver's answer is not ours. Without names it prints every table.
"""

import os

os.environ["OMP_NUM_THREADS"] = "1"
os.environ["FIREDRAKE_DISABLE_OPTIONS_LEFT"] = "1"

import tempfile
from pathlib import Path

import against_handwritten
import against_opengeosys
import click
import clock

TABLES = ("handwritten", "opengeosys", "nine")


@click.command(help=__doc__, context_settings={"show_default": True})
@click.argument("tables", nargs=-1, type=click.Choice(TABLES))
@click.option("--cells", default=128, help="Across the paper's footing.")
@click.option("--steps", default=2000, type=click.IntRange(min=20), help="Of the paper's footing.")
@click.option("--strip", default=[64, 128], multiple=True, help="Cells across the 2D footing.")
@click.option("--square", default=[12, 20], multiple=True, help="Cells across the 3D footing.")
@click.option("--full", is_flag=True, help="Let the other solvers take every step: for hours.")
@click.option("--busy", is_flag=True, help="Count the processor's time, and not the wall clock's.")
def main(
    tables: tuple[str, ...],
    cells: int,
    steps: int,
    strip: list[int],
    square: list[int],
    full: bool,
    busy: bool,
) -> None:
    clock.counts_waiting = not busy
    sizes = {"strip": strip, "square": square}
    printers = {
        "handwritten": lambda folder: against_handwritten.one_footing(cells, steps, full, folder),
        "opengeosys": lambda folder: against_opengeosys.footings(sizes, full, folder),
        "nine": lambda folder: against_handwritten.nine_footings(cells, full, folder),
    }
    for table in tables or TABLES:
        with tempfile.TemporaryDirectory() as folder:
            printers[table](Path(folder))
        print(flush=True)


if __name__ == "__main__":
    main()
