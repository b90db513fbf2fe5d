"""One table of a case, read key by key, so that no key is ever ignored."""

import difflib
import numbers
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeVar

from modelgen.errors import CaseError

Word = TypeVar("Word", bound=str)
REQUIRED: Any = object()


def unknown_name(key: str, kind: str, name: str, known: Iterable[str]) -> CaseError:
    """An error that lists the real names and suggests the nearest."""
    names = list(known)
    alike = [other for other in names if other.lower() == name.lower()]
    alike = alike or difflib.get_close_matches(name, names, n=1, cutoff=0.5)
    suggestion = f" Did you mean {alike[0]!r}?" if alike else ""
    listing = f"The choices are: {', '.join(names)}" if names else "There are none here"
    return CaseError(f"{key}: unknown {kind} {name!r}.{suggestion} {listing}")


class Table:
    """`resolved` collects what was read, in plain data and with the defaults filled in."""

    def __init__(self, entries: Any, key: str = "") -> None:
        if not isinstance(entries, Mapping):
            raise CaseError(f"{key or 'the case'}: expected a table, but found {entries!r}")
        self.entries = {unicodedata.normalize("NFC", str(k)): value for k, value in entries.items()}
        self.key = key
        self.resolved: dict[str, Any] = {}

    def __contains__(self, name: str) -> bool:
        return name in self.entries

    def path(self, name: str) -> str:
        return f"{self.key}.{name}" if self.key else name

    def error(self, name: str, cause: str) -> CaseError:
        return CaseError(f"{self.path(name)}: {cause}")

    def allow(self, names: Collection[str], kind: str = "key") -> "Table":
        """Refuse every other key."""
        for name in self.entries:
            if name not in names:
                raise unknown_name(self.path(name), kind, name, names)
        return self

    def raw(self, name: str, default: Any = REQUIRED) -> Any:
        value = self.entries.get(name, default)
        if value is REQUIRED:
            raise self.error(name, "this key is required")
        return value

    def table(self, name: str, default: Any = None) -> "Table":
        inner = Table(self.raw(name, {} if default is None else default), self.path(name))
        self.resolved[name] = inner.resolved
        return inner

    def choice(self, name: str, choices: Collection[Word], default: Any = REQUIRED) -> Word:
        value = self.raw(name, default)
        if not isinstance(value, str) or value not in choices:
            raise unknown_name(self.path(name), "value", str(value), choices)
        self.resolved[name] = value
        return next(word for word in choices if word == value)

    def count(self, name: str, default: int) -> int:
        self.resolved[name] = whole_number(self.raw(name, default), self.path(name), least=0)
        return int(self.resolved[name])

    def items(self, name: str, default: Any = REQUIRED) -> list[Any]:
        """A list, of any length."""
        value = self.raw(name, default)
        value = value.tolist() if hasattr(value, "tolist") else value
        if not isinstance(value, list | tuple):
            raise self.error(name, f"expected a list in square brackets, but found {value!r}")
        return list(value)


def whole_number(value: Any, key: str, least: int) -> int:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and least <= value < 1e18 and value == int(value)):
        raise CaseError(f"{key}: expected a whole number of at least {least}, but found {value!r}")
    return int(value)
