"""Names with their units, for axes and legends."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from modelgen.results import read_summary

Units = Mapping[str, str]
LONG_TIMES = (("year", 365.25 * 86400), ("day", 86400), ("h", 3600), ("min", 60))


def read_units(folders: Iterable[Path]) -> dict[str, str]:
    """Those that the runs know and agree on. Where times or displacements are in SI, so is x."""
    stated: dict[str, set[str]] = {}
    for summary in map(read_summary, folders):
        units = summary.get("units", {})
        moves = [name for name, role in summary["fields"].items() if role == "displacement"]
        in_si = any(name in units for name in ("time", *moves))
        for name, unit in ({"x": "m", **units} if in_si else units).items():
            stated.setdefault(name, set()).add(unit)
    return {name: units.pop() for name, units in stated.items() if len(units) == 1}


def literal(text: str) -> str:
    """Text that Matplotlib neither takes for mathematics nor hides from a legend."""
    return text.replace("$", r"\$").replace("_", " _", text.startswith("_"))


def labelled(name: str, unit: str | None) -> str:
    return literal(name if unit in (None, "", "1") else f"{name} [{unit}]")


@dataclass(frozen=True)
class TimeScale:
    """The unit in which times are shown, and its length in the run's."""

    unit: str | None
    size: float = 1

    @staticmethod
    def of(units: Units, longest: float) -> "TimeScale":
        fitting = (TimeScale(*long) for long in LONG_TIMES if longest >= 3 * long[1])
        unit = units.get("time")
        return next(fitting, TimeScale(unit)) if unit == "s" else TimeScale(unit)

    def moment(self, time: float) -> str:
        return f"t = {time / self.size:.4g} {self.unit or ''}".strip()
