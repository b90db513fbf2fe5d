"""Built modules, kept so that a later `modelgen run` need not derive its model again.

A model file is a program, and may read anything. So a module is kept only if its model, and each
that it extends, is plain declarations: then the text of those files decides what is built.
"""

import ast
import builtins
import hashlib
import json
import os
import sys
import warnings
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from modelgen.errors import ModelWarning
from modelgen.install.build import cache_directory
from modelgen.shipped import models_directory, templates_directory

MOST_KEPT = 200
_PLAIN_MODULES = {"fractions", "itertools", "math", "modelgen", "sympy"}
_PLAIN_BUILTINS = {"abs", "dict", "enumerate", "float", "len", "max", "min", "range", "sum", "zip"}
# These reach beyond the file's own text.
_IMPURE_NAMES = {*dir(builtins), "load_model", "randprime", "randMatrix"} - _PLAIN_BUILTINS


class Built(NamedTuple):
    """A model's name, the source of its module, and what deriving it warned of."""

    name: str
    source: str
    warnings: list[str]


def built(model: str) -> Built:
    """The module of a model file or a shipped model, from the cache if it is there."""
    entry, files = _entry(model)
    if entry and (found := _read(entry)):
        for message in found.warnings:
            warnings.warn(message, ModelWarning, stacklevel=2)
        return found
    result, used = _derive(model)
    # A file may have been saved meanwhile.
    if entry and used <= files and entry == _entry(model)[0]:
        with suppress(OSError):
            _write(entry, result)
    return result


def _derive(name: str) -> tuple[Built, set[Path]]:
    """The module, and the files of the model and of its bases."""
    from modelgen.api.pipeline import generate
    from modelgen.declare.loader import load_model

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ModelWarning)
            model = load_model(name)
            source = generate(model)
    finally:
        for warning in caught:
            warnings.warn(warning.message, stacklevel=3)
    own = [str(warning.message) for warning in caught if warning.category is ModelWarning]
    chain = [model]
    while chain[-1].base:
        chain.append(chain[-1].base)
    # A base need not be complete, which `declaration()` would ask of it.
    return Built(model.name, source, own), {Path(link._declared.location.file) for link in chain}


def _plain_files(name: str, folder: Path, found: dict[Path, bytes]) -> dict[Path, bytes] | None:
    """Every file that `name` or its bases could stand for, or None if one of them is not plain."""
    for candidate in (folder / name, folder / f"{name}.py", models_directory() / f"{name}.py"):
        try:
            if not candidate.is_file() or (file := candidate.resolve()) in found:
                continue
            found[file] = file.read_bytes()
            nodes = list(ast.walk(ast.parse(found[file])))
        except (OSError, SyntaxError, ValueError):
            return None
        bases = [n.value for n in nodes if isinstance(n, ast.keyword) and n.arg == "extends"]
        if not all(map(_is_plain, nodes)):
            return None
        for base in bases:
            if not (isinstance(base, ast.Constant) and isinstance(base.value, str)):
                return None
            if _plain_files(base.value, file.parent, found) is None:
                return None
    return found


def _is_plain(node: ast.AST) -> bool:
    match node:
        case ast.Import(names=names):
            return all(alias.name in _PLAIN_MODULES for alias in names)
        case ast.ImportFrom(module=module, names=names, level=level):
            taken = {alias.name for alias in names}
            return module in _PLAIN_MODULES and not level and not taken & _IMPURE_NAMES
        case ast.Name(id=name) | ast.Attribute(attr=name):
            return not name.startswith("__") and name not in _IMPURE_NAMES
    return True


def _entry(model: str) -> tuple[Path | None, set[Path]]:
    """The cache's file, if the model may have one, and the model files that its name covers."""
    if not (files := _plain_files(model, Path(), {})):
        return None, set()
    own = sorted([*Path(__file__).parents[1].rglob("*.py"), *templates_directory().glob("*.jinja")])
    # Warnings name files from the working folder.
    setting = (model, Path.cwd(), sys.version, version("sympy"), version("pint"), files)
    digest = hashlib.sha256(repr(setting).encode())
    for file in own:
        digest.update(file.read_bytes())
    return cache_directory() / "modules" / f"{digest.hexdigest()}.json", set(files)


def _read(entry: Path) -> Built | None:
    with suppress(OSError, ValueError, TypeError):
        return Built(**json.loads(entry.read_bytes()))
    return None


def _write(entry: Path, result: Built) -> None:
    entry.parent.mkdir(parents=True, exist_ok=True)
    draft = entry.with_suffix(f".{os.getpid()}")
    draft.write_text(json.dumps(result._asdict()), encoding="utf-8")
    draft.replace(entry)
    for old in sorted(entry.parent.iterdir(), key=lambda file: file.stat().st_mtime)[:-MOST_KEPT]:
        old.unlink()
