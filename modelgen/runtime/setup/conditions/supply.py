"""What enters a balance, in a form or node by node, and how the ledgers book it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import firedrake as fd

from modelgen.runtime.parallel import Array
from modelgen.runtime.setup.conditions.timing import Timing

# What walls have "carried" along is exchanged with no one, and what is "stored" stays in the body.
Account = Literal["work", "exchanged", "carried", "stored"]
# Patches, a well's name, or None for the body.
Site = frozenset[int] | str | None


@dataclass(frozen=True, eq=False)
class Supply:
    """An amount per time and per unit of `measure`, or the amounts that `nodal` gives.

    With `nodal`, the `value` says the same for a form that needs it; otherwise it may be None.
    An `idle` supply meets only prescribed values, so it is measured and never solved for.
    """

    balance: str
    value: Any
    measure: fd.Measure
    site: Site = None
    account: Account = "exchanged"
    nodal: "Nodal | None" = None
    idle: bool = False


class Nodal:
    """The amounts at the nodes of a balance: `at` any timing, and `now`."""

    def __init__(self, at: Callable[[Timing], Array]) -> None:
        self.at = at
        self.now: Array
