"""`modelgen sweep`: run one case for several values of a key."""

import re
from pathlib import Path

import click

from modelgen.errors import InputError, Interrupted, SolveError
from modelgen.script import lean_start, run_case, run_options
from modelgen.script.console import say


@click.command()
@click.argument("model")
@run_options
@click.argument("key")
@click.argument("values", nargs=-1, required=True, metavar="VALUE...")
def command(
    model: str,
    case: Path,
    key: str,
    values: tuple[str, ...],
    output: Path | None,
    overrides: tuple[str, ...],
    resume: bool,
    overwrite: bool,
) -> None:
    """Run a case once for each value of a key.

    KEY is a dotted case key, or a parameter's name, and each VALUE is TOML. Each run has a folder
    of its own within the output folder. Put `--` before negative values.

    \b
    Example:
      modelgen sweep powerlaw footing.toml gamma 2 3 5 -o results/gamma
      modelgen plot results/gamma/*
    """
    from modelgen.api import build, full_key

    with lean_start():
        module = build(model)
    from modelgen.runtime.setup.sharing import shared_case

    root = output or Path("results") / case.stem
    runs = {
        root / re.sub(r"[^\w.=+-]+", "_", f"{key}={value}"): (
            *overrides,
            f"{full_key(module, key)}={value}",
        )
        for value in values
    }
    if len(runs) < len(values):
        raise InputError("two of the values would share a folder; give each value once")
    for changes in runs.values():
        shared_case(case, module.SPEC, changes)
    failed = []
    for folder, changes in runs.items():
        try:
            run_case(module, case, folder, changes, resume, overwrite)
        except Interrupted:
            raise
        except SolveError as error:
            say(f"error: {folder}: {error}", err=True)
            failed.append(str(folder))
    if failed:
        raise SolveError(f"{len(failed)} of {len(runs)} runs failed: {', '.join(failed)}")
