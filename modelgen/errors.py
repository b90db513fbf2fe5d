"""The errors that users see, each with the exit status of its command; and warnings."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class ModelgenError(Exception):
    """A fault with a message that is meant for the user, and needs no traceback."""

    exit_status = 1


class InputError(ModelgenError):
    """The model, the case, the mesh or an argument is wrong."""

    exit_status = 2


class ModelError(InputError):
    """The model is wrong. The message starts with the file and line at fault."""


class CaseError(InputError):
    """The case or its mesh is wrong. The message starts with the key at fault."""


class SolveError(ModelgenError):
    """The input was accepted, but the run could not finish."""


class Interrupted(SolveError):
    """The user or the system stopped a run, which saved its state first."""


class ModelWarning(UserWarning):
    """The model is valid, but probably not what its author meant."""


@contextmanager
def noting(notices: list[str]) -> Iterator[None]:
    """Add each new `ModelWarning` of the block to `notices`, and give it when the block ends."""
    try:
        with warnings.catch_warnings(record=True, action="always", category=ModelWarning) as caught:
            yield
    finally:
        for warning in caught:
            if issubclass(warning.category, ModelWarning):
                if str(warning.message) in notices:
                    continue
                notices.append(str(warning.message))
            warnings.warn_explicit(
                warning.message, warning.category, warning.filename, warning.lineno
            )
