"""The temperature of the fluid that enters at walls and wells, and what it carries."""

from collections.abc import Iterator
from typing import NamedTuple

from modelgen.case.schema import Boundary, Well
from modelgen.case.supplies import TEMPERATURE, carried_names
from modelgen.case.walls import Wall
from modelgen.errors import CaseError
from modelgen.runtime.setup.conditions.amounts import Formed
from modelgen.runtime.setup.conditions.condition import Setting
from modelgen.runtime.setup.conditions.places import Place
from modelgen.runtime.setup.conditions.supply import Site
from modelgen.runtime.setup.conditions.wells import Screen


def entering_temperatures(
    setting: Setting, walls: list[Wall], zones: list[frozenset[int]]
) -> Iterator[tuple[Site, Formed]]:
    """By zone or well, where the case gives one."""
    names = setting.names
    for zone in zones:
        over = [wall for wall in walls if zone <= wall.patches]
        for wall in over:
            if value := wall.conditions.inflow_temperature:
                key = f"{wall.key}.{TEMPERATURE}"
                if not any(other.lets_fluid_in(names.module.SPEC) for other in over):
                    raise CaseError(
                        f"{key}: no fluid enters there; give an inflow or a pressure too, "
                        "or prescribe the wall's own temperature"
                    )
                yield zone, Formed(key, value, setting.place(zone), names, integrated=False)
    for name, well in setting.stage.wells.items():
        if value := well.inflow_temperature:
            screen = Screen(names.data.domain, name, well, conductance=None)
            yield name, Formed(f"{well.key}.{TEMPERATURE}", value, screen, names, integrated=False)


class Opening(NamedTuple):
    """Where a density crosses with its fluid, and the `value` of a `quantity` in what enters."""

    site: Site
    density: str
    quantity: str
    value: Formed


def find_openings(
    setting: Setting, walls: list[Wall], zones: list[frozenset[int]]
) -> Iterator[Opening]:
    """By zone or well, in the order of the case."""
    names = setting.names
    tables: list[tuple[Site, Place, Boundary | Well]] = [
        (zone, setting.place(zone), wall.conditions)
        for wall in walls
        for zone in zones
        if zone <= wall.patches
    ]
    tables += [
        (name, Screen(names.data.domain, name, well, conductance=None), well)
        for name, well in setting.stage.wells.items()
        if well.entering
    ]
    for site, place, table in tables:
        for quantity, value in table.entering.items():
            given = Formed(f"{table.key}.entering.{quantity}", value, place, names, False)
            yield Opening(site, carried_names(names.module.SPEC)[quantity], quantity, given)
