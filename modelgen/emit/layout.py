"""Break Python expressions into lines.

This is done here, and not by a formatter, so that output never changes with a tool's version.
"""

import ast
import textwrap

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
    return f'{margin}"""{body}' + ('"""' if len(lines) == 1 else f'\n{margin}"""')


def statement(start: str, expression: str, indent: int = 0) -> str:
    """`start` and then the expression, on as many lines as they need."""
    return "\n".join(_lines(ast.parse(expression, mode="eval").body, indent, start, ""))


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
        return f"{_flat(node.value)}[{_flat(node.slice)}]"
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return quoted(node.value)
    return ast.unparse(node)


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
        body = [line for label, item in items for line in _lines(item, inner, label, ",")]
    elif inner + len(_flat(node)) <= WIDTH:
        body = [" " * inner + _flat(node)]
    elif isinstance(node, ast.BinOp):
        body = [
            line for sign, a, needs in _chain(node) for line in _lines(a, inner, sign, "", needs)
        ]
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        body = [" " * inner + quoted(piece) for piece in _wrapped(node.value, WIDTH - inner - 2)]
    elif brackets:
        body = _lines(node, inner, "", "")
    else:
        return [flat]
    return [margin + start + opening, *body, margin + closing + end]
