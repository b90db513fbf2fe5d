"""What a generated module's `wall_terms` takes and returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

Markers = frozenset[Any]


@dataclass(frozen=True)
class Walls:
    """Where each kind of wall lies, as sets of the mesh's markers.

    `material` is 1 if walls follow the skeleton, and 0 if they are fixed in space. Only the first
    kind can be `moving`. By balance, a wall is `drained` if a prescribed value takes that balance's
    place, and `fed` if it has an inflow. By rate, it is `driven` if it gives that rate a value.
    """

    material: int
    moving: Markers
    drained: Mapping[str, Markers]
    fed: Mapping[str, Markers]
    driven: Mapping[str, Markers]


class WallTerm(NamedTuple):
    """What enters a balance, per time and per area of some walls. Without any, it is per volume."""

    kind: Literal["carried", "driven", "drained", "given"]
    balance: str
    value: Any
    markers: Markers | None

    def into(self, balance: str, value: Any) -> "WallTerm":
        """What another balance gets in the same place."""
        return WallTerm(self.kind, balance, value, self.markers)
