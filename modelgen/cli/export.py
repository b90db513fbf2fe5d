"""`modelgen export`: write a model and a case as one script, which needs only Firedrake."""

from pathlib import Path

import click

from modelgen.errors import InputError
from modelgen.script import set_option

SIGNATURE = "modelgen wrote this from the model"


@click.command()
@click.argument("model")
@click.argument("case", type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="The script.",
)
@set_option
def command(model: str, case: Path, output: Path, overrides: tuple[str, ...]) -> None:
    """Write a model and a case as one script.

    The script needs only Firedrake. It solves the case with a fixed step, and writes history.csv
    and fields.pvd in the working folder.

    \b
    Example:
      modelgen export powerlaw models/cases/footing_roller.toml -o footing.py
    """
    from modelgen.exporting import export

    try:
        if output.exists() and SIGNATURE not in output.read_text("utf-8", "replace"):
            raise InputError(f"{output} is not an exported script; move it, or choose another name")
        script = export(model, case, overrides)
        output.parent.mkdir(parents=True, exist_ok=True)
        output.write_text(script, encoding="utf-8", newline="\n")
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}") from None
    click.echo(f"wrote {output}")
