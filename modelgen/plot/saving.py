"""Write a figure."""

from pathlib import Path

from matplotlib.figure import Figure

from modelgen.errors import InputError


def save(figure: Figure, path: Path) -> None:
    """In the format that the file's suffix names."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=130)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {path}: {error}") from None
