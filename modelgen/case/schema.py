"""A case, checked against its model and with every default filled in."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from modelgen.case.expression import Expression
from modelgen.case.grid import Grid
from modelgen.case.series import Series

Value = Expression | Series
Scheme = Literal["midpoint", "exact", "bdf2"]
Preset = Literal["auto", "direct", "factored", "fieldsplit", "paper"]


@dataclass(frozen=True)
class Time:
    """The time span and the scheme. `step` and `lumping` are None where the run chooses."""

    end: float
    step: float | None
    tolerance: float
    scheme: Scheme
    stabilization: Expression
    lumping: bool | None


@dataclass(frozen=True)
class Boundary:
    """The conditions on one named boundary.

    `values` is keyed by a field's name (or "p") and a component, which is None for a scalar;
    "fixed" has become a zero for each component. `rollers` names the vector fields with no
    normal component, and `exact` the fields that take the manufactured solution's values.
    `plate` is the total force on a rigid, frictionless plate, positive pushing in.
    """

    values: Mapping[tuple[str, int | None], Value]
    rollers: tuple[str, ...]
    exact: tuple[str, ...]
    load: Value | None
    traction: tuple[Value, ...] | None
    plate: Value | None
    inflow: Mapping[str, Value]


@dataclass(frozen=True)
class Output:
    """What to save: evenly spaced snapshots, times to land on, and steps between checkpoints."""

    fields: int
    times: tuple[float, ...]
    checkpoint_every: int


@dataclass(frozen=True)
class Case:
    """One problem for a model.

    `parameters` holds every parameter of the model; its expressions, and those in `regions`,
    name only x, y and z. A source has one value for each component of its field. `resolved` is
    the case as plain data, which reads back as the same case.
    """

    walls: Literal["material", "spatial"]
    manufactured: str | None
    parameters: Mapping[str, Expression]
    regions: Mapping[str, Mapping[str, Expression]]
    mesh: Grid
    time: Time
    initial: Mapping[str, Expression]
    boundaries: Mapping[str, Boundary]
    sources: Mapping[str, tuple[Value, ...]]
    probes: Mapping[str, tuple[float, ...]]
    preset: Preset
    petsc: Mapping[str, Any]
    output: Output
    resolved: Mapping[str, Any]
