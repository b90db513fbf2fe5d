"""The `Model` that a model file fills in."""

from pathlib import Path
from typing import Any

from modelgen.declare import declaration as frozen
from modelgen.declare.arguments import (
    check_identifier,
)
from modelgen.declare.constraints import Constraints
from modelgen.declare.files import defined_in, find_model
from modelgen.declare.location import Location, calling_frame, calling_location
from modelgen.declare.normal_form import (
    normalized,
)
from modelgen.declare.validation import validate
from modelgen.errors import ModelError
from modelgen.tensor import symbols


class Model(Constraints):
    """The physics of a problem: its fields, energy, dissipation and constraints.

    `extends` starts from a copy of another model: a `Model`, a file (relative to the calling
    one), or the name of a shipped model.
    """

    height = symbols.height
    up = symbols.up

    def __init__(self, name: str, extends: "Model | str | Path | None" = None) -> None:
        location = calling_location()
        check_identifier(name)
        doc = (calling_frame().f_globals.get("__doc__") or "").strip()
        self.base: Model | None = None if extends is None else _base(extends, location)
        blank = frozen.Declaration(name, doc, location)
        self._declared = self.base._declared if self.base else blank
        self._update(name=name, doc=doc, location=location, manufactured=())

    def manufactured(self, name: str, /, **fields: Any) -> None:
        """An exact solution in x, y, z and t, with a list of components for a vector."""
        location = calling_location()
        check_identifier(name)
        if name in [known.name for known in self._declared.manufactured]:
            raise location.error(f"the manufactured solution {name!r} is declared twice")
        with location.blame(f"manufactured solution {name!r}"):
            values = {self[field]: normalized(value) for field, value in fields.items()}
        solution = frozen.Manufactured(name, values, location)
        self._update(manufactured=(*self._declared.manufactured, solution))

    def declaration(self) -> frozen.Declaration:
        """The model as frozen data. Raises `ModelError` if it is incomplete or inconsistent."""
        validate(self._declared)
        return self._declared


def _base(base: Model | str | Path, location: Location) -> Model:
    """The model that the one declared at `location` extends."""
    if isinstance(base, Model):
        return base
    try:
        path = find_model(base, Path(location.file).parent)
    except ModelError as error:
        raise location.error(str(error)) from None
    return defined_in(path, Model)
