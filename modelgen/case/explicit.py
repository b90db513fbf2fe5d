"""A condition's value in position and time alone."""

from collections.abc import Mapping
from typing import Any

from modelgen.case.expression import Expression, constant
from modelgen.case.schema import Case, Value
from modelgen.case.values import AXES

EXPLICIT = {*AXES, "t"}
# Stands for an unknown where only the shape of a value in space or in time matters.
ANY_NUMBER = constant(0.7317)


def written_parameters(case: Case) -> dict[str, Expression]:
    """Those that one expression in position and time gives everywhere."""
    regional = {name for values in case.regions.values() for name in values}
    return {
        name: value
        for name, value in case.parameters.items()
        if isinstance(value, Expression) and value.names <= EXPLICIT and name not in regional
    }


def explicit(value: Value, written: Mapping[str, Expression]) -> Any:
    """The value with these expressions put in, and some number for every other name."""
    others = dict.fromkeys(value.names - EXPLICIT, ANY_NUMBER) | dict(written)
    return value.substituted(others) if isinstance(value, Expression) else value
