"""The columns that no refinement settles, since they hold only error."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

History = Mapping[str, np.ndarray]
ENERGIES = ("energy", "dissipated", "work", "exchanged")
# Of a quantity's magnitude, and of the change of its like: solvers stop at about 1e-7 of that.
ROUND_OFF, UNSOLVED = 1e-13, 1e-6


class Scales(NamedTuple):
    """The roles of the fields, the mesh's extents, and a field's largest value at the end."""

    roles: Mapping[str, str]
    extents: np.ndarray
    magnitude: Callable[[str], float]


@dataclass(frozen=True)
class Noise:
    histories: Sequence[History]
    scales: Scales
    tolerance: float

    def excuse(self, column: str) -> str | None:
        """Why a column is not judged, if it is not."""
        change, floor = self._change(column), self._floor(column)
        if change <= floor:
            return "round-off"
        if (
            column == "energy"
            and max(np.ptp(h[column] - h["defect"]) for h in self.histories) <= floor
        ):
            return "conserved but for the defect"
        main = max(self._alike(column, _whole), key=self._change)
        return f"negligible beside {main}" if change < self.tolerance * self._change(main) else None

    def _change(self, column: str) -> float:
        return float(max(np.ptp(history[column]) for history in self.histories))

    def _magnitude(self, column: str) -> float:
        return float(max(np.abs(history[column]).max() for history in self.histories))

    def _alike(self, column: str, trait: Callable[[str], str]) -> list[str]:
        return [other for other in self.histories[0] if trait(other) == trait(column)]

    def _floor(self, column: str) -> float:
        """The largest change that is round-off, or what the solver leaves."""
        alike, kind, scales = self._alike(column, _kind), _kind(column), self.scales
        magnitude, change = max(map(self._magnitude, alike)), max(map(self._change, alike))
        if kind == "energy":
            stress = max(map(scales.magnitude, ("p", "total_stress")))
            magnitude = max(magnitude, stress * scales.extents.prod())
        elif kind == "stress":
            magnitude = max(magnitude, *map(scales.magnitude, ("p", "total_stress")))
        elif scales.roles.get(kind) == "displacement":
            magnitude, change = scales.extents.max() / 100, max(change, scales.magnitude(kind))
        elif "." in column:
            magnitude = max(magnitude, scales.magnitude(kind))
        inflow = column.replace("mass_", "inflow_", 1)
        if (
            column.startswith("mass_")
            and inflow in alike
            and self._change(inflow) <= ROUND_OFF * magnitude
        ):
            change = magnitude / 10  # What a sealed body's mass changes by, the solver has left.
        return max(ROUND_OFF * magnitude, UNSOLVED * change)


def _whole(column: str) -> str:
    """The same for the components of one vector or tensor, and for the accounts of energy."""
    if column in ENERGIES:
        return "energy"
    return re.sub(r"(\.(?!inflow_)[^.]*)_[xyz]{1,2}$", r"\1", column)


def _kind(column: str) -> str:
    """The same for columns that measure one quantity, wherever they do."""
    quantity = _whole(column).rpartition(".")[2]
    if quantity == "p" or quantity.endswith("stress"):
        return "stress"
    return re.sub("^inflow_", "mass_", quantity)
