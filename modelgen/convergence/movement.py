"""How far each column moves, and what to refine."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from modelgen.convergence.noise import History, Noise

# These count the steps, or are meant to vanish.
BOOKKEEPING = ("step", "time", "dt", "defect", "stabilized")
SAME_TIME = 1e-6  # of a step
ADVICE = {
    "step": "the step (time.step, or time.tolerance if the step is automatic)",
    "mesh": "the mesh (mesh.cells, or mesh.refine)",
}


class Movement(NamedTuple):
    """The largest difference between two runs, as a share of the column's largest change."""

    share: float
    time: float


@dataclass(frozen=True)
class Convergence:
    """`movements` is by column, and then by what was refined: "step" or "mesh".

    `histories` has those two runs and the "given" one. `unjudged` says why a column is left out.
    """

    tolerance: float
    histories: dict[str, History]
    movements: dict[str, dict[str, Movement]]
    unjudged: dict[str, str]

    @classmethod
    def of(
        cls, given: History, refined: Mapping[str, History], noise: Noise, tolerance: float
    ) -> "Convergence":
        results = [
            c for c in given if "." in c or not (c in BOOKKEEPING or c.endswith("_iterations"))
        ]
        unjudged = {column: why for column in results if (why := noise.excuse(column))}
        movements = {
            column: {what: _movement(column, given, other) for what, other in refined.items()}
            for column in results
            if column not in unjudged
        }
        return cls(tolerance, {"given": given, **refined}, movements, unjudged)

    @property
    def to_refine(self) -> list[str]:
        """Those of "step" and "mesh" that move a column too far, with the worse one first."""
        worst = {what: self.worst(what)[1] for what in ADVICE}
        return sorted((w for w in worst if worst[w] > self.tolerance), key=lambda w: -worst[w])

    @property
    def converged(self) -> bool:
        return not self.to_refine

    def worst(self, what: str) -> tuple[str, float]:
        """The column that the "step" or the "mesh" moves most, and by what share."""
        shares = ((column, moved[what].share) for column, moved in self.movements.items())
        return max(shares, key=lambda pair: pair[1], default=("", 0.0))

    @property
    def verdict(self) -> str:
        if not self.movements:
            return "Nothing changes in this run, beyond round-off."
        if self.converged:
            return (
                f"Every probe and total is within {_percent(self.tolerance)} of its largest change."
            )
        parts = [
            f"{ADVICE[w]}, which moves {self.worst(w)[0]} by {_percent(self.worst(w)[1])}"
            for w in self.to_refine
        ]
        return f"not within {_percent(self.tolerance)}. Refine {'; and then '.join(parts)}"

    def __str__(self) -> str:
        """A table, with a star at each movement that is too large."""
        rows = [["column", "largest change", "half the step", "refined mesh"]]
        for column, moved in self.movements.items():
            cells = (
                f"{_percent(share)} at t = {time:.4g}{' *' * (share > self.tolerance)}"
                for share, time in moved.values()
            )
            rows.append([column, f"{np.ptp(self.histories['given'][column]):.4g}", *cells])
        widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
        lines = ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        for why in dict.fromkeys(self.unjudged.values()):
            columns = ", ".join(column for column, own in self.unjudged.items() if own == why)
            lines.append(f"Not judged, as {why}: {columns}")
        return "\n".join(lines)


def _movement(column: str, given: History, other: History) -> Movement:
    """At the times that both runs reach, so that no error of interpolation enters."""
    times = given["time"]
    rows = np.rint(np.interp(times, other["time"], np.arange(len(other["time"])))).astype(int)
    shared = np.abs(other["time"][rows] - times) <= SAME_TIME * np.gradient(times)
    shared[-1] = True
    differences = np.abs(other[column][rows] - given[column]) * shared
    change = max(np.ptp(given[column]), np.ptp(other[column]))
    share = differences.max() / change if change > 0 else np.inf if differences.any() else 0.0
    return Movement(float(share), float(times[differences.argmax()]))


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"
