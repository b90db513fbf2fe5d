"""`modelgen verify`: check a model's solver against a manufactured solution."""

from pathlib import Path

import click

from modelgen.errors import InputError, ModelgenError
from modelgen.script import lean_start
from modelgen.script.console import say

SCHEMES = ("midpoint", "bdf2", "exact")


@click.command()
@click.argument("model")
@click.option("--dimension", type=click.IntRange(1, 3), default=2, show_default=True)
@click.option(
    "--scheme",
    "schemes",
    type=click.Choice(SCHEMES),
    multiple=True,
    default=SCHEMES,
    help="Measure the orders of this scheme.  [default: all]",
)
@click.option(
    "--flux",
    type=click.Choice(("eliminated", "mixed")),
    default="eliminated",
    show_default=True,
    help="Check these elements.",
)
@click.option("--solution", metavar="NAME", help="Use a solution that the model declares.")
@click.option(
    "--module",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Check this generated file, and not a fresh build.",
)
@click.option("--plot", type=click.Path(dir_okay=False, path_type=Path), help="Draw the errors.")
def command(
    model: str,
    dimension: int,
    schemes: tuple[str, ...],
    flux: str,
    solution: str | None,
    module: Path | None,
    plot: Path | None,
) -> None:
    """Check orders of convergence, energy and mass.

    It makes up an exact solution at the model's own scales, derives its sources, and prints what
    it expected beside what it measured. The exit status is 0 only if every check holds.

    \b
    Example:
      modelgen verify models/thermal.py --plot convergence.png
    """
    from modelgen.api import build, import_source
    from modelgen.declare.loader import load_model

    with lean_start():
        loaded = load_model(model)
        solver = import_source(module.read_text("utf-8"), loaded.name) if module else build(loaded)
    if getattr(getattr(solver, "SPEC", None), "name", None) != loaded.name:
        raise InputError(f"--module: {module} was not generated from the model {loaded.name}")

    from tqdm import tqdm

    from modelgen.verify.findings import curves, table
    from modelgen.verify.verification import verify

    checks = verify(loaded.declaration(), solver, dimension, schemes, solution, flux)
    findings = list(tqdm(checks, "verifying", unit=" checks", leave=False, disable=None))
    say(table(findings))
    if plot:
        from modelgen.plot import draw_convergence, save

        if panels := curves(findings):
            save(draw_convergence(panels), plot)
    if failed := sum(not finding.holds for finding in findings):
        raise ModelgenError(f"{failed} of {len(findings)} checks failed")
    say(f"All {len(findings)} checks hold.")
