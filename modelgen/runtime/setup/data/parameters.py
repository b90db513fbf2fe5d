"""One parameter over the mesh: by region, from files, in space and in time."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import firedrake as fd
import numpy as np

from modelgen.case.cells import Indices
from modelgen.case.maps import Map
from modelgen.case.parameters import variables
from modelgen.case.schema import Case
from modelgen.case.values import AXES
from modelgen.runtime.constant import Constant
from modelgen.runtime.parallel import Array
from modelgen.runtime.setup.data.formulas import NUMBER, Formula, Traced, trace
from modelgen.runtime.setup.data.maps import Maps


class Piece(NamedTuple):
    """Where one table sets a parameter. `maps` has the cells' values of those that it uses."""

    value: Any
    cells: Indices
    table: Mapping[str, Any]
    maps: dict[str, Array]


class ParameterField:
    """`value` is UFL. Its numbers are Constants, or cell data if they differ between cells.

    Regions whose expressions differ only in their numbers share one formula, so a kernel grows
    with the number of different formulas, and not with the number of regions.
    """

    def __init__(self, name: str, case: Case, maps: Maps, coordinates: Mapping[str, Any]) -> None:
        self.name, self.domain, self._maps = name, maps.domain, maps
        own = {region: values for region, values in case.regions.items() if name in values}
        self._pieces = self._find_pieces(case.parameters, own)
        depends_on = set().union(*(variables(p.value, p.table) for p in self._pieces))
        self.by_cell = bool(own) or any(piece.maps for piece in self._pieces)
        self.varies = self.by_cell or bool(depends_on & {*AXES})
        self.changes = "t" in depends_on
        self._slots: dict[Formula, list[Any]] = {}
        traced = [self._trace(piece, 0.0) for piece in self._pieces]
        for found in traced:
            if found.formula not in self._slots:
                self._slots[found.formula] = [self._slot() for _ in found.numbers]
        self._fill(traced)
        self.value = self._joined([found.formula for found in traced], coordinates)

    def set_time(self, time: float) -> None:
        self._fill([self._trace(piece, time) for piece in self._pieces])

    def _find_pieces(
        self, everywhere: Mapping[str, Any], regions: Mapping[str, Any]
    ) -> list[Piece]:
        """The default first, and then each region. Those that overlap agree."""
        tables = [everywhere, *({**everywhere, **values} for values in regions.values())]
        owners = np.zeros(len(self.domain.part.cells), dtype=int)
        for index, region in enumerate(regions, 1):
            owners[self.domain.part.regions[region]] = index
        order = np.argsort(owners, kind="stable")
        shares = np.split(order, np.searchsorted(owners[order], np.arange(1, len(tables))))
        return [self._piece(table, cells) for table, cells in zip(tables, shares, strict=True)]

    def _piece(self, table: Mapping[str, Any], cells: Indices) -> Piece:
        value = table[self.name]
        used = [self.name] if isinstance(value, Map) else sorted(value.names & table.keys())
        maps = {
            n: self._maps.in_cells(table[n])[0][cells] for n in used if isinstance(table[n], Map)
        }
        if isinstance(value, Map):
            beyond = self._maps.in_cells(value)[1][cells]
            self._maps.check_cover(value, self.domain.part.corners[cells].mean(axis=1), beyond)
        return Piece(value, cells, table, maps)

    def _trace(self, piece: Piece, time: float) -> Traced:
        if self.name in piece.maps:
            return Traced(NUMBER, (piece.maps[self.name],))
        # As an array, the time is never taken for a whole exponent.
        known = {"t": np.array([time]), **piece.maps}
        series = {n: piece.table[n].evaluate(known) for n in piece.value.names - {*known, *AXES}}
        return trace(piece.value, known | series)

    def _slot(self) -> Any:
        return fd.Function(self._cell_space()) if self.by_cell else Constant(0.0)

    def _cell_space(self) -> fd.FunctionSpace:
        return fd.FunctionSpace(self.domain.mesh, "DG", 0)

    def _fill(self, traced: list[Traced]) -> None:
        arrays = {f: [s.dat.data_wo for s in slots] for f, slots in self._slots.items()}
        for piece, found in zip(self._pieces, traced, strict=True):
            for array, number in zip(arrays[found.formula], found.numbers, strict=True):
                array[piece.cells if self.by_cell else ...] = number

    def _joined(self, formulas: list[Formula], coordinates: Mapping[str, Any]) -> Any:
        """One expression, which takes each cell's formula."""
        result, *others = (f.as_ufl(coordinates, iter(slots)) for f, slots in self._slots.items())
        if not others:
            return result
        choice, numbers = fd.Function(self._cell_space()), {f: n for n, f in enumerate(self._slots)}
        chosen = choice.dat.data_wo
        for piece, formula in zip(self._pieces, formulas, strict=True):
            chosen[piece.cells] = numbers[formula]
        for number, other in enumerate(others, 1):
            result = fd.conditional(fd.gt(choice, number - 0.5), other, result)
        return result
