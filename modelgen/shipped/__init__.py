"""Where the shipped templates and models are, in a checkout and in an installed wheel."""

from pathlib import Path

_HERE = Path(__file__).resolve().parent


def templates_directory() -> Path:
    """Return the folder of the Jinja2 templates."""
    return _root() / "templates"


def models_directory() -> Path:
    """Return the folder of the shipped models. Their cases are in its subfolder `cases`."""
    return _root() / "models"


def _root() -> Path:
    # A wheel carries both folders here; a checkout has them at its top.
    return _HERE if (_HERE / "models").is_dir() else _HERE.parents[1]
