"""An expression at the nodes of a function."""

from collections.abc import Callable

import firedrake as fd
import numpy as np
from ufl.classes import Expr
from ufl.domain import extract_domains

from modelgen.runtime.adapter import Unsupported
from modelgen.runtime.adapter.elements import node_places
from modelgen.runtime.parallel import Indices
from modelgen.runtime.pointwise.c_source import Source
from modelgen.runtime.pointwise.kernel import Kernel, Station
from modelgen.runtime.pointwise.points import Points
from modelgen.runtime.pointwise.tape import Tape
from modelgen.runtime.pointwise.tiers import Tiers, size_of


class Interpolation:
    """Fills `result` in some `cells`. A node that they share has the value in the last."""

    def __init__(self, value: Expr, result: fd.Function, cells: Indices, seldom: bool) -> None:
        self._space, self._dat, self._cells = result.function_space(), result.dat, cells
        self._mesh = mesh = self._space.mesh()
        if value.ufl_shape != result.ufl_shape or {*extract_domains(value)} - {mesh}:
            raise Unsupported("another shape, or another mesh")
        self._places, self._tape = node_places(self._space), Tape([value])
        self._tiers = Tiers(size_of(mesh, len(cells)), seldom, self._interpreted, self._compiled)

    @np.errstate(all="ignore")
    def __call__(self) -> None:
        self._tiers.next()()

    def _interpreted(self) -> Callable[[], None]:
        points = Points(self._mesh, self._places, self._cells)
        evaluate, nodes = points.bound(self._tape), points.nodes(self._space).ravel()

        def fill() -> None:
            rows = points.rows(evaluate())
            self._dat.data_wo_with_halos.reshape(-1, len(rows))[nodes] = rows.T

        return fill

    def _compiled(self) -> Callable[[], None]:
        source = Source(self._tape, self._mesh)
        (nodes, _, cell_map), width = source.space(self._space), len(source.outputs)
        source.before.append(f"static real entries[{nodes * width}];")
        for column, output in enumerate(source.outputs):
            source.at_points.append(f"entries[q * {width} + {column}] = {output};")
        source.after.append(
            f"scatter(entries, {nodes}, {width}, results[0], {cell_map}, cells + done, left, 0);"
        )
        kernel = Kernel(source, [Station(self._cells, self._places)])
        return lambda: kernel.run([self._dat.data_wo_with_halos])
