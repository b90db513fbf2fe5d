"""A case's mesh in a script: one of Firedrake's boxes if that can be, and otherwise arrays."""

import base64
import io
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np

from modelgen.case.box import SIDES
from modelgen.case.cells import row_labels
from modelgen.case.expression import from_tree, syntax_tree
from modelgen.case.patches import marked_facets
from modelgen.case.schema import Case
from modelgen.case.values import AXES
from modelgen.errors import CaseError
from modelgen.exporting.values import code, number
from modelgen.runtime.setup.mesh.domain import CORNER_ORDER

# As a share of the mesh's size.
ROUND_OFF = 1e-11


class ScriptMesh:
    """Its markers tell apart a run's patches, and within those the axes that facets are normal to.

    A `box` is the call that makes it. Its sides keep Firedrake's markers, unless there are `walls`:
    by marker, the corners of a box around it, of which later ones win.
    """

    def __init__(self, case: Case) -> None:
        self.grid = grid = case.mesh
        self._table = table = case.resolved["mesh"]
        self._facets, self._patches, patches = marked_facets(grid)
        self.interior, self.on_axis = patches.interior, patches.axis
        self.tolerance = ROUND_OFF * float(np.ptp(grid.points, axis=0).max())
        flat = np.ptp(grid.points[self._facets], axis=1) <= self.tolerance
        self._normals = np.where(flat.any(axis=1), flat.argmax(axis=1), -1)
        self._markers = row_labels(np.c_[self._patches, self._normals + 1]) + 1
        self.box = self._box() if "cells" in table and not table.get("refine") else None
        self.walls: dict[int, list[list[float]]] = {}
        if self.box and table.get("boundaries"):
            self.walls = self._boxes()
            self.box = self.box if self.walls else None
        elif self.box:
            for marker, side in enumerate((s for ends in SIDES[grid.dimension] for s in ends), 1):
                self._markers[grid.boundaries[side]] = marker
        radii = grid.points[:, 0]
        touching = np.flatnonzero((radii <= self.tolerance) & bool(grid.symmetry))
        if not np.isin(touching, self._facets[np.isin(self._patches, list(self.on_axis))]).all():
            raise CaseError("mesh: a script cannot have a body that meets its axis in a point")

    def markers(self, patches: Iterable[int], axis: int | None = None) -> str:
        """Code for the markers of these patches, or of their parts that face along an axis."""
        chosen = np.isin(self._patches, list(patches)) & (axis is None or self._normals == axis)
        found = tuple(np.unique(self._markers[chosen]).tolist())
        return str(found if found[1:] else found[0]) if found else ""

    def is_askew(self, patches: Iterable[int]) -> bool:
        """Whether a facet of these patches is normal to no axis."""
        return bool((self._normals[np.isin(self._patches, list(patches))] < 0).any())

    def region(self, name: str) -> str:
        """Code for a function that is 1 in a region's cells, and 0 in the others."""
        if self.box and (tree := syntax_tree(str(self._table["regions"][name]))):
            inside = code(from_tree(tree), {axis: axis for axis in AXES})
            return f"Function(cells).interpolate({inside})"
        labels = np.unique(self._cell_labels()[self.grid.regions.members[name]]).tolist()
        return f"within({labels})"

    @property
    def axes(self) -> list[str]:
        """Code for a box's vertices along each axis, unless they are even and start at zero."""
        table, count = self._table, self.grid.dimension
        origin, grading = table.get("origin", [0] * count), table.get("grading", [1] * count)
        if not self.box or (not any(origin) and set(grading) == {1}):
            return []
        given = zip(origin, table["size"], table["cells"], grading, strict=True)
        return [f"graded_axis({number(a)}, {number(b)}, {n}, {number(g)})" for a, b, n, g in given]

    @property
    def arrays(self) -> list[str]:
        """The lines of text that hold a mesh that is no box."""
        grid, file = self.grid, io.BytesIO()
        cells = grid.cells[:, CORNER_ORDER.get(grid.shape.name, slice(None))]
        marked = {"facets": self._facets, "markers": self._markers, "regions": self._cell_labels()}
        np.savez_compressed(file, points=grid.points, cells=cells, **marked)
        return textwrap.wrap(base64.b64encode(file.getvalue()).decode(), 96)

    def _cell_labels(self) -> Any:
        """Cells that are in the same regions share a label."""
        labels = np.zeros(len(self.grid.cells), dtype=np.int64)
        for inside in self.grid.regions.values():
            labels = np.unique(2 * labels + inside, return_inverse=True)[1]
        return labels + 1

    def _box(self) -> str:
        table = self._table
        kind = ("IntervalMesh", "RectangleMesh", "BoxMesh")[self.grid.dimension - 1]
        arguments = [*map(str, table["cells"]), *map(number, table["size"])]
        if self.grid.dimension > 1 and table["shape"] == "tensor":
            arguments.append(f"{('quadrilateral', 'hexahedral')[self.grid.dimension - 2]}=True")
        elif "diagonal" in table:
            arguments.append(f'diagonal="{table["diagonal"]}"')
        return f"{kind}({', '.join(arguments)})"

    def _boxes(self) -> dict[int, list[list[float]]]:
        """None, unless they give every facet of the mesh its marker."""
        grid, boxes = self.grid, {}
        for marker in np.unique(self._markers).tolist():
            corners = grid.points[self._facets[self._markers == marker]]
            boxes[marker] = [corners.min(axis=(0, 1)).tolist(), corners.max(axis=(0, 1)).tolist()]
        boxes = dict(sorted(boxes.items(), key=lambda item: -np.ptp(item[1], axis=0).sum()))

        def marked(facets: Any) -> Any:
            centres, found = grid.centres(facets), np.zeros(len(facets), dtype=int)
            for marker, (low, high) in boxes.items():
                beyond = np.maximum(low - centres, centres - high).max(axis=1)
                found[beyond <= self.tolerance] = marker
            return found

        every = np.unique(np.sort(grid.facets, axis=1), axis=0)
        is_right = (marked(self._facets) == self._markers).all()
        return boxes if is_right and np.count_nonzero(marked(every)) == len(self._facets) else {}
