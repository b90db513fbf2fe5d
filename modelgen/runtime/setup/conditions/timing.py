"""When a solve takes its data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from modelgen.case.schema import Value
from modelgen.integration.in_time import integral


@dataclass(frozen=True)
class Timing:
    """Loads are taken at `time`, unless the walls are still `bare`.

    Inflows and sources are integrated over the `spans`, each a factor, a start and an end. The
    factors are those of the scheme's difference formula, so every scheme takes in the exact amount.
    Without spans, they too are taken at `time`.
    """

    time: float
    spans: tuple[tuple[float, float, float], ...] = ()
    bare: bool = False

    def mean(self, integral: Callable[[float, float], Any]) -> Any:
        """The rate that takes in what `integral` gives from a start to an end."""
        return sum(factor * integral(start, end) for factor, start, end in self.spans)

    def number(self, value: Value, integrated: bool) -> float:
        """A value that depends on time alone."""
        if integrated and self.spans and value.names:
            return float(self.mean(lambda start, end: integral(value, start, end)))
        return float(value.evaluate({"t": self.time}))
