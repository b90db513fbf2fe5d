"""`modelgen converge`: check that a case's step and mesh are fine enough."""

from pathlib import Path

import click

from modelgen.errors import InputError, ModelgenError
from modelgen.script import lean_start
from modelgen.script.console import say

FORMATS = (".png", ".pdf", ".svg")


@click.command()
@click.argument("model")
@click.argument("case", type=click.Path(path_type=Path))
@click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Replace a value of the case, in all three runs.",
)
@click.option(
    "--tolerance",
    default=0.01,
    show_default=True,
    help="How far a probe or total may move, as a share of its largest change.",
)
@click.option(
    "--plot", type=click.Path(dir_okay=False, path_type=Path), help="Draw the three runs."
)
def command(
    model: str, case: Path, overrides: tuple[str, ...], tolerance: float, plot: Path | None
) -> None:
    """Check that a case's step and mesh are fine enough.

    It solves the case, again with half the step, and again on a refined mesh. It prints how far
    each probe and total moves, and which of the two to refine. The exit status is 0 only if all
    are within the tolerance.

    \b
    Example:
      modelgen converge biot models/cases/terzaghi.toml --plot convergence.png
    """
    from modelgen.api import import_source
    from modelgen.api.module_cache import built
    from modelgen.convergence.study import converge

    if plot and plot.suffix.lower() not in FORMATS:
        raise InputError(f"--plot: the file's name must end in one of {', '.join(FORMATS)}")
    with lean_start():
        name, source, _ = built(model)
        module = import_source(source, name)
    found = converge(module, case, overrides, tolerance=tolerance)
    say(str(found))
    if plot:
        from mpi4py import MPI

        from modelgen.plot import save
        from modelgen.plot.convergence import draw_refinements

        if MPI.COMM_WORLD.rank == 0:
            worst_first = sorted(
                found.movements, key=lambda c: -max(found.movements[c].values()).share
            )
            save(draw_refinements(found.histories, worst_first or ["energy"]), plot)
    if not found.converged:
        raise ModelgenError(found.verdict)
    say(found.verdict)
