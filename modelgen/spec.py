"""What a generated module says about its model: the names that a case may use."""

from dataclasses import dataclass
from typing import Literal

Role = Literal["displacement", "density", "temperature", "potential", "rate"]
Range = tuple[float | None, float | None]


@dataclass(frozen=True)
class Parameter:
    """A value that a case may change.

    `unit` is a coherent SI unit, and `range` is closed, with None for an open end. A `uniform`
    parameter must have one value over the whole mesh, or the derived equations would not hold.
    """

    name: str
    default: float
    doc: str = ""
    unit: str | None = None
    range: Range = (None, None)
    uniform: bool = False


@dataclass(frozen=True)
class Field:
    """An unknown: a scalar (`rank` 0) or a vector (1), and its finite element.

    A case gives initial values, inflows and boundary values for densities and the temperature,
    boundary values for the displacement and for continuous rates, and nothing for the others.
    """

    name: str
    role: Role
    rank: int = 0
    degree: int = 1
    continuous: bool = True
    unit: str | None = None
    range: Range = (None, None)


@dataclass(frozen=True)
class ModelSpec:
    """A model's name, parameters, unknowns and exact solutions.

    `projections` are the further unknowns of the scheme "exact".
    """

    name: str
    parameters: tuple[Parameter, ...]
    fields: tuple[Field, ...]
    manufactured: tuple[str, ...] = ()
    projections: tuple[Field, ...] = ()

    def names(self, *roles: Role) -> tuple[str, ...]:
        """The names of the fields with one of these roles."""
        return tuple(field.name for field in self.fields if field.role in roles)
