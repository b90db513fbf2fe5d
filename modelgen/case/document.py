"""A case as nested dictionaries: from a TOML file or from Python, with its overrides applied."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from modelgen.case.text import decode, read_bytes
from modelgen.errors import CaseError

Source = Path | str | Mapping[str, Any]
Overrides = Sequence[str] | Mapping[str, Any]


def read_document(source: Source, overrides: Overrides) -> tuple[dict[str, Any], Path]:
    """The case, and the folder that its files are relative to."""
    if isinstance(source, Mapping):
        document, folder = _copied(source), Path()
    else:
        text, folder = decode(read_bytes(Path(source), "case")), Path(source).parent
        try:
            document = tomllib.loads(text.replace("\u00a0", " "))
        except (ValueError, RecursionError) as error:
            line = re.search(r"at line (\d+)", str(error))
            quoted = "\n    " + text.split("\n")[int(line[1]) - 1].strip()[:200] if line else ""
            raise CaseError(f"{source} is not valid TOML: {error}{quoted}") from None
    changes = overrides.items() if isinstance(overrides, Mapping) else map(_parsed, overrides)
    for key, value in changes:
        *tables, last = _parts(key)
        table = document
        for name in tables:
            table = table.setdefault(name, {})
            if not isinstance(table, dict):
                raise CaseError(f"{key}: {name} is a value, and has no keys")
        table[last] = _copied(value)
    return document, folder


def _copied(value: Any) -> Any:
    return {str(k): _copied(v) for k, v in value.items()} if isinstance(value, Mapping) else value


def _parts(key: str) -> list[str]:
    parts = re.findall(r"""\s*(?:"([^"]*)"|'([^']*)'|([^.]+))""", key)
    return ["".join(part).strip() for part in parts] or [""]


def _parsed(override: str) -> tuple[str, Any]:
    key, _, text = override.partition("=")
    if not key.strip() or not text.strip():
        raise CaseError(f"--set {override}: expected KEY=VALUE")
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        if text.lstrip()[0] in "[{\"'":
            raise CaseError(f"{key.strip()}: {text} is not a TOML value") from None
        # The shell has usually taken the quotes off a word or an expression.
        value = text.strip()
    return key, value
