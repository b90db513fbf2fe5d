"""What a script cannot hold."""

from collections.abc import Iterator

from modelgen.case.maps import Map
from modelgen.case.schema import Case
from modelgen.errors import CaseError


def check_case(case: Case) -> None:
    """Raise `CaseError` with each key that only a run can take."""
    if found := [f"{key}: a script cannot have {what}" for key, what in _beyond_a_script(case)]:
        raise CaseError("\n".join(found))


def _beyond_a_script(case: Case) -> Iterator[tuple[str, str]]:
    if case.time.step is None:
        yield "time.step", "automatic steps; give a fixed one, as with --set 'time.step=\"1 day\"'"
    if len(case.stages) > 1:
        yield "stages", "stages; write each value as a function of t"
    if case.manufactured:
        yield "manufactured", "a manufactured solution"
    if case.flux == "mixed":
        yield "elements.flux", 'three fields; use the module\'s Solver with flux="mixed"'
    if case.mesh.periods:
        yield "mesh.periodic", "periodic sides"
    for stage in case.stages:
        for well in (well for well in stage.wells.values() if well.stage == stage.index):
            yield well.key, "a well; give its rate in [sources], or as a wall's inflow"
    for wall in case.boundaries.values():
        if wall.plate:
            yield f"{wall.key}.plate", "a rigid plate"
        for name, side in wall.limits:
            yield f"{wall.key}.{name}.{side}", "a wall that switches; write a stiff one-sided leak"
        if wall.entering:
            yield f"{wall.key}.entering", "a wall that lets through what is carried"
        if wall.inflow_temperature:
            yield f"{wall.key}.inflow_temperature", "fluid that enters at its own temperature"
    tables = {"parameters": case.parameters, "initial": case.initial}
    tables |= {f"regions.{name}": values for name, values in case.regions.items()}
    for key, values in tables.items():
        for name in (name for name, value in values.items() if isinstance(value, Map)):
            yield f"{key}.{name}", "values from a file"
    if any(isinstance(value, Map) for value in case.initial_stress.values()):
        yield "initial.stress", "values from a file"
