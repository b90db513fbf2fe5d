"""Of the ways to read a value, keep the one that fits its key, and never guess between two."""

import ast
import warnings

from modelgen.case.expression import Expression
from modelgen.case.reading.doubts import Context, Doubt, Kind, quantities
from modelgen.case.reading.readings import Reading, all_readings
from modelgen.case.reading.temperatures import check_temperatures
from modelgen.errors import CaseError, ModelWarning
from modelgen.units.words import COMMON

WORDS = (Kind.FIRST_WORD, Kind.NEXT_WORD, Kind.PER_WORD)
STRAYS = (Kind.STRAY, Kind.PER_STRAY, Kind.RARE_STRAY)


def read(text: str, context: Context) -> Expression:
    """The value in SI units. Raises `CaseError` unless one reading fits."""
    readings = all_readings(text, context)
    if len(readings) == 1 and not quantities(readings[0].tree):
        return readings[0].value
    # A reading in which bare factors are pure numbers beats one that must give them a dimension.
    for loose in (False, True):
        if fitting := [reading for reading in readings if reading.mismatch(loose) is None]:
            return _accepted(_only(fitting, loose), text, loose)
    raise _misfit(readings)


def _only(fitting: list[Reading], loose: bool) -> Reading:
    best = [a for a in fitting if all(a is b or _outweighs(a, b, loose) for b in fitting)]
    if best:
        return best[0]
    first, *others = fitting
    doubt = next(d for other in others for d in _differences(first, other))
    if doubt.kind in WORDS:
        cause = f"{doubt.word} may be a unit or the variable of that name"
        ways = f'"{doubt.ways[0]}" for the unit, or "{doubt.ways[1]}" for the variable'
    else:
        cause, ways = (
            f"{doubt.word.strip()} can be read in two ways",
            '"{}" or "{}"'.format(*doubt.ways),
        )
    raise first.context.error(f"{cause}. Write {ways}")


def _differences(a: Reading, b: Reading) -> list[Doubt]:
    return [doubt for doubt, yes in a.answers.items() if b.answers.get(doubt, yes) != yes]


def _outweighs(a: Reading, b: Reading, loose: bool) -> bool:
    """Whether one of two readings that fit is plainly the one meant."""
    if a.value.plain == b.value.plain and not a.products:
        return True
    return all(_is_meant(a, b, doubt, loose) for doubt in _differences(a, b))


def _is_meant(reading: Reading, rival: Reading, doubt: Doubt, loose: bool) -> bool:
    as_unit = reading.answers[doubt]
    match doubt.kind:
        case Kind.FIRST_WORD | Kind.NEXT_WORD if as_unit:
            return _unit_is_meant(reading, rival, doubt, loose)
        case Kind.NEXT_WORD if doubt.joint.strip() == "*" and rival.value.names:
            # Among other factors, as in 10 kPa * K / G, it is one more.
            return doubt.joint == " * " or not rival.confirms(doubt, loose)
        case Kind.NEXT_WORD if doubt.joint == " / " and rival.value.names:
            return doubt.word not in COMMON and not rival.confirms(doubt, loose)
    return False


def _unit_is_meant(reading: Reading, rival: Reading, doubt: Doubt, loose: bool) -> bool:
    context, word = reading.context, doubt.word
    if word in context.unknowns and word in COMMON and "/" in doubt.joint:
        return True
    is_joined = not reading.value.names or doubt.joint.strip("(") in ("", "/") or "(" in doubt.joint
    return is_joined and reading.confirms(doubt, loose) and not rival.is_firm(loose)


def _accepted(reading: Reading, text: str, loose: bool) -> Expression:
    context = reading.context
    if reading.products:
        raise context.error(f"in {text!r}, {_product_advice(reading.products[0])}")
    for doubt in reading.doubts:
        is_plain = not (reading.value.names or loose or doubt.kind is Kind.RARE_STRAY)
        if doubt.kind in STRAYS and not is_plain and not reading.confirms(doubt, loose):
            raise context.error(
                f"in {text!r}, {doubt.word} is no variable, and nothing shows that it is a unit. "
                'For the unit, spell it out, or leave no spaces around a slash, as in "2 m/s"'
            )
    if quantities(reading.tree):
        check_temperatures(reading.tree, context)
        _warn_of_bare_term(reading.tree, text, context)
    return reading.value


def _warn_of_bare_term(tree: ast.expr, text: str, context: Context) -> None:
    """In 50 + 10 kPa, the unit was likely meant for both terms."""
    match tree:
        case ast.BinOp(ast.Constant(int() | float() as number), ast.Add() | ast.Sub(), last):
            found = quantities(last)
        case _:
            return
    if len(found) != 1 or not text.endswith((suffix := found[0].suffix).text.strip()):
        return
    is_of_the_sum = suffix.unit.dimension == context.wanted and not suffix.has_offset
    if is_of_the_sum and 0 < number < suffix.unit.to_si(1.0) > 1:
        warnings.warn(
            f"{context.key}: in {text!r}, {number:g} is in SI units, since a unit belongs to one "
            f'term. For the whole sum, write "(...) {suffix.text.strip()}"',
            ModelWarning,
            stacklevel=2,
        )


def _misfit(readings: list[Reading]) -> CaseError:
    reading = max(readings, key=lambda reading: (not reading.products, -len(reading.doubts)))
    advice = [f". {_product_advice(doubt)}" for other in readings for doubt in other.products]
    return reading.context.error(f"{reading.mismatch(loose=True)}{''.join(advice[:1])}")


def _product_advice(doubt: Doubt) -> str:
    return f'{doubt.word} is also a variable; for the product, write "{doubt.ways[1]}"'
