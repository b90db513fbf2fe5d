"""How words make a unit, as in kg/(m^2 s), m3/day or kg m-3."""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property, reduce
from operator import mul
from typing import Any

from modelgen.units.dimension import PURE, Dimension, Powers, collected
from modelgen.units.words import Word, look_up, registry

MOST_CHARACTERS = 100
WORD = re.compile(r"(?:(square|sq|cubic) )?((?:Δ?°)?[^\W\d]\w*|[%‰°])(?: (squared|cubed)\b)?")
IN_WORDS = {None: 1, "square": 2, "sq": 2, "squared": 2, "cubic": 3, "cubed": 3}
JOINT = re.compile(r" ?(/) ?| (per) | ?\*(?!\*) ?|\.(?=[^\W\d])| ")
EXPONENT = r"[-+]? ?\d{1,2}(?:\.\d+)?"
POWER = re.compile(
    rf" ?(?:\^|\*\*) ?(?:({EXPONENT})|\( ?({EXPONENT})(?: ?/ ?([1-9]))? ?\))(?![\d.]| ?\^| ?\*\*)"
)
NEGATIVE_POWER = re.compile(r"-[1-4](?![\w.]| ?\^| ?\*\*)")
SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
SIGNS = str.maketrans(
    dict.fromkeys("·⋅×", "*") | dict.fromkeys("−–", "-") | {"º": "°", "℃": "°C", "₂": "2"}
)
Scanned = tuple[Powers, int]


def normalized(text: str) -> str:
    """Text with plain signs and single spaces, and each unit's name in one word."""
    text = " ".join(text.translate(SIGNS).split())
    text = re.sub("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: "^" + power[0].translate(SUPERSCRIPTS), text)
    text = re.sub(r"(?:°|(?<![^\W\d])deg(?:rees?)?) (C|F)(?:elsius|ahrenheit)?\b", r"deg\1", text)
    return re.sub(r"(?<![^\W\d])([cm]?m|ft|in) (?:of )?(H2O|Hg)\b", r"\1\2", text)


@dataclass(frozen=True)
class Unit:
    """Powers of words. Among other words, a degree Celsius is a difference of temperature."""

    powers: Powers

    @cached_property
    def _words(self) -> list[tuple[Word, Fraction]]:
        return [(word, n) for spelling, n in self.powers if (word := look_up(spelling))]

    @cached_property
    def dimension(self) -> Dimension:
        return reduce(mul, (word.dimension**n for word, n in self._words), PURE)

    @cached_property
    def in_pint(self) -> Any:
        factors = (f"{word.name}**{n if n == int(n) else float(n)}" for word, n in self._words)
        return registry().parse_units("*".join(factors))

    def to_si(self, value: Any) -> Any:
        """A number or an array in SI units."""
        match self._words:
            case [(Word(size=float(size), zero=zero), 1)]:
                return value * size + zero
            case words if all(word.size == 1 for word, _ in words):
                return value
        try:
            return registry().Quantity(value, self.in_pint).to_base_units().magnitude
        except (ArithmeticError, AttributeError, TypeError):
            raise ValueError("the unit cannot be converted to SI") from None


class Scanner:
    """Finds the longest unit at a place in a text. An expression overrides the three questions."""

    def __init__(self, text: str, slash_extends: bool = False) -> None:
        self.text = text
        self._slash_extends = slash_extends

    def is_unit(self, word: re.Match[str], joint: str) -> bool:
        """Whether a word that follows this joint may be a unit."""
        return True

    def is_power(self, minus: re.Match[str]) -> bool:
        """Whether s-1 is a power."""
        return True

    def slash_extends(self, slash: int, joint: str, end: int) -> bool:
        """Whether W/m K or W/m*K is W/(m K)."""
        return self._slash_extends and joint != " * "

    def unit(self, at: int, joint: str = "") -> Scanned | None:
        """The unit that starts here, and where it ends."""
        if one := re.compile(r"1?(?= ?/| per )").match(self.text, at):
            found = self._rest((), one.end())
            return found if found[1] > one.end() else None
        first = self._factor(at, joint)
        return first and self._rest(*first)

    def _rest(self, powers: Powers, at: int) -> Scanned:
        slash = None
        while (joint := JOINT.match(self.text, at)) and (
            found := self._factor(joint.end(), joint[0])
        ):
            factor, at = found
            if joint[1] or joint[2]:
                slash = joint.end()
            elif slash is not None and not self.slash_extends(slash, joint[0], at):
                slash = None
            powers += _raised(factor, 1 if slash is None else -1)
        return collected(powers), at

    def _factor(self, at: int, joint: str) -> Scanned | None:
        found = self._group(at, joint) if self.text.startswith("(", at) else self._word(at, joint)
        if found is None:
            return None
        powers, at = found
        if power := POWER.match(self.text, at):
            exponent = Fraction((power[1] or power[2]).replace(" ", "")) / int(power[3] or 1)
            return _raised(powers, exponent), power.end()
        if (minus := NEGATIVE_POWER.match(self.text, at)) and self.is_power(minus):
            return _raised(powers, int(minus[0])), minus.end()
        return None if self.text[at:].lstrip().startswith(("^", "**")) else found

    def _group(self, at: int, joint: str) -> Scanned | None:
        found = self.unit(at + 1 + self.text.startswith("( ", at), joint + "(")
        close = found and re.compile(r" ?\)").match(self.text, found[1])
        return (found[0], close.end()) if found and close else None

    def _word(self, at: int, joint: str) -> Scanned | None:
        word = WORD.match(self.text, at)
        if not word or not self.is_unit(word, joint):
            return None
        spelling, power = word[2], Fraction(IN_WORDS[word[1]] * IN_WORDS[word[3]])
        if not look_up(spelling) and spelling[-1] in "234":
            spelling, power = spelling[:-1], power * int(spelling[-1])
        return (((spelling, power),), word.end()) if look_up(spelling) else None


class _Alone(Scanner):
    """Outside an expression, a 1 may stand wherever a word may."""

    def _word(self, at: int, joint: str) -> Scanned | None:
        one = re.compile(r"1(?![\w.])").match(self.text, at)
        return ((), one.end()) if one else super()._word(at, joint)


@cache
def read_unit(text: str, slash_extends: bool = False) -> Unit:
    """The unit that the whole text spells. Raises ValueError if there is none."""
    plain = normalized(text) or "1"
    found = _Alone(plain, slash_extends).unit(0) if len(plain) <= MOST_CHARACTERS else None
    if found is None or found[1] < len(plain):
        raise ValueError(f"{text!r} is not a unit")
    return Unit(found[0])


def _raised(powers: Powers, exponent: Fraction | int) -> Powers:
    return tuple((word, n * exponent) for word, n in powers)
