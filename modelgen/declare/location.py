"""Where in a model file something was declared."""

import inspect
import linecache
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import FrameType

from modelgen.errors import ModelError, ModelWarning
from modelgen.tensor.symbols import TensorError


@dataclass(frozen=True)
class Location:
    """A file, a line, and the source of the call that starts there."""

    file: str
    line: int
    source: str = ""

    def __str__(self) -> str:
        inside = Path(self.file).is_relative_to(Path.cwd())
        return f"{os.path.relpath(self.file) if inside else self.file}:{self.line}"

    def error(self, message: str) -> ModelError:
        """An error that points here."""
        quoted = "".join(f"\n    {line}" for line in self.source.splitlines())
        return ModelError(f"{self}: {message}{quoted}")

    def warn(self, message: str) -> None:
        """Issue a warning that points here."""
        warnings.warn(f"{self}: {message}", ModelWarning, stacklevel=2)

    @contextmanager
    def blame(self, subject: str) -> Iterator[None]:
        """Report a tensor error as a fault of `subject`, declared here."""
        try:
            yield
        except TensorError as error:
            raise self.error(f"{subject}: {error}") from None


def calling_frame() -> FrameType:
    """The innermost frame outside this package: the user's own code."""
    frame = inspect.currentframe()
    assert frame is not None
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
    return frame


def calling_location() -> Location:
    """Where the user's code called into this package."""
    frame = calling_frame()
    file = frame.f_code.co_filename
    first, last, *_ = list(frame.f_code.co_positions())[frame.f_lasti // 2]
    first = first or frame.f_lineno
    lines = [linecache.getline(file, number) for number in range(first, (last or first) + 1)]
    return Location(file, first, "".join(lines).strip())
