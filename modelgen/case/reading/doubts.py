"""What a value is read against, and the places where it can be read in two ways."""

import ast
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

from modelgen.errors import CaseError
from modelgen.units import Unit, read_unit
from modelgen.units.dimension import LENGTH, TIME, Dimension

COORDINATES = {"x": LENGTH, "y": LENGTH, "z": LENGTH, "t": TIME}


@dataclass(frozen=True)
class Context:
    """A key, the variables that its value may use, and the units of both where they are known."""

    key: str
    unit: str | None
    variables: Mapping[str, str | None]
    unknowns: Collection[str] = ()

    @property
    def wanted(self) -> Dimension | None:
        return None if self.unit is None else read_unit(self.unit).dimension

    def dimension_of(self, name: str) -> Dimension | None:
        unit = self.variables.get(name)
        return COORDINATES.get(name, None if unit is None else read_unit(unit).dimension)

    def error(self, cause: str) -> CaseError:
        return CaseError(f"{self.key}: {cause}")


class Kind(Enum):
    """The kinds of doubt. Each example is read as a unit, or else as arithmetic."""

    FIRST_WORD = auto()  # 10 g, beside a parameter g
    NEXT_WORD = auto()  # 10 W/K, beside a parameter K
    PER_WORD = auto()  # 3e-5 /K
    FRACTION = auto()  # 1/2 day
    MINUS = auto()  # 1e-5 s-1
    SLASH = auto()  # 2 W/m K
    # These have no second reading, but the word may be a variable that the model lacks.
    STRAY = auto()  # 10 kPa / L
    PER_STRAY = auto()  # 2 / h
    RARE_STRAY = auto()  # 10 kPa * T


@dataclass(frozen=True)
class Doubt:
    """One question about a text. `ways` say it without doubt: as a unit, and otherwise."""

    kind: Kind
    word: str
    joint: str = ""
    ways: tuple[str, str] = field(default=("", ""), compare=False)


@dataclass
class Answers:
    """The answers that one reading gives: yes to the doubts in `given`, and no to the others."""

    given: frozenset[Doubt]
    asked: dict[Doubt, bool] = field(default_factory=dict)

    def __call__(self, doubt: Doubt) -> bool:
        return self.asked.setdefault(doubt, doubt in self.given)


@dataclass(frozen=True)
class Suffix:
    """A unit as it was written, with the doubts that it rests on."""

    text: str
    unit: Unit
    doubts: tuple[Doubt, ...] = ()

    @property
    def has_offset(self) -> bool:
        """Whether its zero is not that of SI, as for degC."""
        return bool(self.unit.to_si(0.0))


class Quantity(ast.expr):
    """A node of a syntax tree: a magnitude and its unit."""

    _fields = ("magnitude",)
    magnitude: ast.expr
    suffix: Suffix

    @staticmethod
    def of(magnitude: ast.expr, suffix: Suffix) -> "Quantity":
        node = Quantity()
        node.magnitude, node.suffix = magnitude, suffix
        return node


def quantities(tree: ast.expr) -> list[Quantity]:
    """Those in a tree."""
    return [node for node in ast.walk(tree) if isinstance(node, Quantity)]
