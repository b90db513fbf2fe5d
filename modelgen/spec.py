"""What a generated module says about its model: the names that a case may use."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Role = Literal[
    "displacement", "density", "temperature", "potential", "rate", "multiplier", "field", "internal"
]
Shape = Literal["scalar", "vector", "symmetric", "deviatoric"]
Solved = Literal["globally", "locally", "in closed form"]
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


@dataclass(frozen=True)
class Field:
    """A scalar (`rank` 0), a vector (1) or a matrix (2), and how it is solved for.

    One that is solved for "globally" has a finite element, and rows in the global matrix. One that
    is solved for "locally" is discontinuous, and is condensed out cell by cell. `potential` names
    a density's potential. A displacement is `finite` if loads follow the deformed surface.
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
    deviatoric: bool = False
    irreversible: bool = False
    finite: bool = False

    @property
    def traits(self) -> Traits:
        return TRAITS[self.role]


@dataclass(frozen=True)
class ModelSpec:
    """A model's name, parameters, unknowns and exact solutions.

    `projections` are the further unknowns of the scheme "exact". `constant_stiffness` says that
    the force balance's derivative in the displacement is one symmetric matrix.
    """

    name: str
    parameters: tuple[Parameter, ...]
    fields: tuple[Field, ...]
    manufactured: tuple[str, ...] = ()
    projections: tuple[Field, ...] = ()
    constant_stiffness: bool = False

    def names(self, *roles: Role) -> tuple[str, ...]:
        """The names of the fields with one of these roles."""
        return tuple(field.name for field in self.fields if field.role in roles)

    def having(self, trait: str) -> tuple[str, ...]:
        """The names of the fields with one of the `Traits`."""
        return tuple(field.name for field in self.fields if getattr(field.traits, trait))
