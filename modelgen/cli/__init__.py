"""The `modelgen` command.

Each module of this package that defines `command` adds one subcommand. `modelgen --help` imports
them all, so they import SymPy, Firedrake and other heavy libraries inside their functions.
"""

import pkgutil
from importlib import import_module
from typing import Any

import click

from modelgen import __version__
from modelgen.script.console import reporting


class CommandLine(click.Group):
    """A group that finds its own commands, and reports errors and warnings as plain lines."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        self._discover()
        return super().list_commands(ctx)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        self._discover()
        return super().get_command(ctx, cmd_name)

    def invoke(self, ctx: click.Context) -> Any:
        with reporting():
            return super().invoke(ctx)

    def _discover(self) -> None:
        for found in pkgutil.iter_modules(__path__):
            command = getattr(import_module(f"{__name__}.{found.name}"), "command", None)
            if command is not None:
                # click calls a function named `command` "command", unless it is given a name.
                self.add_command(command, found.name if command.name == "command" else None)


@click.group(cls=CommandLine, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="modelgen")
def main() -> None:
    """Turn a declared energy into a working Firedrake solver.

    \b
    Example:
      modelgen new soil
      modelgen derive soil.py
      modelgen run soil.py soil.toml -o results/soil
    """
