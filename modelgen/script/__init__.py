"""The command line of a run, shared by `modelgen run` and by generated modules."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import click

from modelgen.errors import InputError
from modelgen.script.console import reporting, say

# New objects between collections. Compiling a kernel makes millions.
RARELY = 50_000
set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Replace a value of the case; KEY is dotted and VALUE is TOML.",
)


def run_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the argument CASE and the options of a run to a click command."""
    decorators = [
        click.argument("case", type=click.Path(path_type=Path)),
        click.option(
            "-o",
            "--output",
            type=click.Path(path_type=Path),
            help="Folder for the results.  [default: results/<name of CASE>]",
        ),
        set_option,
        click.option("--resume", is_flag=True, help="Go on from the folder's last checkpoint."),
        click.option("--overwrite", is_flag=True, help="Replace results that the folder holds."),
    ]
    for decorator in reversed(decorators):
        command = decorator(command)
    return command


@contextmanager
def lean_start() -> Iterator[None]:
    """For a command to load its libraries in: they stay, so the garbage collector may pass them by.

    Firedrake would also load Matplotlib, which takes a third of its time, and does without it.
    """
    unwanted = {"firedrake.pyplot": None} if "firedrake" not in sys.modules else {}
    sys.modules.update(unwanted)  # type: ignore[arg-type]
    gc.disable()
    try:
        yield
        if unwanted:
            import_module("modelgen.runtime.simulation")
            gc.freeze()
            gc.set_threshold(RARELY)
    finally:
        gc.enable()
        for name in unwanted:
            del sys.modules[name]


def run_case(
    module: ModuleType,
    case: Path,
    output: Path | None,
    overrides: tuple[str, ...],
    resume: bool,
    overwrite: bool,
) -> None:
    """Run a case, and say where the results are."""
    from modelgen.runtime.simulation import simulate

    output = output or Path("results") / case.stem
    summary = simulate(module, case, output, overrides, folder_mode(resume, overwrite)).summary
    lines = [f"{name} error: {error:.4e}" for name, error in summary.get("errors", {}).items()]
    lines.append(
        f"{summary['steps']} steps with {summary['dofs']:,} unknowns took "
        f"{summary['timings']['total']:.1f} s. The results are in {output}"
    )
    say("\n".join(lines))


def folder_mode(resume: bool, overwrite: bool) -> Any:
    """What to do with results that exist."""
    if resume and overwrite:
        raise InputError("--resume and --overwrite contradict each other; give one")
    return "resume" if resume else "overwrite" if overwrite else "new"


def main(module: ModuleType) -> None:
    """The command line of a generated module."""

    @click.command(
        help=f"Solve CASE with the model {module.SPEC.name}.\n\n\b\nExample:\n"
        f"  python {Path(sys.argv[0]).name} case.toml -o results --set 'mesh.cells=[32,32]'"
    )
    @run_options
    def command(**options: Any) -> None:
        with reporting():
            run_case(module, **options)

    command()
