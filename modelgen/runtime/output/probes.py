"""Values at points."""

from collections.abc import Mapping
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.errors import CaseError
from modelgen.runtime.evaluator import evaluator
from modelgen.runtime.parallel import total
from modelgen.runtime.setup.domain import Domain

# A point may be this share of a cell outside it: round-off, and no more.
TOLERANCE = 1e-7


class Probes:
    """Evaluates each quantity at each named point."""

    def __init__(
        self, domain: Domain, points: Mapping[str, tuple[float, ...]], quantities: Mapping[str, Any]
    ) -> None:
        self.columns = [f"{name}.{quantity}" for name in points for quantity in quantities]
        if not points:
            return
        self._comm = domain.mesh.comm
        distinct, self._of_name = np.unique(list(points.values()), axis=0, return_inverse=True)
        cloud = fd.VertexOnlyMesh(
            domain.mesh, distinct, missing_points_behaviour="ignore", tolerance=TOLERANCE
        )
        here = cloud.coordinates.dat.data_ro.reshape(-1, 1, domain.dimension)
        self._here = np.linalg.norm(here - distinct, axis=2).argmin(axis=1)
        found = total(self._comm, np.isin(np.arange(len(distinct)), self._here))
        for name, index in zip(points, self._of_name, strict=True):
            if not found[index]:
                corners = domain.bounds.tolist()
                raise CaseError(
                    f"probes.{name}: {list(points[name])} is outside the mesh, which lies within "
                    f"{corners[0]} to {corners[1]}"
                )
        self._shape = len(distinct), len(quantities)
        space = fd.VectorFunctionSpace(cloud, "DG", 0, dim=len(quantities))
        self._evaluate = evaluator(fd.as_vector(list(quantities.values())), space)

    def read(self) -> dict[str, float]:
        """The value of each column, on every rank."""
        if not self.columns:
            return {}
        values = np.zeros(self._shape)
        values[self._here] = self._evaluate().reshape(-1, self._shape[1])
        return dict(
            zip(
                self.columns, total(self._comm, values)[self._of_name].ravel().tolist(), strict=True
            )
        )
