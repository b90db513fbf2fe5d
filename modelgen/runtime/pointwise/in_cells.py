"""An integrand's share in each cell, by NumPy or by a kernel."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from modelgen.runtime.adapter.topology import cell_nodes
from modelgen.runtime.parallel import Array, Indices
from modelgen.runtime.pointwise.c_source import Source
from modelgen.runtime.pointwise.integrands import Block, Integrand, Side
from modelgen.runtime.pointwise.kernel import Kernel

# A kernel lists this many numbers at a time, which stay in the processor's cache.
BATCH = 100_000


class Shares(NamedTuple):
    """A row for each of some cells: its number, or its vector or matrix by node and component."""

    sides: tuple[Side, ...]
    cells: Indices
    rows: Array


class Interpreted:
    """By NumPy."""

    def __init__(self, integrand: Integrand) -> None:
        self._points, self._blocks = integrand.region.quadrature, integrand.blocks
        self._cells, self._evaluate = integrand.region.cells, self._points.bound(integrand.tape)
        self._bases = [
            [
                basis(side.space, side.kinds)
                for basis, side in zip(
                    (self._points.tests, self._points.trials), sides, strict=False
                )
            ]
            for sides, _ in self._blocks
        ]

    def shares(self) -> Iterator[Shares]:
        points, values = self._points, self._evaluate()
        for block, bases in zip(self._blocks, self._bases, strict=True) if points.cells else ():
            factors = np.zeros((points.count, *block.shape))
            for output, index in block.entries:
                factors.T[index[::-1]] = values[output]
            rows = self._contracted(factors, *bases).reshape(points.cells, -1)
            yield Shares(block.sides, self._cells, rows)

    def add_to(self, vectors: Sequence[Array]) -> None:
        """Add to the flat array of each field."""
        for (test,), cells, rows in self.shares():
            add_rows(vectors[test.field], test, cells, rows)

    def _contracted(
        self, factors: Array, tests: Array | None = None, trials: Array | None = None
    ) -> Array:
        cells, each = self._points.cells, self._points.each
        if tests is None:
            return np.asarray((factors.reshape(cells, each) * self._points.weights).sum(axis=1))
        if trials is None:
            return tests @ factors.reshape(cells, tests.shape[-1], -1)
        columns = factors.reshape(cells, each, -1, factors.shape[-1]) @ trials
        found = tests @ columns.reshape(cells, tests.shape[-1], -1)
        return found.reshape(cells, -1, *factors.shape[2:4], trials.shape[-1]).swapaxes(3, 4)


class Compiled:
    """By one kernel for all blocks. That of a vector adds to it, and the others list the shares."""

    def __init__(self, integrand: Integrand) -> None:
        region, self._blocks = integrand.region, integrand.blocks
        source = Source(integrand.tape, region.mesh, region.rule.is_on_facets)
        self._sizes = [_add_block(source, n, block) for n, block in enumerate(self._blocks)]
        self._kernel = Kernel(source, region.stations())

    def shares(self) -> Iterator[Shares]:
        most = 8 * math.ceil(BATCH / 8 / sum(self._sizes))
        lists = [np.empty((most, size)) for size in self._sizes]
        for cells in self._kernel.passes(lists, most):
            for block, rows in zip(self._blocks, lists, strict=True):
                yield Shares(block.sides, cells, rows[: len(cells)])

    def add_to(self, vectors: Sequence[Array]) -> None:
        """Add to the flat array of each field."""
        self._kernel.run([vectors[block.sides[0].field] for block in self._blocks])


def add_rows(vector: Array, side: Side, cells: Indices, rows: Array) -> None:
    """Add each cell's entries, by node and component, to a field's flat array."""
    nodes, width = cell_nodes(side.space, halo=True)[cells].ravel(), side.space.block_size
    for column, values in enumerate(rows.reshape(-1, width).T):
        vector[column::width] += np.bincount(nodes, values, len(vector) // width)


def _add_block(source: Source, number: int, block: Block) -> int:
    """Write what integrates a block and hands it over. Returns its number of entries in a cell."""
    entries, size, sides, place = f"entries{number}", 1, [], ""
    for side in block.sides:
        (nodes, basis, cell_map), width = source.space(side.space), side.space.block_size
        sides.append(f"{nodes}, {width}, {side.kinds}, {basis}")
        size *= nodes * width
        place = f"{nodes}, {width}, results[{number}], {cell_map}, cells + done, left"
    factors = np.full(block.shape, "all(0)", dtype=object)
    for output, index in block.entries:
        factors[index] = source.outputs[output]
    # The matrices of hexahedra with many fields would overflow the stack.
    source.before.append(f"static real {entries}[{size}]; memset({entries}, 0, sizeof {entries});")
    source.at_points.append(f"const real factors{number}[] = {{{', '.join(factors.flat)}}};")
    if sides:
        call = f"{entries}, factors{number}, weights[q] * size, K, {', '.join(sides)}"
        source.at_points.append(f"add_{'matrix' if sides[1:] else 'vector'}({call});")
    else:
        source.at_points.append(f"{entries}[0] += weights[q] * size * factors{number}[0];")
    source.after.append(
        f"scatter({entries}, {place}, 1);"
        if len(sides) == 1
        else f"list({entries}, {size}, results[{number}] + done * {size}, left);"
    )
    return size
