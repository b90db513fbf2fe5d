"""Laws that hold an internal variable, shown as the equations saw them."""

from collections.abc import Mapping
from typing import Any

import firedrake as fd
import numpy as np
from ufl.algorithms import extract_coefficients

from modelgen.runtime.pointwise.tape import Tape
from modelgen.runtime.setup.unknowns import Unknowns


class Sampled:
    """Takes such laws at the quadrature points, and interpolates between those.

    Elsewhere the strain and the plastic strain are interpolated differently. The stress is their
    small difference, so its error would grow with the flow.
    """

    def __init__(self, unknowns: Unknowns, level: fd.Function, laws: Mapping[str, Any]) -> None:
        self._local = local = unknowns.local
        parts = unknowns.local_parts(level)
        memory = {parts[name] for name, field in local.fields.items() if field.role == "internal"}
        held = {n: fd.as_ufl(law) for n, law in laws.items()} if memory else {}
        held = {name: law for name, law in held.items() if memory & set(extract_coefficients(law))}
        self.laws: dict[str, Any] = {}
        if not held:
            return
        self._read = local.points.bound(Tape(list(held.values())))
        width = sum(int(np.prod(law.ufl_shape)) for law in held.values())
        self._table = fd.Function(local.vectors(width))
        columns = (self._table[index] for index in range(width))
        for name, law in held.items():
            entries = np.empty(law.ufl_shape, dtype=object)
            for index in np.ndindex(law.ufl_shape):
                entries[index] = next(columns)
            self.laws[name] = fd.as_tensor(entries.tolist()) if law.ufl_shape else entries.item()

    def update(self) -> None:
        """Take the laws at the level's present values."""
        if self.laws:
            table = self._local.nodal(self._local.points.rows(self._read()))
            self._table.dat.data_wo[:] = table.reshape(self._table.dat.data_ro.shape)
