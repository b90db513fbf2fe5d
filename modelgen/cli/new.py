"""`modelgen new`: start a model and a case."""

from pathlib import Path

import click

from modelgen.errors import InputError


@click.command()
@click.argument("name")
@click.option("--from", "source", metavar="MODEL", help="Copy this shipped model, or model file.")
@click.option(
    "--case", metavar="NAME", help="Copy this shipped case; `modelgen models` lists them."
)
def command(name: str, source: str | None, case: str | None) -> None:
    """Write NAME.py and NAME.toml, which run as they are.

    \b
    Example:
      modelgen new site --from ground --case pumped_well
      modelgen run site.py site.toml
    """
    from modelgen.api.catalogue import starting_files

    folder = Path(name).parent
    name = Path(name).name.removesuffix(".py")
    files = {folder / file: text for file, text in starting_files(name, source, case).items()}
    if taken := [str(path) for path in files if path.exists()]:
        raise InputError(f"{' and '.join(taken)} already exist(s); choose another name")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in files.items():
            path.write_text(text, "utf-8")
            click.echo(f"wrote {path}")
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}") from None
    click.echo(
        f"Next: modelgen {'run' if len(files) > 1 else 'derive'} {' '.join(map(str, files))}"
    )
