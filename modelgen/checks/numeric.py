"""A model's terms as NumPy functions at the default parameters."""

from collections.abc import Callable, Iterable

import numpy as np
import sympy
from numpy.typing import NDArray
from sympy import Expr

from modelgen.declare.declaration import Declaration
from modelgen.tensor.algebra import Components, projected_like
from modelgen.tensor.calculus import Grad
from modelgen.tensor.components import to_components
from modelgen.tensor.dual import force_of
from modelgen.tensor.symbols import MatrixField, rank, x, y, z

Array = NDArray[np.float64]


def with_gradients(variables: Iterable[Expr]) -> list[Expr]:
    """The variables, and the gradients of those that are no matrices."""
    return [part for v in variables for part in ([v, Grad(v)] if rank(v) < 2 else [v])]


def _shaped(part: Expr, entries: list[sympy.Symbol], size: int) -> Expr:
    if rank(part) == 0:
        return entries[0]
    matrix = sympy.ImmutableMatrix(size, len(entries) // size, entries)
    free = MatrixField("_free")
    return to_components(projected_like(part, free), size, {free: matrix})


class Jet:
    """A scalar symbol for each component of each field, rate and first derivative.

    `rest` holds their values at the reference state, and `slots` says which belong to what.
    """

    def __init__(self, model: Declaration) -> None:
        self.model = model
        # Three, unless the model spells out a smaller matrix, which padding would make singular.
        spelled = (model.free_energy + model.dissipation_potential).atoms(Components)
        self.dimension = size = min((len(m.args) for m in spelled if m.rank == 2), default=3)
        self.symbols: list[sympy.Symbol] = [x, y, z]
        self.slots: dict[Expr, list[int]] = {}
        self._values = dict(model.defaults)
        forces = map(force_of, model.rates)
        for variable in (*model.state, *model.rates, *model.symbols("multiplier"), *forces):
            for part in with_gradients([variable]):
                self.slots[part] = [len(self.symbols) + i for i in range(size ** rank(part))]
                entries = [sympy.Symbol(f"_{slot}", real=True) for slot in self.slots[part]]
                self.symbols += entries
                self._values[part] = _shaped(part, entries, size)
        self.rest = np.zeros(len(self.symbols))
        for declared in model.variables:
            self.rest[self.slots[declared.symbol]] = float(
                declared.reference.xreplace(model.defaults)
            )

    def written(self, scalar: Expr) -> Expr:
        """The scalar in these symbols."""
        return to_components(scalar, self.dimension, self._values)

    def function(self, scalar: Expr) -> Callable[[Array], Array]:
        """The scalar as a function of columns of values. It is NaN where it is not real."""
        written = self.written(scalar).xreplace({sympy.zoo: sympy.nan})
        slots = [slot for slot, symbol in enumerate(self.symbols) if symbol in written.free_symbols]
        arguments = [self.symbols[slot] for slot in slots]
        compiled = sympy.lambdify(
            arguments, written, ["scipy" if written.has(sympy.erf) else "numpy"]
        )

        def evaluate(points: Array) -> Array:
            with np.errstate(all="ignore"):
                values = np.broadcast_to(compiled(*points[slots]), points.shape[1:])
            return np.where(np.isreal(values), values.real, np.nan)

        return evaluate

    def around_rest(self, variables: list[Expr], count: int, decades: tuple[int, int]) -> Array:
        """Seeded points at which these variables differ from rest, by amounts of many sizes."""
        random = np.random.default_rng(0)
        points = np.repeat(self.rest[:, None], count, axis=1)
        for variable in variables:
            slots = self.slots[variable]
            sizes = 10 ** random.uniform(*decades, count) * (abs(self.rest[slots[0]]) or 1)
            points[slots] += sizes * random.normal(size=(len(slots), count))
        return points
