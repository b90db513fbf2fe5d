"""Break equations into lines, at the same places in every format."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy
from sympy import Expr

from modelgen.report.equation import Equation
from modelgen.tensor.calculus import Div
from modelgen.tensor.notation import PRODUCT, Notation
from modelgen.tensor.symbols import rank

# An equation is broken where its plain text is this long.
LINE = 80
# What is shorter than this stays with its neighbour.
SHORT = 5


class Piece(NamedTuple):
    """What is not broken, and its length as plain text."""

    text: str
    length: int


def rows(equation: Equation, notation: Notation) -> list[tuple[str, str]]:
    """Rows of two columns. A short left side has the first to itself."""
    left, right = (list(_pieces(side, notation)) for side in (equation.left, equation.right))
    right[0] = Piece(f"{notation.style[equation.relation]} {right[0].text}", right[0].length + 2)
    if len(left) > 1 or left[0].length > LINE // 4:
        return [("", line) for line in _filled([*left, *right], LINE)]
    first, *others = _filled(right, LINE - left[0].length)
    return [(left[0].text, first), *(("", line) for line in others)]


def _filled(pieces: list[Piece], room: int) -> list[str]:
    lines: list[list[str]] = []
    for text, length in pieces:
        if not lines or (length > room and length >= SHORT):
            room = LINE if lines else room
            lines.append([])
        lines[-1].append(text)
        room -= length + 1
    return [" ".join(line) for line in lines]


def _pieces(expr: Expr, notation: Notation) -> Iterator[Piece]:
    """The terms with their signs. One that is too long is broken inside its longest brackets."""
    plain = notation.plain
    for index, term in enumerate(notation.ordered(expr)):
        number, rest = term.as_coeff_Mul()
        negative = bool(number < 0)
        sign = ("+ ", "- ")[negative] if index else "-" * negative
        whole = Piece(notation(term)[negative:], len(plain(term)) - negative)
        opened = _opened(abs(number), rest, notation) if whole.length > LINE else []
        first, *others = opened or [whole]
        yield Piece(sign + first.text, len(sign) + first.length)
        yield from others


def _opened(number: Expr, product: Expr, notation: Notation) -> list[Piece]:
    plain = notation.plain
    factors = sympy.Mul.make_args(product)
    longest = max(factors, key=lambda factor: (len(plain(factor)), plain(factor)))
    inside = longest.args[0] if isinstance(longest, Div) else longest
    if not (inside.is_Add or isinstance(longest, Div)):
        return []
    rest = sympy.Mul(number, *(factor for factor in factors if factor != longest))

    def opening(style: Notation) -> str:
        before = style(rest, PRODUCT) if rest != 1 else ""
        if style is plain and " / " in before and not (rest.is_Add or rank(rest)):
            before = style.form("brackets", before)
        bracket = style.style["open"]
        bracket = style.form("div", bracket) if isinstance(longest, Div) else bracket
        return before + style.style["times"] * bool(before) + bracket

    pieces = list(_pieces(inside, notation))
    if pieces[1:] and pieces[0].length < SHORT:
        pieces[:2] = [
            Piece(f"{pieces[0].text} {pieces[1].text}", pieces[0].length + pieces[1].length)
        ]
    pieces[0] = Piece(opening(notation) + pieces[0].text, len(opening(plain)) + pieces[0].length)
    pieces[-1] = Piece(pieces[-1].text + notation.style["close"], pieces[-1].length + 1)
    return pieces
