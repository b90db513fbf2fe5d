"""A case's conditions, each with the places on the mesh at which it acts."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from modelgen.case.cells import Indices, Points
from modelgen.case.explicit import EXPLICIT, explicit, written_parameters
from modelgen.case.geometry import normals, sizes
from modelgen.case.parameters import variables
from modelgen.case.patches import marked_facets
from modelgen.case.schema import Case, Stage, Value
from modelgen.case.values import AXES
from modelgen.case.walls import named_on_walls, named_patches
from modelgen.integration.signals import INSTANT, Signal
from modelgen.spec import ModelSpec
from modelgen.spec.layout import is_layered, layered_spec

# A source is tried in at most this many cells.
MOST_PLACES = 10_000


class Supply(NamedTuple):
    """What one key gives a `balance`: a load, an inflow, a source or a well's rate.

    `shares` has what a unit of each value adds at each place, along each axis if it is a force.
    """

    key: str
    balance: str
    values: tuple[Value, ...]
    places: Points
    shares: Any
    is_force: bool
    on_wall: bool = False


class Survey:
    """`facets` are the corners of those that may take a condition, and `markers` their patches."""

    def __init__(self, case: Case, spec: ModelSpec) -> None:
        self.case, self.spec, self.grid = case, spec, case.mesh
        self.facets, self.markers, self.patches = marked_facets(case.mesh)
        self.displacement = next(iter(spec.names("displacement")), "")
        self._written = written_parameters(case)

    @cached_property
    def solved(self) -> ModelSpec:
        """The model, with the unknowns that the case calls for."""
        case, named = self.case, named_on_walls(self.case)
        varying = {name for values in case.regions.values() for name in values}
        varying |= {
            n for n, v in case.parameters.items() if variables(v, case.parameters) & {*AXES}
        }
        given = {*case.initial, *(name for wall in named for name in wall.values)}
        return layered_spec(self.spec) if is_layered(self.spec, varying, given) else self.spec

    @cached_property
    def areas(self) -> Points:
        return sizes(self.grid, self.facets, self.grid.dimension - 1)

    @cached_property
    def normals(self) -> Points:
        """Zero for the facets inside the mesh."""
        return np.pad(normals(self.grid), [(0, len(self.facets) - len(self.grid.exterior)), (0, 0)])

    def walls(self, stage: Stage) -> dict[str, Indices]:
        """The rows of `facets` that each table of a stage acts on."""
        named = named_patches(stage.boundaries, self.patches, stage.boundaries)
        return {name: self.rows(own) for name, own in named.items()}

    def rows(self, patches: frozenset[int]) -> Indices:
        return np.flatnonzero(np.isin(self.markers, list(patches)))

    def explicit(self, value: Value) -> Any:
        return explicit(value, self._written)

    def is_explicit(self, value: Value) -> bool:
        return value.names <= {*EXPLICIT, *self._written}

    def uses_unknowns(self, value: Value) -> bool:
        return not value.names <= {*EXPLICIT, *self.case.parameters}

    def is_spring(self, supply: Supply) -> bool:
        motions = {f"{self.displacement}_{axis}" for axis in AXES}
        return supply.is_force and any(value.names & motions for value in supply.values)

    def signal(self, key: str, value: Value, places: Points, stage: Stage) -> Signal:
        """A value in time, as if it were zero before the run."""
        value, instant = self.explicit(value), INSTANT * self.case.time.end
        points = dict(zip(AXES, places.T, strict=False)) if value.names & {*AXES} else {}
        return Signal(key, value, stage.start, stage.end, instant, points, sudden=True)

    def supplies(self, stage: Stage) -> Iterator[Supply]:
        axes, u = np.eye(self.grid.dimension)[:, None], self.displacement
        for name, rows in self.walls(stage).items():
            wall, places = stage.boundaries[name], self.grid.centres(self.facets[rows])
            areas = self.areas[rows, None]
            forces = {
                "load": (wall.load and (wall.load,), -self.normals[None, rows]),
                "traction": (wall.traction, axes),
                "plate": (wall.plate and (wall.plate,), -self.normals[None, rows]),
            }
            for key, (values, along) in forces.items():
                if values and len(rows):
                    yield Supply(f"{wall.key}.{key}", u, values, places, along * areas, True, True)
            for balance, value in wall.inflow.items() if len(rows) else ():
                key = f"{wall.key}.inflow.{balance}"
                yield Supply(key, balance, (value,), places, areas, False, True)
        cells = self.grid.cells[:: len(self.grid.cells) // MOST_PLACES + 1]
        for name, source in stage.sources.items():
            is_force = name in self.spec.having("takes_force")
            shares = axes * sizes(self.grid, cells, self.grid.dimension)[:, None]
            yield Supply(source.key, name, source.parts, self.grid.centres(cells), shares, is_force)
        for well in stage.wells.values():
            for balance, rate in well.inflow.items():
                key = f"{well.key}.inflow.{balance}"
                yield Supply(key, balance, (rate,), np.array(well.points), 1.0, False)
