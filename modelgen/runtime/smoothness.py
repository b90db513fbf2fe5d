"""Whether a law holds a parameter whose formula changes branch from place to place."""

from collections.abc import Iterable
from typing import Any

import ufl
from ufl.algorithms import extract_type
from ufl.classes import Conditional


def has_switch(laws: Iterable[Any], parameters: Any) -> bool:
    """Such a law may jump, so its value at a node says nothing of the cells around that."""

    def switches(values: Iterable[Any]) -> set[Any]:
        return set().union(*(extract_type(ufl.as_ufl(value), Conditional) for value in values))

    given = switches(value for name, value in vars(parameters).items() if name != "space")
    # Substitution rebuilds an expression, but leaves a condition on the position as it was.
    return bool({s.ufl_operands[0] for s in given} & {s.ufl_operands[0] for s in switches(laws)})
