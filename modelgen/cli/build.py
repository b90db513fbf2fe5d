"""`modelgen build`: write each model's Firedrake module."""

from pathlib import Path

import click

from modelgen.errors import InputError, ModelgenError


@click.command()
@click.argument("models", nargs=-1, required=True, metavar="MODEL...")
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default="generated",
    show_default=True,
    help="Folder for the modules.",
)
@click.option("--check", is_flag=True, help="Write nothing, and fail if a module is stale.")
def command(models: tuple[str, ...], output: Path, check: bool) -> None:
    """Write each model's Firedrake module.

    A MODEL is a Python file, or the name of a shipped model.

    \b
    Example:
      modelgen build models/powerlaw.py -o generated
    """
    from modelgen.api.pipeline import generate
    from modelgen.declare.loader import load_model

    sources: dict[Path, str] = {}
    for name in models:
        model = load_model(name)
        target, source = output / f"{model.name}.py", generate(model)
        if sources.setdefault(target, source) != source:
            raise InputError(f"{name}: another of these models is also named {model.name!r}")
    stale = [target for target, source in sources.items() if _read(target) != source]
    if check and stale:
        raise ModelgenError(f"stale, or missing: {', '.join(map(str, stale))}; build again")
    for target, source in sources.items():
        if target in stale:
            _write(target, source)
        click.echo(f"wrote {target}" if target in stale else f"{target} is up to date")


def _read(path: Path) -> str | None:
    return path.read_text(encoding="utf-8", errors="replace") if path.is_file() else None


def _write(target: Path, source: str) -> None:
    from modelgen.declare.loader import is_generated

    if _read(target) and not is_generated(target):
        raise InputError(f"{target} is not a generated module; move it, or choose a folder with -o")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(source, encoding="utf-8", newline="\n")
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None
