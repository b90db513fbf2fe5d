"""The temperature of the fluid that enters at walls and wells."""

from collections.abc import Iterator

from modelgen.case.supplies import TEMPERATURE
from modelgen.case.walls import Wall
from modelgen.errors import CaseError
from modelgen.runtime.setup.conditions.amounts import Formed
from modelgen.runtime.setup.conditions.condition import Setting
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
