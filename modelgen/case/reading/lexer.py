"""Find the units in a value. Each follows a number, pi or a closing bracket."""

import re
import unicodedata

from modelgen.case.functions import FUNCTIONS
from modelgen.case.reading.doubts import COORDINATES, Answers, Context, Doubt, Kind, Suffix
from modelgen.units.notation import MOST_CHARACTERS, WORD, Scanner, Unit, read_unit
from modelgen.units.words import COMMON, look_up

DIGITS = r"\d(?:_?\d)*"
NUMBER = rf"(?:{DIGITS}\.?(?:{DIGITS})?|\.{DIGITS})(?:[eE][-+]?[0-9]+)?"
TOKEN = re.compile(rf"0[xob][0-9a-f]+\b|(?P<number>{NUMBER})|\w+|.")
KEYWORDS = ("and", "or", "not", "if", "else")
# A word this short is as likely to be a variable as a unit.
SHORT = 2
# Units that are not among the commonest, but often divide another.
DIVISORS = ("L", "l", "g", "t", "a")
GREEK = ("gamma", "lambda", "mu", "nu")


class Lexer(Scanner):
    """Writes each unit as a subscript, `10[0]`, which Python's parser binds to what precedes it."""

    def __init__(self, text: str, context: Context, answers: Answers) -> None:
        super().__init__(text)
        self.context, self.answers = context, answers
        self.suffixes: list[Suffix] = []
        self._doubts: list[Doubt] = []
        self._token = self._start = 0

    def source(self) -> str:
        """The text for the parser."""
        parts, at = [], 0
        while token := TOKEN.match(self.text, at):
            part, at = self._quantity(token)
            terms = [part]
            while token["number"] and at > token.end() and (smaller := self._smaller(at)):
                terms.append(smaller[0])
                at = smaller[1]
            parts.append(f"({' + '.join(terms)})" if terms[1:] else part)
        return "".join(parts)

    def _smaller(self, at: int) -> tuple[str, int] | None:
        """The second part of 2 h 30 min."""
        token = TOKEN.match(self.text, at + 1)
        if self.text[at : at + 1] != " " or not token or not token["number"]:
            return None
        larger = self.suffixes[-1]
        part, end = self._quantity(token)
        unit = self.suffixes[-1].unit
        if unit.dimension != larger.unit.dimension or unit.to_si(1.0) >= larger.unit.to_si(1.0):
            raise self.context.error(f"in {self.text!r}, an operator is missing before {token[0]}")
        return part, end

    def _quantity(self, token: re.Match[str]) -> tuple[str, int]:
        """A token with its unit, if it has one, and where they end."""
        at = self._start = token.end()
        if not (token["number"] or token[0] in (")", "pi")):
            return token[0], at
        self._token, self._doubts = token.start(), []
        divides = re.compile(" ?/| per ").match(self.text, at)
        if divides and not token["number"]:
            return token[0], at
        found = self.unit(at + (self.text.startswith(" ", at) and not divides))
        if found is None and self._precedes_variable(at):
            # A product, whose factor is a pure number.
            self.suffixes.append(Suffix("", Unit(())))
            return f"{token[0]}[{len(self.suffixes) - 1}] *", at
        if found is None:
            return token[0], at
        written = self.text[at : found[1]].strip()
        if len(written) > MOST_CHARACTERS:
            raise self.context.error(f"a unit may have at most {MOST_CHARACTERS} characters")
        self.suffixes.append(Suffix(written, Unit(found[0]), tuple(self._doubts)))
        magnitude = repr(min(float(token[0]), 1.7e308)) if token["number"] else token[0]
        return f"{magnitude}[{len(self.suffixes) - 1}]", found[1]

    def _precedes_variable(self, at: int) -> bool:
        """Whether a doubtful word follows, read as a variable. Other words are refused."""
        word = WORD.match(self.text[at:].lstrip())
        if not word or word[2] in KEYWORDS:
            return False
        name, where = word[2], f"in {self.text!r},"
        if Doubt(Kind.FIRST_WORD, name) in self.answers.asked:
            return True
        if name in (*self.context.variables, *FUNCTIONS) and name != "min":
            raise self.context.error(f"{where} write * before {name} for a product")
        if look_up(name):
            raise self.context.error(f"{where} the power of {name} must be a number below 100")
        alike = [known for known in COMMON if known.lower() == name.lower()]
        hint = f". Did you mean {alike[0]!r}?" if alike else ""
        raise self.context.error(f"{where} {name!r} is not a unit{hint}")

    def is_unit(self, word: re.Match[str], joint: str) -> bool:
        name, rest = unicodedata.normalize("NFKC", word[2]), self.text[word.end() :].lstrip()
        if name in KEYWORDS or (name in FUNCTIONS and rest.startswith("(")):
            return False
        before = self.text[self._start : word.start()]
        if re.fullmatch(r" ?\(? ?", before):
            kind = Kind.FIRST_WORD
        else:
            kind = Kind.PER_WORD if re.fullmatch(r" ?/ ?\(? ?", before) else Kind.NEXT_WORD
        if name == "pi":
            return kind is Kind.FIRST_WORD or self._is_whole(name)
        if name not in self.context.variables:
            return self._other_is_unit(name, joint.strip("("), kind)
        if joint.endswith("(") and rest.startswith(")"):
            return False
        if kind is Kind.NEXT_WORD and (
            joint in (" ", ".", " per ") or re.fullmatch(r" 1 ?/[ (]*", before)
        ):
            return True
        if re.match(r"(\^|\*\*) ?\(?-", rest):
            joint = joint.replace("*", "/")
        return self._variable_is_unit(name, word, joint, kind)

    def _other_is_unit(self, name: str, joint: str, kind: Kind) -> bool:
        """A word that is no variable here may still have been meant as one."""
        is_short = len(name) <= SHORT
        if kind is Kind.PER_WORD:
            if is_short and name in COMMON:
                self._doubts.append(Doubt(Kind.PER_STRAY, name))
            return name in COMMON or not is_short
        if name not in COMMON and (len(name) == 1 or name in GREEK) and "*" in joint:
            self._doubts.append(Doubt(Kind.RARE_STRAY if " " in joint else Kind.STRAY, name))
        elif (is_short or name in GREEK) and joint in (" * ", " / "):
            self._doubts.append(Doubt(Kind.STRAY, name))
        return True

    def _variable_is_unit(self, name: str, word: re.Match[str], joint: str, kind: Kind) -> bool:
        if kind is Kind.FIRST_WORD and name in self.context.unknowns and name in COMMON:
            return True
        if kind is Kind.PER_WORD and not self._may_be_per(name, joint):
            return False
        if kind is Kind.NEXT_WORD and not self._may_continue(name, joint):
            return False
        if not (unit := look_up(name)):
            return False
        start, end = word.span(2)
        variable = f"* {name}" if kind is Kind.FIRST_WORD else f"({name})"
        ways = (self._with(start, end, unit.name), self._with(start, end, variable))
        return self._ask(Doubt(kind, name, joint, ways))

    def _may_continue(self, name: str, joint: str) -> bool:
        """Whether a variable may be part of the unit before it, as L is in mol/L."""
        return name in COMMON or (name in DIVISORS and "/" in joint) or self._is_whole(name)

    def _is_whole(self, name: str) -> bool:
        """Whether the value is one number and one unit of the key's dimension, like 2 Pa*a."""
        if name in COORDINATES or len(name) > 3 or self.text[: self._token].strip("-+ "):
            return False
        try:
            return read_unit(self.text[self._start :]).dimension == self.context.wanted
        except ValueError:
            return False

    def _may_be_per(self, name: str, joint: str) -> bool:
        """Whether 2 / K may be per kelvin. In a model without units, it is plain arithmetic."""
        if name not in COMMON or name in self.context.unknowns:
            return False
        inverse = COMMON[name].dimension ** -1
        is_reciprocal = self.text[self._token : self._start] == "1"
        declared = self.context.variables[name] is not None and not is_reciprocal
        return declared or joint == " /" or self.context.wanted == inverse

    def is_power(self, minus: re.Match[str]) -> bool:
        if not WORD.fullmatch(self.text[self._start : minus.start()].strip()):
            return True
        if self.text[: self._token].rstrip().endswith("/"):
            return False
        ways = (
            self._with(*minus.span(), f"^{minus[0]}"),
            self._with(*minus.span(), f" - {minus[0][1]}"),
        )
        return self._ask(Doubt(Kind.MINUS, self.text[self._start : minus.end()], ways=ways))

    def slash_extends(self, slash: int, joint: str, end: int) -> bool:
        if joint not in (" ", ".") and (joint != "*" or self.context.unit is None):
            return False
        words = self.text[slash:end]
        apart = re.sub(r"(?<!\*)[ .*](?![\d*])", " * ", words)
        ways = (self._with(slash, end, f"({words})"), self._with(slash, end, apart))
        return self._ask(Doubt(Kind.SLASH, words, ways=ways))

    def _ask(self, doubt: Doubt) -> bool:
        if answer := self.answers(doubt):
            self._doubts.append(doubt)
        return answer

    def _with(self, start: int, end: int, replacement: str) -> str:
        return self.text[:start] + replacement + self.text[end:]
