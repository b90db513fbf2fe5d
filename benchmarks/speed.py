"""Time modelgen beside other solvers on one core, and print the tables of docs/performance.md.

It fails if another solver's answer is not ours. Figures marked * are extrapolated.
"""

import os

os.environ["OMP_NUM_THREADS"] = "1"

import tempfile
from pathlib import Path

import against_handwritten
import against_opengeosys
import click

TABLES = ("handwritten", "opengeosys", "start")


@click.command(help=__doc__, context_settings={"show_default": True})
@click.argument("tables", nargs=-1, type=click.Choice([*TABLES, "nine"]))
@click.option("--cells", default=128, help="Across the paper's footing.")
@click.option("--steps", default=2000, type=click.IntRange(min=20), help="Of the paper's footing.")
@click.option("--strip", default=[64, 128], multiple=True, help="Cells across the 2D footing.")
@click.option("--square", default=[12, 20], multiple=True, help="Cells across the 3D footing.")
@click.option(
    "--whole-up-to",
    default=60_000,
    help="Above this many unknowns, OpenGeoSys takes only the first steps.",
)
def main(
    tables: tuple[str, ...],
    cells: int,
    steps: int,
    strip: list[int],
    square: list[int],
    whole_up_to: int,
) -> None:
    sizes = {"strip": strip, "square": square}
    printers = {
        "handwritten": lambda folder: against_handwritten.one_footing(cells, steps, folder),
        "opengeosys": lambda folder: against_opengeosys.footings(sizes, whole_up_to, folder),
        "start": against_opengeosys.start,
        "nine": lambda folder: against_handwritten.nine_footings(cells, folder),
    }
    for table in tables or TABLES:
        with tempfile.TemporaryDirectory() as folder:
            printers[table](Path(folder))
        print(flush=True)


if __name__ == "__main__":
    main()
