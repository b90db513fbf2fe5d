"""`modelgen derive`: print a model's derivation."""

from pathlib import Path

import click

from modelgen.errors import InputError


@click.command()
@click.argument("model")
@click.option(
    "--format",
    "form",
    type=click.Choice(["text", "latex", "markdown", "html", "json"]),
    default="text",
    show_default=True,
)
@click.option(
    "-o", "--output", type=click.Path(dir_okay=False, path_type=Path), help="Write to this file."
)
def command(model: str, form: str, output: Path | None) -> None:
    """Print a model's derivation.

    It goes from the declared terms to the equations, their linear limit and the time scheme.

    \b
    Example:
      modelgen derive models/thermal.py --format html -o thermal.html
    """
    from modelgen.api.pipeline import checked_system
    from modelgen.declare.loader import load_model
    from modelgen.report import render

    # As bytes, since Greek letters must survive whatever the terminal's encoding is said to be.
    report = render(checked_system(load_model(model)), form).encode()
    if output is None:
        click.echo(report, nl=False)
    elif output.suffix == ".py":
        raise InputError(f"{output}: a report is not written over a Python file")
    else:
        try:
            output.write_bytes(report)
        except OSError as error:
            raise InputError(f"cannot write {output}: {error.strerror}") from None
