"""`modelgen check`: read a model and a case, and show what was understood."""

import warnings
from pathlib import Path

import click

from modelgen.errors import ModelWarning
from modelgen.script import set_option


@click.command()
@click.argument("model")
@click.argument("case", type=click.Path(path_type=Path))
@set_option
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Draw the mesh and the series in this PNG, PDF or SVG file.",
)
def command(model: str, case: Path, overrides: tuple[str, ...], plot: Path | None) -> None:
    """Show what is understood of a case, and solve nothing.

    It reads the mesh and every file, and gives the warnings that can be known beforehand. It needs
    no Firedrake.

    \b
    Example:
      modelgen check ground site.toml --plot site.png
    """
    from modelgen.api.checking import check

    # The warnings come last, where they are seen, and also before an error.
    try:
        with warnings.catch_warnings(record=True, action="always", category=ModelWarning) as caught:
            overview = check(model, case, overrides)
        click.echo(overview.text + "\n" * bool(overview.warnings))
    finally:
        for warning in caught:
            warnings.warn(warning.message, stacklevel=1)
    if plot:
        from modelgen.plot import save
        from modelgen.plot.overview import draw_overview

        save(draw_overview(overview.survey), plot)
        click.echo(f"wrote {plot}")
