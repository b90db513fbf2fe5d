"""Find a model file, and run it."""

import linecache
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol, TypeVar

from modelgen.declare.location import Location
from modelgen.errors import ModelError
from modelgen.shipped import models_directory

_loading: list[Path] = []


class Extending(Protocol):
    """A model, as far as a file's contents matter: it may start from another."""

    @property
    def base(self) -> Any: ...


Defined = TypeVar("Defined", bound=Extending)


def is_generated(file: Path) -> bool:
    """Whether a file is a generated module. Each has this line, and no model file does."""
    return b"from modelgen.script import main" in file.read_bytes()


def find_model(name: str | Path, folder: Path = Path()) -> Path:
    """The file of a model given by its path from `folder`, or by a shipped model's name."""
    candidates = [folder / name, folder / f"{name}.py", models_directory() / f"{name}.py"]
    files = [candidate for candidate in candidates if candidate.is_file()]
    for file in files:
        if file.resolve() not in _loading and not is_generated(file):
            return file
    if any(candidate.resolve() in _loading for candidate in candidates):
        raise ModelError(f"{name}: the model extends itself")
    if files:
        raise ModelError(
            f"{files[0]} is a generated module, not a model. Name the model that it was built "
            f"from, or run it with `python {files[0]} CASE`"
        )
    shipped = ", ".join(sorted(path.stem for path in models_directory().glob("*.py")))
    raise ModelError(f"{name}: no such model file. The shipped models are {shipped}")


def defined_in(name: str | Path, kind: type[Defined]) -> Defined:
    """Execute a model file, and return its one model that no other there extends."""
    path = find_model(name).resolve()
    if path.suffix != ".py":
        raise ModelError(f"{name}: a model is a Python file, ending in .py")
    namespace: dict[str, Any] = {"__name__": path.stem, "__file__": str(path)}
    linecache.checkcache(str(path))
    with _neighbours_importable(path):
        try:
            exec(compile(path.read_bytes(), str(path), "exec"), namespace)
        except ModelError:
            raise
        except Exception as error:
            raise _at_line(error, path) from None
    models = {value for value in namespace.values() if isinstance(value, kind)}
    models -= {model.base for model in models}
    if len(models) != 1:
        raise ModelError(f"{name}: a model file defines one Model, and this one has {len(models)}")
    return models.pop()


@contextmanager
def _neighbours_importable(path: Path) -> Iterator[None]:
    """Let a model import the files beside it, and read them afresh at the next load."""
    before = set(sys.modules)
    sys.path.append(str(path.parent))
    _loading.append(path)
    try:
        yield
    finally:
        _loading.pop()
        sys.path.remove(str(path.parent))
        for name in set(sys.modules) - before:
            if Path(getattr(sys.modules[name], "__file__", None) or "").parent == path.parent:
                del sys.modules[name]


def _at_line(error: Exception, path: Path) -> ModelError:
    """Any error in a model file, as a message at the deepest line of the user's own code."""
    if isinstance(error, SyntaxError):
        location = Location(
            error.filename or str(path), error.lineno or 1, (error.text or "").strip()
        )
        return location.error(error.msg)
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if Path(frame.filename).parent == path.parent]
    if not own:
        return ModelError(f"{path}: {error}")
    location = Location(own[-1].filename, own[-1].lineno or 1, own[-1].line or "")
    return location.error(f"{type(error).__name__}: {error}".removeprefix("TensorError: "))
