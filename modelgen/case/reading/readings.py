"""Every way in which a value can be read."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass

from modelgen.case.expression import Expression, checked, finite, syntax_tree
from modelgen.case.reading.binding import Binder, in_si
from modelgen.case.reading.dimensions import Dimensions, Mismatch
from modelgen.case.reading.doubts import Answers, Context, Doubt, Kind, quantities
from modelgen.case.reading.lexer import Lexer
from modelgen.case.table import unknown_name
from modelgen.errors import CaseError
from modelgen.units.words import COMMON

MOST_READINGS = 128


@dataclass(frozen=True)
class Reading:
    """A tree with its quantities, its value in SI units, and the answers that led to it."""

    tree: ast.expr
    value: Expression
    answers: dict[Doubt, bool]
    context: Context

    @property
    def doubts(self) -> list[Doubt]:
        """Those that its units rest on."""
        return [doubt for node in quantities(self.tree) for doubt in node.suffix.doubts]

    @property
    def products(self) -> list[Doubt]:
        """The places where it takes 10 g for 10 * g. Such a reading is never accepted."""
        return [d for d, yes in self.answers.items() if d.kind is Kind.FIRST_WORD and not yes]

    def mismatch(self, loose: bool, spoiled: Doubt | None = None) -> str | None:
        """Why it does not fit the key, if it does not."""
        if loose and not quantities(self.tree):
            return None
        # What could be plain arithmetic is read otherwise only if the key's dimension asks for it.
        exact = any(doubt.kind in (Kind.PER_WORD, Kind.PER_STRAY) for doubt in self.doubts)
        dimensions = Dimensions(self.context, loose and not exact, not self.value.names, spoiled)
        try:
            dimensions.check(self.tree, may_cancel=not exact)
        except Mismatch as mismatch:
            return str(mismatch)
        return None

    def is_firm(self, loose: bool) -> bool:
        """Whether it fits by its own dimension, where a pure number or an unknown one fits any."""
        try:
            Dimensions(self.context, loose, not self.value.names).check(self.tree, may_cancel=False)
        except Mismatch:
            return False
        return all(map(self.context.dimension_of, self.value.names))

    def confirms(self, doubt: Doubt, loose: bool) -> bool:
        """Whether it would cease to fit if the doubtful word had another dimension."""
        return self.mismatch(loose, spoiled=doubt) is not None


def all_readings(text: str, context: Context) -> list[Reading]:
    """Every reading that is sound arithmetic. Raises `CaseError` if there is none."""
    readings, errors = [], []
    for answers in _all_answers(context):
        try:
            readings.append(_reading(text, context, answers))
        except CaseError as error:
            errors.append(error)
    if not readings:
        raise errors[-1]
    return readings


def _all_answers(context: Context) -> Iterator[Answers]:
    """Each is to be used before the next is drawn, since one answer decides what else is asked."""
    pending: list[dict[Doubt, bool]] = [{}]
    for _ in range(MOST_READINGS):
        settled = pending.pop()
        answers = Answers(frozenset(doubt for doubt, yes in settled.items() if yes))
        yield answers
        asked = list(answers.asked.items())
        pending += [dict(asked[:n]) | {asked[n][0]: True} for n in range(len(settled), len(asked))]
        if not pending:
            return
    raise context.error("it can be read in too many ways; add brackets, and spell its units out")


def _reading(text: str, context: Context, answers: Answers) -> Reading:
    lexer = Lexer(text, context, answers)
    try:
        if (tree := syntax_tree(lexer.source())) is None:
            raise context.error(
                f"{text!r} is neither a number nor an expression. "
                "A product needs its *, and a unit follows a number or a bracket"
            )
        if lexer.suffixes:
            tree = Binder(lexer.suffixes, context, answers).visit(tree)
        plain = in_si(tree, context) if lexer.suffixes else tree
    except RecursionError:
        raise context.error("the expression is nested too deeply") from None
    _refuse_lone_units(plain, context)
    value = finite(checked(plain, context.key, context.variables), context.key)
    return Reading(tree, value, answers.asked, context)


def _refuse_lone_units(tree: ast.expr, context: Context) -> None:
    functions = {node.func for node in ast.walk(tree) if isinstance(node, ast.Call)}
    for node in ast.walk(tree):
        name = node.id if isinstance(node, ast.Name) and node not in functions else ""
        if name in COMMON and name not in context.variables:
            unknown = unknown_name(context.key, "name", name, [*context.variables, "pi"])
            raise CaseError(f'{unknown}. As a unit, it needs a number before it, as in "1 {name}"')
