"""Cut a script down to what it uses, and import that."""

import ast
import builtins
import re
import symtable
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from modelgen.emit.layout import WIDTH, statement

PACKAGE = Path(__file__).parents[1]
# The files whose definitions a script may take. They need nothing of modelgen but each other.
LIBRARY = ("runtime/functions.py", "runtime/local/return_mapping.py")
SOLVING = ("runtime/plain/nodes.py", "runtime/plain/newton.py")
# Any other name is Firedrake's. The groups stand apart.
IMPORTS = (
    {name: f"import {name}" for name in ("base64", "csv", "io", "math")}
    | {"reduce": "from functools", "combinations": "from itertools", "pairwise": "from itertools"}
    | {"Path": "from pathlib"},
    {"np": "import numpy as np", "plex_from_cell_list": "from firedrake.mesh"}
    | {"ufl": "import ufl", "extract_domains": "from ufl.domain", "Equation": "from ufl.equation"},
)
# A statement that only sets a Constant or a Function does not make that needed.
SETTING = re.compile(r"^( +)(\w+)\.assign\(.*\)(  # .*)?\n", re.MULTILINE)
HEADING = "## "


class Chunk(NamedTuple):
    """A statement at the top level, with the comments and the blank lines above it."""

    node: ast.stmt
    above: list[str]
    text: str

    @property
    def defines(self) -> set[str]:
        if isinstance(self.node, ast.FunctionDef | ast.ClassDef):
            return {self.node.name}
        targets = self.node.targets if isinstance(self.node, ast.Assign) else []
        parts = [part for target in targets for part in getattr(target, "elts", [target])]
        return {part.id for part in parts if isinstance(part, ast.Name)}


def definitions(*files: str, only: str | None = None, but: Collection[str] = ()) -> str:
    """Those of some of our own files, without their annotations and with UFL's names bare."""
    found = []
    for file in files:
        for chunk in _chunks((PACKAGE / file).read_text("utf-8")):
            if chunk.defines - {*but} and (only is None or only in chunk.defines):
                comments = [line for line in chunk.above if line]
                found.append("\n".join(["", *comments, _unannotated(chunk.text)]))
    return re.sub(r"\bufl\.", "", "\n".join(found))


def global_names(source: str) -> set[str]:
    """The names that some source reads from the top level, or defines there."""
    table = symtable.symtable(source, "script", "exec")
    return _read(table) | {symbol.get_name() for symbol in table.get_symbols()}


def pruned(source: str) -> str:
    """Without the definitions that nothing uses. A `HEADING` goes to the next one that stays."""
    chunks = list(_chunks(source))
    reads = [
        _read(symtable.symtable(SETTING.sub(r"\1pass\n", c.text + "\n"), "", "exec"))
        for c in chunks
    ]
    settings = [
        (m[2], _read(symtable.symtable(m[0].strip(), "", "exec"))) for m in SETTING.finditer(source)
    ]
    everywhere = {name for chunk in chunks for name in chunk.defines}
    needed = set[str]()
    while True:
        more = [
            names | c.defines
            for c, names in zip(chunks, reads, strict=True)
            if not c.defines or c.defines & needed
        ]
        more += [names for name, names in settings if name in needed]
        if needed == (needed := needed.union(*more)):
            break
    lines, heading, apart, after_function = list[str](), list[str](), False, False
    for chunk in chunks:
        heading = [line for line in chunk.above if line.startswith(HEADING)][-1:] or heading
        apart |= "" in chunk.above
        if chunk.defines and not chunk.defines & needed:
            continue
        is_function = isinstance(chunk.node, ast.FunctionDef | ast.ClassDef)
        lines += [""] * (2 if is_function or after_function else apart)
        lines += [line.removeprefix("#") for line in heading]
        lines += [line for line in chunk.above if line and not line.startswith(HEADING)]
        idle = everywhere - needed
        text = SETTING.sub(lambda m, idle=idle: "" if m[2] in idle else m[0], chunk.text + "\n")  # type: ignore[misc]
        lines.append(text.rstrip())
        heading, apart, after_function = [], False, is_function
    return "\n".join(lines).strip() + "\n"


def imports(source: str) -> str:
    """The statements that give a script the names that it does not define."""
    table = symtable.symtable(source, "script", "exec")
    defined = {symbol.get_name() for symbol in table.get_symbols() if symbol.is_assigned()}
    missing = _read(table) - defined - {*dir(builtins), "__file__"}
    groups = []
    for homes in (
        IMPORTS[0],
        dict.fromkeys(missing - IMPORTS[0].keys(), "from firedrake") | IMPORTS[1],
    ):
        lines = []
        for home in sorted(
            {homes[n] for n in missing & homes.keys()}, key=lambda h: (h[0] == "f", h)
        ):
            names = ", ".join(sorted(name for name in missing if homes.get(name) == home))
            line = home if home.startswith("import") else f"{home} import {names}"
            lines.append(line if len(line) <= WIDTH else statement(f"{home} import ", names))
        groups.append("\n".join(lines))
    return "\n\n".join(filter(None, groups))


def _chunks(source: str) -> Iterator[Chunk]:
    lines, end = source.split("\n"), 0
    for node in ast.parse(source).body:
        above, text = lines[end : node.lineno - 1], lines[node.lineno - 1 : node.end_lineno]
        yield Chunk(node, [line.strip() for line in above], "\n".join(text))
        end = node.end_lineno or end


def _read(table: symtable.SymbolTable) -> set[str]:
    own = {s.get_name() for s in table.get_symbols() if s.is_referenced() and s.is_global()}
    return own.union(*map(_read, table.get_children()))


def _unannotated(source: str) -> str:
    lines = source.split("\n")
    functions = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.FunctionDef)]
    for node in sorted(functions, key=lambda node: -node.lineno):
        last = node.returns.end_lineno if node.returns else node.lineno
        for argument in ast.walk(node.args):
            if isinstance(argument, ast.arg):
                argument.annotation = None
        head = f"{' ' * node.col_offset}def {node.name}({ast.unparse(node.args)}):"
        lines[node.lineno - 1 : last] = [head]
    return re.sub(r"^( +\w+): [\w\[\], ]+ = ", r"\1 = ", "\n".join(lines), flags=re.MULTILINE)
