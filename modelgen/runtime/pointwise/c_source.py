"""A tape as a C function over cells. `kernel.h` has what it calls."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc
from ufl import classes

from modelgen.runtime.adapter import Unsupported
from modelgen.runtime.adapter.elements import node_places
from modelgen.runtime.adapter.topology import cell_nodes
from modelgen.runtime.pointwise.operations import OPERATIONS
from modelgen.runtime.pointwise.points import field_of
from modelgen.runtime.pointwise.tape import Leaf, Operand, Tape

LARGEST_WHOLE_POWER = 16
SIGNATURE = """void kernel(long count, const entity *cells, int points, const double *weights,
  const double *outward, const double **tables, const entity **maps, const double **data,
  const double *constants, double **results)"""


class Source:
    """The lines that evaluate a tape at point `q` of a few cells. Its user adds those that follow.

    The function takes a table and a map for each of `spaces`, and the values of `fields` and of
    `constants`, in the order of these lists.
    """

    def __init__(self, tape: Tape, mesh: fd.MeshGeometry, on_facets: bool = False) -> None:
        self.mesh, self._on_facets = mesh, on_facets
        self.spaces: list[fd.FunctionSpace] = []
        self.fields: list[fd.Function] = []
        self.constants: list[Leaf] = []
        # What is done once, before the points of a cell, at each point, and after them.
        self.once: list[str] = []
        self.before: list[str] = []
        self.at_points: list[str] = []
        self.after: list[str] = []
        self._names: dict[int, str] = {}
        self._functions: dict[str, None] = {}
        self._slopes: set[str] = set()
        self._uniform: set[int] = set()
        space = mesh.coordinates.function_space()
        found = f"size = geometry({self._nodal(mesh.coordinates, 0)}, outward, J, K, normal);"
        self.at_points.append(f"if (!q) {found}" if mesh.ufl_cell().is_simplex else found)
        self.before.append(f"matrix J, K; real size, normal[{space.block_size}];")
        for place, (name, *operands) in tape.needed_steps():
            self._add(place, name, operands)
        self.outputs = [self._operand(output) for output in tape.outputs]

    def space(self, space: fd.FunctionSpace) -> tuple[int, str, str]:
        """The number of its nodes in a cell, its basis at the point, and its map."""
        if space not in self.spaces:
            self.spaces.append(space)
        index, nodes = self.spaces.index(space), cell_nodes(space).shape[1]
        return int(nodes), f"tables[{index}] + q * KINDS * {nodes}", f"maps[{index}]"

    def text(self) -> str:
        """The whole file."""
        lines = [
            f"#define DIMENSION {self.mesh.topological_dimension}",
            f"typedef {np.dtype(PETSc.IntType).name}_t entity;",
            Path(__file__).with_name("kernel.h").read_text(encoding="utf-8"),
            *self._functions,
            f"{SIGNATURE} {{",
            *self.once,
            "for (long done = 0, left = count; left > 0; done += LANES, left -= LANES) {",
            *self.before,
            "FOR(q, points) {",
            *self.at_points,
            "}",
            *self.after,
            "}}",
        ]
        return "\n".join(["#include <stdint.h>", *lines, ""])

    def _add(self, place: int, name: Any, operands: Sequence[Operand]) -> None:
        if isinstance(name, Leaf):
            kind, value, is_uniform = (
                "real",
                self._leaf(name),
                isinstance(name.terminal, fd.Constant),
            )
        else:
            kind = "real" if OPERATIONS[name].slopes or name == "conditional" else "truth"
            value = self._operation(name, operands)
            is_uniform = all(a in self._uniform for a in operands if isinstance(a, int))
        self._names[place] = f"t{len(self._names)}"
        self._uniform |= {place} if is_uniform else set()
        lines = self.once if is_uniform else self.at_points
        lines.append(f"const {kind} {self._names[place]} = {value};")

    def _operation(self, name: str, operands: Sequence[Operand]) -> str:
        texts, code, last = list(map(self._operand, operands)), OPERATIONS[name].code, operands[-1]
        is_whole = name == "power" and isinstance(last, float) and last.is_integer()
        if is_whole and 0 < abs(last) <= LARGEST_WHOLE_POWER:
            return f"{'1 / ' * (last < 0)}whole_power({texts[0]}, {abs(last):.0f})"
        if name in ("and_condition", "or_condition"):
            # A test of numbers alone is a number on the tape.
            texts = [f"({t} != 0)" for t in texts]
        if not code.isidentifier():
            return code.format(*texts)
        if code not in ("fabs", "sqrt"):
            self._functions[f"EACH({code}, {', '.join(['a[l]', 'b[l]'][: len(texts)])})"] = None
        return f"each_{code}({texts[0]}, {texts[-1]})"

    def _operand(self, operand: Operand) -> str:
        if isinstance(operand, int):
            return self._names[operand]
        if not math.isfinite(operand):
            raise Unsupported("a number that is not finite")
        return f"all({operand!r})"

    def _leaf(self, leaf: Leaf) -> str:
        terminal, indices = leaf.terminal, "".join(f"[{index}]" for index in leaf.component)
        if isinstance(terminal, fd.Constant):
            self.constants.append(leaf)
            return f"all(constants[{len(self.constants) - 1}])"
        if isinstance(terminal, fd.Function):
            part, column = field_of(leaf, terminal.function_space())
            nodal = self._nodal(terminal.subfunctions[part], column)
            return f"value({nodal})" if leaf.axis is None else self._slope(nodal, leaf.axis)
        if leaf.axis is None and isinstance(terminal, classes.SpatialCoordinate):
            return f"value({self._nodal(self.mesh.coordinates, *leaf.component)})"
        if leaf.axis is None and isinstance(terminal, classes.Jacobian):
            return f"J{indices}"
        if leaf.axis is None and isinstance(terminal, classes.CellCoordinate):
            space = self.mesh.coordinates.function_space()
            (nodes, basis, _), corners = self.space(space), node_places(space)[:, leaf.component[0]]
            listed = ", ".join(f"all({corner:g})" for corner in corners)
            return f"value((const real[]){{{listed}}}, {nodes}, {basis})"
        if leaf.axis is None and isinstance(terminal, classes.FacetNormal) and self._on_facets:
            return f"normal{indices}"
        raise Unsupported(str(terminal))

    def _nodal(self, field: fd.Function, column: int) -> str:
        """One component's values at the nodes, their number, and the basis."""
        space = field.function_space()
        (nodes, basis, cell_map), width = self.space(space), space.block_size
        index = next((n for n, known in enumerate(self.fields) if known is field), len(self.fields))
        if index == len(self.fields):
            self.fields.append(field)
            call = f"f{index}, {nodes}, {width}, data[{index}], {cell_map}, cells + done, left"
            self.before += [f"static real f{index}[{nodes * width}];", f"gather({call});"]
        return f"f{index} + {column * nodes}, {nodes}, {basis}"

    def _slope(self, nodal: str, axis: int) -> str:
        name = "d" + nodal.split(",")[0].replace(" + ", "_")
        axes = range(self.mesh.topological_dimension)
        if name not in self._slopes:
            self._slopes.add(name)
            slopes = ", ".join(f"slope({nodal}, {a})" for a in axes)
            self.at_points.append(f"const real {name}[] = {{{slopes}}};")
        return " + ".join(f"K[{a}][{axis}] * {name}[{a}]" for a in axes)
