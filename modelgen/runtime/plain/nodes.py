"""Conditions and laws at single nodes."""

from typing import Any

import numpy as np
from firedrake import DirichletBC, Function, conditional, diff, gt, max_value, variable


class AtNodes(DirichletBC):
    """A Dirichlet condition on a list of nodes, where no marker names them."""

    @property
    def nodes(self) -> Any:
        return np.array(self.sub_domain, dtype=np.int32)


def invert(law: Any, given: Any, root: Any, where: Any, positive: bool, least: int = 1) -> None:
    """Solve law(root) = given at the nodes `where` a function is 1, by `least` or more iterations.

    The law must rise all the way from the first guess, so a fluid keeps its phase. A `positive`
    root stays above zero.
    """
    space, at = root.function_space(), variable(root)
    slope, chosen, gather = diff(law(at), at), gt(where, 0.5), space.comm.allgather
    newton, size = conditional(chosen, root + (given - law(at)) / slope, root), 0.0
    for count in range(1, 200):
        slopes = Function(space).interpolate(conditional(chosen, slope, 1)).dat.data_ro
        update = Function(space).interpolate(newton)
        moved = abs(update.dat.data_ro - root.dat.data_ro) - 1e-13 * abs(root.dat.data_ro)
        if not all(gather((slopes > 0).all() and np.isfinite(moved).all())):
            break
        size = max(size, *gather(abs(root.dat.data_ro).max(initial=0)))
        kept = max_value(update, root / 10) if positive else update
        root.assign(Function(space).interpolate(kept))
        if count >= least and all(gather((moved <= 1e-15 * size).all())):
            return
    raise ValueError("no state on the stable branch through the reference has this value")
