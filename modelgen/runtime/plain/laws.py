"""Turn a given pressure, density or potential into the unknown that it settles."""

from typing import Any

import firedrake as fd
import ufl
from pyadjoint import annotate_tape
from ufl.algorithms import expand_derivatives, extract_coefficients, extract_type
from ufl.classes import Grad, Zero

from modelgen.errors import CaseError
from modelgen.runtime.plain.levels import Levels
from modelgen.runtime.plain.nodes import invert
from modelgen.runtime.smoothness import has_switch

# A tape is replayed with other controls, and must then have Newton's steps to spare.
TAPED_ITERATIONS = 10


class Law:
    """A quantity as a function of one `pivot`, and the `unknown` as another.

    The pivot is the density, or the unknown itself if the density has a closed form. `others` are
    the further fields that they hold. The law `is_pointwise` if those are continuous, and it holds
    no gradient.
    """

    def __init__(self, levels: Levels, quantity: str) -> None:
        self.levels, self.quantity, layout = levels, quantity, levels.given.layout
        self.unknown = str(layout.settled_by(quantity))
        driven = (name for name in levels.spaces if layout.every[name].driven_by == self.unknown)
        self.pivot = next(driven, self.unknown)
        self.root = fd.Function(levels.spaces[self.unknown])
        self._positive = layout.every[self.pivot].range[0] == 0
        reference = levels.module.references(levels.parameters).get(self.pivot, 0)
        # A law may have no slope in a vacuum.
        self.root.interpolate(fd.as_ufl(reference or float(self._positive)))
        parts = [fd.as_ufl(part) for part in self._parts(self.root)]
        self.others = levels.found_in(*parts)
        has_gradient = any(extract_type(part, Grad) for part in parts)
        self.is_pointwise = not has_gradient and self.others <= layout.fields.keys()
        self.is_smooth = not has_switch(parts, levels.parameters) and all(
            c.ufl_element().family() == "Real" or c.ufl_element() in ufl.H1
            for part in parts
            for c in extract_coefficients(part)
        )
        at = fd.variable(self.root)
        self._slope = expand_derivatives(fd.diff(self._law(at), at)) if self.is_pointwise else None
        curvature = self.is_pointwise and expand_derivatives(
            fd.diff(fd.diff(self._law(at), at), at)
        )
        self.is_linear = quantity == self.pivot or isinstance(curvature, Zero)

    def solved(self, key: str, given: Any, where: fd.Function) -> Any:
        """The unknown, as an expression that is right at the nodes `where` a function is 1."""
        if not self.is_linear:
            least = TAPED_ITERATIONS if annotate_tape() else 1
            try:
                invert(self._law, given, self.root, where, self._positive, least)
            except ValueError as error:
                raise CaseError(f"{key}: {error}; check it, or give {self.pivot}") from None
        return self._parts(self.pivot_at(given))[1]

    def pivot_at(self, given: Any) -> Any:
        """The pivot for a value of the quantity. If the law is curved, that was `solved` for."""
        if self.quantity == self.pivot:
            return given
        return (
            self.root + (given - self._law(self.root)) / self._slope
            if self.is_linear
            else self.root
        )

    def _law(self, pivot: Any) -> Any:
        return fd.as_ufl(self._parts(pivot)[0])

    def _parts(self, pivot: Any) -> tuple[Any, Any]:
        levels, unknown = self.levels, pivot
        parts = {**levels.fields, self.pivot: pivot}
        if self.pivot != self.unknown:
            law = levels.local_laws(levels.state(parts))[self.pivot]
            unknown = parts[self.unknown] = fd.replace(-law, {parts[self.unknown]: fd.zero()})
        return levels.quantity(levels.state(parts, by_laws=True), self.quantity), unknown
