"""The SI units of a run's results, as far as its model makes them known."""

from collections.abc import Iterable

from modelgen.case.schema import Case
from modelgen.case.supplies import missing_dimensions
from modelgen.runtime.stepping.ledger import SUMMED
from modelgen.spec import Field, ModelSpec


def result_units(spec: ModelSpec, case: Case, names: Iterable[str]) -> dict[str, str]:
    """The unit of each of these columns and fields that has a known one."""
    known = {field.name: field.unit for field in spec.fields if field.unit}
    # The model is in SI if it says so of all that can be loaded or filled.
    main = [f for f in spec.fields if f.traits.has_history and (f.traits.conserved or f.rank == 1)]
    if all(field.unit for field in main):
        known |= _derived(spec, missing_dimensions(case.mesh.dimension, case.mesh.symmetry))
    found = {}
    for name in names:
        quantity = name.rpartition(".")[2]
        stem, _, axes = quantity.rpartition("_")
        if unit := known.get(quantity) or (set(axes) <= set("xyz") and known.get(stem)):
            found[name] = unit
    return found


def _derived(spec: ModelSpec, missing: int) -> dict[str, str]:
    """Totals are per unit of the lengths that the mesh lacks."""
    units = dict.fromkeys(("p", "stress", "total_stress"), "Pa") | {"time": "s", "dt": "s"}
    units |= dict.fromkeys(("energy", "defect", *SUMMED), _with_length("J", -missing))
    units |= {"entropy": _with_length("J/K", -missing), "force": _with_length("N", -missing)}
    for field in spec.fields:
        if field.traits.supply_unit == "W":
            units[f"inflow_{field.name}"] = units["energy"]
        elif field.traits.conserved:
            amount, power = _amount(field)
            whole = _with_length(amount, power - missing)
            units |= dict.fromkeys((f"mass_{field.name}", f"inflow_{field.name}"), whole)
            units[f"flux_{field.name}"] = _with_length(amount, power - 2) + "/s"
    return units


def _amount(density: Field) -> tuple[str, int]:
    """What a density counts, as a unit times a power of length."""
    unit = (density.unit or "").replace(" ", "").replace("**", "^")
    if unit.endswith("/m^3"):
        return unit.removesuffix("/m^3"), 0
    return density.unit or "", 3


def _with_length(unit: str, power: int) -> str:
    length = "m" if abs(power) == 1 else f"m^{abs(power)}"
    if power > 0:
        return length if unit == "1" else f"{unit}*{length}"
    return f"{unit}/{length}" if power else unit
