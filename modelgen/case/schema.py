"""A case, checked against its model and with every default filled in."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from modelgen.case.expression import Expression
from modelgen.case.grid import Grid
from modelgen.case.series import Series

Value = Expression | Series
Flux = Literal["eliminated", "mixed"]
Scheme = Literal["midpoint", "exact", "bdf2"]
Start = Literal["unloaded", "loaded", "steady"]
Preset = Literal["auto", "direct", "factored", "fieldsplit", "paper"]


@dataclass(frozen=True)
class Time:
    """The time span and the scheme. `step` and `lumping` are None where the run chooses.

    If the laws are taken `at_vertices`, that lumps the storage exactly.
    """

    end: float
    step: float | None
    tolerance: float
    scheme: Scheme
    stabilization: Expression
    lumping: bool | None
    limiter: bool = True
    at_vertices: bool = False
    is_usual_scheme: bool = False


@dataclass(frozen=True)
class Boundary:
    """The conditions on one named boundary.

    `values` is keyed by a field's name (or "p") and a component, which is None for a scalar;
    "fixed" has become a zero for each component. `rollers` names the vector fields with no
    normal component, and `exact` the fields that take the manufactured solution's values.
    `plate` is the total force on a rigid, frictionless plate, positive pushing in. The
    `relative` values are measured from where the wall is as the table's `stage` begins, and
    those that are `moved` were given with `by`. It `replaces` an earlier table of the same name.
    `limits` are by quantity, and "min" or "max". `entering` has the values in fluid that enters.
    """

    values: Mapping[tuple[str, int | None], Value]
    rollers: tuple[str, ...]
    exact: tuple[str, ...]
    load: Value | None
    traction: tuple[Value, ...] | None
    plate: Value | None
    inflow: Mapping[str, Value]
    inflow_temperature: Value | None = None
    relative: frozenset[tuple[str, int | None]] = frozenset()
    key: str = "boundary"
    stage: int = 0
    moved: frozenset[tuple[str, int | None]] = frozenset()
    replaces: "Boundary | None" = None
    limits: Mapping[tuple[str, str], Value] = field(default_factory=dict)
    entering: Mapping[str, Value] = field(default_factory=dict)


@dataclass(frozen=True)
class Source:
    """A supply per volume, with one value for each component, from a `stage` on."""

    key: str
    parts: tuple[Value, ...]
    stage: int


@dataclass(frozen=True)
class Well:
    """A point or a path, and all that enters there per time, from a `stage` on."""

    key: str
    points: tuple[tuple[float, ...], ...]
    inflow: Mapping[str, Value]
    inflow_temperature: Value | None
    stage: int
    entering: Mapping[str, Value] = field(default_factory=dict)


@dataclass(frozen=True)
class Stage:
    """The conditions that hold from `start` to `end`, with those that earlier stages left."""

    index: int
    start: float
    end: float
    boundaries: Mapping[str, Boundary]
    sources: Mapping[str, Source]
    wells: Mapping[str, Well]


@dataclass(frozen=True)
class Output:
    """What to save: evenly spaced snapshots, times to land on, and steps between checkpoints.

    `probe` names what the probes report besides the unknowns and the pressure.
    """

    fields: int
    times: tuple[float, ...]
    checkpoint_every: int
    probe: tuple[str, ...] = ()


@dataclass(frozen=True)
class Case:
    """One problem for a model.

    `parameters` holds every parameter of the model; its expressions, and those in `regions`,
    name only x, y and z. There is always at least one stage. `initial_stress` is by row and
    column. `resolved` is the case as plain data, which reads back as the same case. `values` has
    its conditions, initial values, series and maps by key, and `units` their units.
    """

    walls: Literal["material", "spatial"]
    manufactured: str | None
    parameters: Mapping[str, Expression]
    regions: Mapping[str, Mapping[str, Expression]]
    mesh: Grid
    time: Time
    initial: Mapping[str, Expression]
    initial_stress: Mapping[tuple[int, int], Expression]
    start: Start
    stages: tuple[Stage, ...]
    probes: Mapping[str, tuple[float, ...]]
    preset: Preset
    petsc: Mapping[str, Any]
    output: Output
    resolved: Mapping[str, Any]
    values: Mapping[str, Any] = field(default_factory=dict)
    units: Mapping[str, str | None] = field(default_factory=dict)
    flux: Flux = "eliminated"

    @property
    def boundaries(self) -> Mapping[str, Boundary]:
        """Those of the first stage."""
        return self.stages[0].boundaries

    @property
    def sources(self) -> dict[str, tuple[Value, ...]]:
        """Those of the first stage, each with one value for each component of its field."""
        return {name: source.parts for name, source in self.stages[0].sources.items()}
