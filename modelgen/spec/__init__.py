"""What a generated module says about its model: the names that a case may use."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

Role = Literal[
    "displacement",
    "density",
    "temperature",
    "potential",
    "rate",
    "multiplier",
    "field",
    "internal",
    "wall",
]
# Where a global field has its values. A flow has one on each of the cells' faces.
Support = Literal["nodes", "cells", "walls", "faces"]
Shape = Literal["scalar", "vector", "symmetric", "deviatoric"]
Solved = Literal["globally", "locally", "in closed form"]
# Tensors must have the mesh's size, may have "any" on a plane mesh, or must be 3 x 3; if "oblique",
# with shear out of the plane too.
Tensors = Literal["mesh", "any", "3x3", "oblique"]
# On which meshes a density drives false currents in the flow that carries it. Boxes are
# quadrilaterals and hexahedra.
Stirring = Literal["always", "on boxes", "never"]
Range = tuple[float | None, float | None]


class Traits(NamedTuple):
    """What the runtime needs to know about a kind of field."""

    # Its value belongs to the end of a step, and the next step starts from it.
    has_history: bool = False
    # It has a mass, which the history accounts for.
    conserved: bool = False
    # Its balance takes inflows, wells and sources.
    takes_inflow: bool = False
    # Its balance is one of forces: what is supplied to it does work.
    takes_force: bool = False
    # A case may give it an initial value.
    takes_initial: bool = False
    # What its balance is supplied with, if that does not follow from the field's own unit.
    supply_unit: str | None = None


TRAITS: dict[Role, Traits] = {
    "displacement": Traits(has_history=True, takes_force=True, supply_unit="N"),
    "density": Traits(has_history=True, conserved=True, takes_inflow=True, takes_initial=True),
    "temperature": Traits(has_history=True, takes_inflow=True, takes_initial=True, supply_unit="W"),
    "potential": Traits(takes_initial=True),
    "rate": Traits(takes_force=True),
    "multiplier": Traits(takes_inflow=True, takes_initial=True),
    "field": Traits(has_history=True, takes_inflow=True),
    "internal": Traits(has_history=True, takes_initial=True),
    "wall": Traits(),
}


@dataclass(frozen=True)
class Parameter:
    """A value that a case may change.

    `unit` is a coherent SI unit, and `range` is closed, with None for an open end. A `uniform`
    parameter must have one value over the whole mesh, or the derived equations would not hold.
    An `unsteady` one is in no energy, and so may change in time.
    """

    name: str
    default: float
    doc: str = ""
    unit: str | None = None
    range: Range = (None, None)
    uniform: bool = False
    unsteady: bool = False


def parameter(default: float, doc: str = "", **options: Any) -> Any:
    """A field of a generated module's `Parameters`, with the rest of what a `Parameter` says."""
    return dataclasses.field(default=default, metadata={"doc": doc, **options})


def parameters_of(kind: type) -> tuple[Parameter, ...]:
    """What `parameter` declared in a data class."""
    fields: list[Any] = [field for field in dataclasses.fields(kind) if field.metadata]
    return tuple(Parameter(field.name, field.default, **field.metadata) for field in fields)


@dataclass(frozen=True)
class Field:
    """A scalar (`rank` 0), a vector (1) or a matrix (2), and how it is solved for.

    One that is solved for "globally" has a finite element, and rows in the global matrix. One that
    is solved for "locally" is discontinuous, and is condensed out cell by cell. `potential` names
    a density's potential, and `driven_by` the unknown that takes the density's place in the global
    matrix. A potential `has_history` if it is such an unknown. A density `has_gradient` if that
    has an energy, and `flows` if it has a flux. A displacement is `finite` if loads follow the
    deformed surface. An internal variable is `blind_to_prestress` if it changes the stress, but
    an initial stress does not drive it.

    An unknown that is the `total_of` a potential or a multiplier has the osmotic pressure of what
    its flow carries added in. It `sets_pressure` if a given p settles it. A density `saturates`
    if a retention curve gives it, so that its potential may change while it hardly does. It may
    be `carried_by` the flow of some fluids.

    With three fields, a scalar is `on` the cells, and another field has its values on the walls.
    What is otherwise solved for locally then `follows` in the global matrix.
    """

    name: str
    role: Role
    rank: int = 0
    degree: int = 1
    continuous: bool = True
    unit: str | None = None
    range: Range = (None, None)
    solved: Solved = "globally"
    potential: str | None = None
    driven_by: str | None = None
    has_history: bool = False
    has_gradient: bool = False
    flows: bool = True
    deviatoric: bool = False
    irreversible: bool = False
    finite: bool = False
    blind_to_prestress: bool = False
    total_of: str | None = None
    sets_pressure: bool = False
    stirs: Stirring = "never"
    saturates: bool = False
    carried_by: tuple[str, ...] = ()
    on: Support = "nodes"
    follows: bool = False

    def __post_init__(self) -> None:
        is_nodal = self.solved == "globally" and self.on == "nodes"
        object.__setattr__(self, "continuous", self.continuous and is_nodal)
        object.__setattr__(self, "potential", self.potential or self.driven_by)

    @property
    def remembers(self) -> bool:
        """Whether a local field has a past of its own, and does not just follow the others."""
        return self.traits.takes_initial and not self.driven_by

    @property
    def traits(self) -> Traits:
        usual = TRAITS[self.role]
        return usual._replace(has_history=True) if self.has_history else usual


@dataclass(frozen=True)
class ModelSpec:
    """A model's name, parameters, unknowns and exact solutions.

    `projections` are the further unknowns of the scheme "exact". `constant_stiffness` says that
    the force balance's derivative in the displacement is one symmetric matrix. If a parameter in
    `layered_by` varies in space, densities may jump, and the fields in `layered` take the place of
    those of their names. `flows` are the further unknowns with three fields, and `no_mixed` says
    why the model has no such form.
    """

    name: str
    parameters: tuple[Parameter, ...]
    fields: tuple[Field, ...]
    manufactured: tuple[str, ...] = ()
    projections: tuple[Field, ...] = ()
    constant_stiffness: bool = False
    tensors: Tensors = "mesh"
    layered: tuple[Field, ...] = ()
    layered_by: tuple[str, ...] = ()
    flows: tuple[str, ...] = ()
    no_mixed: str = ""

    def names(self, *roles: Role) -> tuple[str, ...]:
        """The names of the fields with one of these roles."""
        return tuple(field.name for field in self.fields if field.role in roles)

    def having(self, trait: str) -> tuple[str, ...]:
        """The names of the fields with one of the `Traits`."""
        return tuple(field.name for field in self.fields if getattr(field.traits, trait))
