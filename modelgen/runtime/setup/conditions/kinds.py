"""The kinds of condition, and where a stage's tables give them."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.case.schema import Value
from modelgen.case.walls import Wall
from modelgen.runtime.constant import Constant
from modelgen.runtime.parallel import Array
from modelgen.runtime.setup.conditions.condition import Condition, Setting
from modelgen.runtime.setup.conditions.places import UNIFORM, Place
from modelgen.runtime.setup.conditions.supply import Account
from modelgen.runtime.setup.conditions.wells import Screen


class Inflow(Condition):
    """Mass or heat through a wall, per area; or all of it through a well."""


class Source(Condition):
    """Mass or heat per volume."""

    sudden = False


class Traction(Condition):
    """A force per area."""

    account: Account = "work"

    def direction(self, part: int, normals: Array) -> Array:
        return np.broadcast_to(np.eye(len(self.values))[part], normals.shape)

    def combined(self, values: list[Any]) -> Any:
        return fd.as_vector(values)


class BodyForce(Traction):
    """A force per volume."""

    account, sudden = "exchanged", False


class Load(Condition):
    """A pressure on a wall. At finite strain it acts on the deformed surface."""

    account = "work"

    def direction(self, part: int, normals: Array) -> Array:
        return -normals

    def combined(self, values: list[Any]) -> Any:
        names = self.setting.names
        if self._follows:
            return -values[0] * names.data.space.deformed_normal(names.within_step(self.balance))
        return -values[0] * fd.FacetNormal(names.unknowns.mesh)

    def needs_form(self) -> bool:
        return self._follows or super().needs_form()

    @property
    def _follows(self) -> bool:
        return self.setting.names.unknowns.fields[self.balance].finite


class Plate(Condition):
    """The force on a plate of some `area`. Its nodes move as one, so only the resultant matters."""

    account = "work"

    def __init__(self, *arguments: Any, area: float) -> None:
        self.area = area
        super().__init__(*arguments)

    def direction(self, part: int, normals: Array) -> Array:
        return -normals / self.area

    def combined(self, values: list[Any]) -> Any:
        return -values[0] / Constant(self.area) * fd.FacetNormal(self.space.mesh())


def find_conditions(
    setting: Setting, walls: list[Wall], zones: list[frozenset[int]]
) -> Iterator[Condition]:
    """Each condition of a stage. A wall has one for each zone, which the results tell apart."""
    for wall in walls:
        for zone in zones:
            if zone <= wall.patches:
                yield from _on_wall(setting, wall, setting.place(zone))
    for name, source in setting.stage.sources.items():
        kind = BodyForce if setting.names.traits(name).takes_force else Source
        yield kind(setting, source.key, name, setting.place(), source.parts, source.stage)
    for name, well in setting.stage.wells.items():
        domain = setting.names.data.domain
        for balance, rate in well.inflow.items():
            screen = Screen(domain, name, well, partial(setting.conductance, balance))
            yield Inflow(
                setting, f"{well.key}.inflow.{balance}", balance, screen, [rate], well.stage
            )


def _on_wall(setting: Setting, wall: Wall, place: Place) -> Iterator[Condition]:
    given, u = wall.conditions, setting.names.displacement or ""

    def arguments(key: str, balance: str, values: Sequence[Value]) -> tuple[Any, ...]:
        return setting, f"{wall.key}.{key}", balance, place, values, given.stage

    if given.load:
        yield Load(*arguments("load", u, [given.load]))
    if given.traction:
        yield Traction(*arguments("traction", u, given.traction))
    if given.plate:
        area = setting.place(wall.patches).moments(UNIFORM).size
        yield Plate(*arguments("plate", u, [given.plate]), area=area)
    for balance, inflow in given.inflow.items():
        yield Inflow(*arguments(f"inflow.{balance}", balance, [inflow]))
