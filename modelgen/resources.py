"""Where the shipped templates and models are, in a checkout and in an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def templates_directory() -> Path:
    """Return the folder of the Jinja2 templates."""
    return _root() / "templates"


def models_directory() -> Path:
    """Return the folder of the shipped models. Their cases are in its subfolder `cases`."""
    return _root() / "models"


def _root() -> Path:
    # A wheel carries both folders inside the package; a checkout has them beside it.
    in_wheel = _PACKAGE / "shipped"
    return in_wheel if in_wheel.is_dir() else _PACKAGE.parent
