"""Break Python expressions into lines.

This is done here, and not by a formatter, so that output never changes with a tool's version.
"""

import ast
import re
import textwrap
from decimal import Decimal
from itertools import groupby

WIDTH = 100
INDENT = 4
OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
LEVELS = {ast.Add: 1, ast.Sub: 1, ast.Mult: 2, ast.Div: 2, ast.Pow: 4}
UNARY_LEVEL, ATOM_LEVEL = 3, 5


def escaped(text: str) -> str:
    """Text that is safe between double quotes, single or triple."""
    return text.encode("unicode_escape").decode().replace('"', '\\"')


def quoted(text: str) -> str:
    """A string literal."""
    return f'"{escaped(text)}"'


def docstring(text: str, indent: int = 0) -> str:
    """A docstring with the text's paragraphs, wrapped."""
    paragraphs = [" ".join(part.split()) for part in text.strip().split("\n\n")]
    width = WIDTH - indent - 6
    lines = [line for part in paragraphs for line in (*_wrapped(part, width), "")][:-1]
    margin = " " * indent
    body = "\n".join(margin + escaped(line.strip()) if line else "" for line in lines).lstrip()
    # A lone quotation mark needs no escape here, unless it ends the text.
    body = re.sub(r'(?<![\\"])\\"(?!\\"|$)', '"', body)
    return f'{margin}"""{body}' + ('"""' if len(lines) == 1 else f'\n{margin}"""')


def comment(text: str, indent: int = 0) -> list[str]:
    """The lines of a comment."""
    return [f"{' ' * indent}# {line}" for line in textwrap.wrap(text, WIDTH - indent - 2)]


def statement(start: str, expression: str, indent: int = 0, end: str = "") -> str:
    """`start`, the expression and `end`, on as many lines as they need."""
    return "\n".join(_lines(ast.parse(expression, mode="eval").body, indent, start, end))


def _wrapped(text: str, width: int) -> list[str]:
    """Pieces that join to the text, each short enough once it is escaped."""
    for limit in range(width, 0, -1):
        pieces = textwrap.wrap(
            text, limit, drop_whitespace=False, replace_whitespace=False, expand_tabs=False
        )
        if all(len(escaped(piece)) <= width for piece in pieces):
            return pieces
    return list(text)


def _level(node: ast.expr) -> int:
    if isinstance(node, ast.BinOp):
        return LEVELS[type(node.op)]
    return {ast.UnaryOp: UNARY_LEVEL, ast.Lambda: 0}.get(type(node), ATOM_LEVEL)


def _chain(node: ast.BinOp) -> list[tuple[str, ast.expr, bool]]:
    """A run of equally strong operators: each sign, operand, and whether it needs brackets."""
    level = _level(node)
    right = (f"{OPERATORS[type(node.op)]} ", node.right, _level(node.right) <= level)
    if isinstance(node.left, ast.BinOp) and _level(node.left) == level < UNARY_LEVEL:
        return [*_chain(node.left), right]
    return [("", node.left, _level(node.left) <= level), right]


def _container(node: ast.expr) -> tuple[str, list[tuple[str, ast.expr]], str] | None:
    """The opening, the labelled items and the closing of a bracketed list."""
    if isinstance(node, ast.Call):
        items = [("", a) for a in node.args] + [(f"{k.arg}=", k.value) for k in node.keywords]
        return f"{_flat(node.func)}(", items, ")"
    if isinstance(node, ast.Dict):
        pairs = zip(node.keys, node.values, strict=True)
        return "{", [(f"{_flat(key)}: ", value) for key, value in pairs if key], "}"
    if isinstance(node, ast.List | ast.Tuple):
        opening, closing = "[]" if isinstance(node, ast.List) else "()"
        return opening, [("", item) for item in node.elts], closing
    return None


def _flat(node: ast.expr, brackets: bool = False) -> str:
    if brackets:
        return f"({_flat(node)})"
    if parts := _container(node):
        opening, items, closing = parts
        comma = "," if isinstance(node, ast.Tuple) and len(items) == 1 else ""
        return opening + ", ".join(label + _flat(item) for label, item in items) + comma + closing
    if isinstance(node, ast.BinOp):
        text = " ".join(sign + _flat(operand, needs) for sign, operand, needs in _chain(node))
        simple = isinstance(node.left, ast.Name) and isinstance(node.right, ast.Name | ast.Constant)
        return text.replace(" ** ", "**") if simple else text
    if isinstance(node, ast.UnaryOp):
        return "-" + _flat(node.operand, _level(node.operand) < UNARY_LEVEL)
    if isinstance(node, ast.Lambda):
        return f"lambda {ast.unparse(node.args)}: {_flat(node.body)}"
    if isinstance(node, ast.Subscript):
        indices = getattr(node.slice, "elts", [node.slice])
        return f"{_flat(node.value)}[{', '.join(map(_flat, indices))}]"
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return quoted(node.value)
    if isinstance(node, ast.Constant) and isinstance(node.value, float):
        return _number(node.value)
    return ast.unparse(node)


def _number(value: float) -> str:
    """2e7 for 20000000.0."""
    digits, _, power = f"{Decimal(repr(value)).normalize():e}".partition("e")
    return f"{digits}e{int(power)}" if abs(int(power)) > 3 else repr(value)


def _lines(node: ast.expr, indent: int, start: str, end: str, brackets: bool = False) -> list[str]:
    margin, inner = " " * indent, indent + INDENT
    flat = margin + start + _flat(node, brackets) + end
    if len(flat) <= WIDTH:
        return [flat]
    if isinstance(node, ast.Lambda):
        return _lines(node.body, indent, f"{start}lambda {ast.unparse(node.args)}: ", end)
    if isinstance(node, ast.UnaryOp) and not brackets:
        return _lines(node.operand, indent, start + "-", end, _level(node.operand) < UNARY_LEVEL)
    opening, closing = "(", ")"
    if parts := _container(node):
        opening, items, closing = parts
        body = _items(items, inner, isinstance(node, ast.Call))
    elif inner + len(_flat(node)) <= WIDTH:
        body = [" " * inner + _flat(node)]
    elif isinstance(node, ast.BinOp):
        if not brackets and (lines := _around_longest(node, indent, start, end)):
            return lines
        body = _bare(node, inner)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        body = [" " * inner + quoted(piece) for piece in _wrapped(node.value, WIDTH - inner - 2)]
    elif brackets:
        body = _lines(node, inner, "", "")
    else:
        return [flat]
    return [margin + start + opening, *body, margin + closing + end]


def _items(items: list[tuple[str, ast.expr]], indent: int, is_call: bool) -> list[str]:
    """On one line if they fit, and otherwise on one each. A list of bare names runs on."""
    if (
        is_call
        and len(items) == 1
        and not items[0][0]
        and isinstance(only := items[0][1], ast.BinOp)
    ):
        return _bare(only, indent)
    parts = [_lines(item, indent, label, ",") for label, item in items]
    lines = [line for part in parts for line in part]
    if len(lines) == len(items) > 1 and len(joined := _joined(lines)) == 1:
        return [joined[0].removesuffix(",")]
    bare = all(isinstance(item, ast.Name) and not label for label, item in items)
    return _run_on(parts) if bare else lines


def _bare(node: ast.BinOp, indent: int) -> list[str]:
    """An expression that stands in brackets already."""
    flat = " " * indent + _flat(node)
    if len(flat) <= WIDTH:
        return [flat]
    return _around_longest(node, indent, "", "") or _operands(node, indent)


def _run_on(parts: list[list[str]]) -> list[str]:
    runs = [
        (short, [line for part in run for line in part])
        for short, run in groupby(parts, lambda part: len(part) == 1)
    ]
    return [line for short, lines in runs for line in (_joined(lines) if short else lines)]


def _operands(node: ast.BinOp, indent: int) -> list[str]:
    """A sum has a line for each term. The factors of a product run on."""
    parts = [_lines(a, indent, sign, "", needs) for sign, a, needs in _chain(node)]
    if _level(node) == LEVELS[ast.Add]:
        return [line for part in parts for line in part]
    return _run_on(parts)


def _around_longest(node: ast.BinOp, indent: int, start: str, end: str) -> list[str] | None:
    """A product that is broken only inside its longest factor, if the others are short."""
    chain = _chain(node)
    texts = [sign + _flat(operand, needs) for sign, operand, needs in chain]
    index = max(range(len(chain)), key=lambda index: len(texts[index]))
    sign, longest, needs = chain[index]
    start += " ".join([*texts[:index], sign])
    end = " ".join(["", *texts[index + 1 :]]) + end
    if _level(node) == LEVELS[ast.Add] or not needs or indent + max(len(start), len(end)) >= WIDTH:
        return None
    return _lines(longest, indent, start, end, brackets=True)


def _joined(lines: list[str]) -> list[str]:
    joined = lines[:1]
    for line in lines[1:]:
        longer = f"{joined[-1]} {line.lstrip()}"
        joined[-1:] = [longer] if len(longer) <= WIDTH else [joined[-1], line]
    return joined
