"""What commands print: errors and warnings as plain lines, and only once under MPI."""

import os
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import click

from modelgen.errors import ModelgenError, ModelWarning

# Where Open MPI, MPICH and PMIx launchers put the rank. Asking MPI itself would start it.
RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK")


def say(text: str, err: bool = False) -> None:
    """Print a line, on the first rank only."""
    if all(os.environ.get(name, "0") == "0" for name in RANK_VARIABLES):
        click.echo(text, err=err)


@contextmanager
def reporting() -> Iterator[None]:
    """Turn a `ModelgenError` into a message and an exit status."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", ModelWarning)
        warnings.showwarning = partial(_show_warning, warnings.showwarning)
        try:
            yield
        except ModelgenError as error:
            say(f"error: {error}", err=True)
            sys.exit(error.exit_status)
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except Exception:
            _abort_other_ranks()
            raise


def _abort_other_ranks() -> None:
    """An unforeseen error may be this rank's alone, and the others would wait for ever."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.Is_initialized() and mpi.COMM_WORLD.size > 1:
        traceback.print_exc()
        mpi.COMM_WORLD.Abort(1)


def _show_warning(fallback: Any, message: Any, category: type, *where: Any, **more: Any) -> None:
    if issubclass(category, ModelWarning):
        say(f"warning: {message}", err=True)
    else:
        fallback(message, category, *where, **more)
