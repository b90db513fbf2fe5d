"""Every use of PyOP2, FInAT and the private parts of Firedrake.

Each function imports what it needs itself, so a part that has moved fails only those that use it.
"""

import os
from collections.abc import Callable
from functools import wraps
from importlib.metadata import version
from typing import ParamSpec, TypeVar

from modelgen.errors import SolveError
from modelgen.install.recipe import FIREDRAKE_VERSION

Given = ParamSpec("Given")
Found = TypeVar("Found")
# If this is set in the environment, Firedrake assembles every form, and PETSc factors every matrix.
BY_FIREDRAKE = "MODELGEN_FIREDRAKE_KERNELS"


class Unsupported(Exception):
    """An accelerator cannot do this, so the caller takes the slower way."""


class InternalsMoved(Unsupported, SolveError):
    """Where there is no other way, this ends the run."""


def accelerates() -> bool:
    """Whether modelgen's own assembly and factors are wanted."""
    return not os.environ.get(BY_FIREDRAKE)


def internal(function: Callable[Given, Found]) -> Callable[Given, Found]:
    """Marks a function that stands on what Firedrake does not promise to keep."""

    @wraps(function)
    def guarded(*given: Given.args, **named: Given.kwargs) -> Found:
        try:
            return function(*given, **named)
        except (ImportError, AttributeError, TypeError) as error:
            raise InternalsMoved(
                f"Firedrake {version('firedrake')} has changed a part that a run needs ({error}). "
                f"modelgen is tested with {FIREDRAKE_VERSION}: get that with `modelgen "
                "install-firedrake --build`, or upgrade modelgen"
            ) from error

    return guarded
