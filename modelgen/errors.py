"""The errors that users see, each with the exit status that it ends a command with."""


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
