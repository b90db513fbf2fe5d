"""The shipped models, their cases, and copies of them to start from."""

import ast
import math
import re
import tomllib
from pathlib import Path

from modelgen.declare.arguments import NAME_RULE, is_identifier
from modelgen.declare.loader import find_model
from modelgen.errors import InputError
from modelgen.shipped import models_directory, templates_directory


def shipped_models() -> dict[str, str]:
    """Each shipped model's name, and the first line of its description."""
    paths = sorted(models_directory().glob("*.py"))
    return {
        p.stem: (ast.get_docstring(ast.parse(p.read_bytes())) or "").split("\n")[0] for p in paths
    }


def cases_for(model: str) -> list[Path]:
    """The shipped cases whose first line names the model, the smallest box first."""
    found = []
    for path in sorted((models_directory() / "cases").glob("*.toml")):
        text = path.read_text("utf-8")
        if model in re.findall(r"\w+", text.partition(":")[0]):
            found.append((math.prod(tomllib.loads(text)["mesh"].get("cells", [math.inf])), path))
    return [path for _, path in sorted(found)]


def starting_files(name: str, source: str | None, case_name: str | None = None) -> dict[str, str]:
    """The text of a new model and of a case for it, by file name."""
    if not is_identifier(name):
        raise InputError(f"{name!r} cannot name a model: {NAME_RULE}")
    model = templates_directory() / "starter.py.txt" if source is None else find_model(source)
    case = _starting_case(model, case_name)
    text, count = re.subn(
        r"""(\bModel\(\s*)(["'])\w+\2""", rf'\1"{name}"', model.read_text("utf-8"), count=1
    )
    if not count:
        raise InputError(f'{model} has no Model("name") to rename')
    files = {f"{name}.py": text}
    if case.exists():
        files[f"{name}.toml"] = re.sub(
            r"^# For [\w ,]+:", f"# For {name}:", case.read_text("utf-8")
        )
    return files


def _starting_case(model: Path, name: str | None) -> Path:
    """The shipped case of this name; or else the model's smallest, or the one beside its file."""
    cases = cases_for(model.stem) if model.resolve().parent == models_directory() else []
    if name is None:
        return next(
            iter(cases), model.with_name(model.name.removesuffix(".txt")).with_suffix(".toml")
        )
    by_name = {path.stem: path for path in cases}
    if name.removesuffix(".toml") not in by_name:
        choices = (
            f"its cases are {', '.join(by_name)}" if cases else "give a shipped one with --from"
        )
        raise InputError(f"--case: the model has no case {name!r}; {choices}")
    return by_name[name.removesuffix(".toml")]
