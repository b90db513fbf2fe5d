"""A case's parameters and time-dependent values, as UFL expressions and as numbers."""

from types import ModuleType
from typing import Any

import firedrake as fd
import numpy as np
from ufl.algorithms import extract_type
from ufl.classes import Conditional

from modelgen.case.maps import Map
from modelgen.case.schema import Case, Value
from modelgen.case.values import AXES
from modelgen.errors import CaseError
from modelgen.runtime.constant import Constant
from modelgen.runtime.parallel import Array, anywhere, place_of_largest
from modelgen.runtime.setup.data.maps import Maps
from modelgen.runtime.setup.data.parameters import ParameterField
from modelgen.runtime.setup.data.ufl_backend import UFL
from modelgen.runtime.setup.mesh.domain import Domain
from modelgen.runtime.space import Space

# A value that jumps at a vertex is taken this share of the way into each cell.
INSIDE = 1e-7


class Data:
    """Every number enters a form as a Constant or as cell data, so new values need no new kernels.

    `expression` gives any value as UFL, and `parameter_values` has each parameter so. `varying`
    names the parameters that vary over the mesh, and `by_cell` those of them that jump between
    cells. `changing` names those that follow `set_time`, and `changing_values` has their values.
    """

    def __init__(self, module: ModuleType, case: Case, domain: Domain) -> None:
        self.case = case
        self.domain = domain
        self.comm = domain.mesh.comm
        self.space = Space(domain.mesh, domain.symmetry)
        self.space.at_vertices = case.time.at_vertices
        # An initial stress out of the plane drives internal variables too.
        driven = case.initial_stress and module.SPEC.names("internal")
        if module.SPEC.tensors in ("3x3", "oblique") or (driven and module.SPEC.tensors == "any"):
            self.space = self.space.with_3x3_tensors()
        self.time = Constant(0.0)
        # Zero at the initial instant: boundary loads act from just after it.
        self.started = Constant(0.0)
        self.vertices = domain.mesh.coordinates.dat.data_ro.reshape(-1, domain.dimension)
        self._coordinates = {axis: getattr(self.space, axis) for axis in AXES}
        self._inside = dict(self._coordinates)
        if self.space.at_vertices:
            self._inside |= dict(zip(AXES, self.space.drawn_in(INSIDE), strict=False))
        self._in_time: dict[Value, Constant] = {}
        self._maps = maps = Maps(domain)
        fields = {n: ParameterField(n, case, maps, self._inside) for n in case.parameters}
        self._fields = fields
        self.varying = frozenset(name for name, field in fields.items() if field.varies)
        self.by_cell = frozenset(name for name, field in fields.items() if field.by_cell)
        self.changing = frozenset(name for name, field in fields.items() if field.changes)
        tables = (case.parameters, *case.regions.values())
        self.changing_values = [v for table in tables for v in table.values() if "t" in v.names]
        self.parameter_values = {name: field.value for name, field in fields.items()}
        self.parameters = module.Parameters(self.space, **self.parameter_values)

    def varies(self, value: Value | Map) -> bool:
        """Whether the value differs from place to place."""
        return bool(value.names & {*AXES, *self.varying})

    def expression(self, value: Value | Map, time: Constant | None = None) -> Any:
        """The value as UFL, at the time last set. A file's is cell data, or linear in each cell.

        One that varies in space may have a `time` of its own.
        """
        if isinstance(value, Map):
            return self._maps.function(value)
        self._check_steady(value)
        if self.varies(value):
            known = {
                **self.parameter_values,
                **self._coordinates,
                "t": self.time if time is None else time,
            }
            found = fd.as_ufl(value.evaluate(known, UFL))
            if self.space.at_vertices and extract_type(found, Conditional):
                return fd.as_ufl(value.evaluate(known | self._inside, UFL))
            return found
        if value not in self._in_time:
            self._in_time[value] = Constant(self.number(value, float(self.time)))
        return self._in_time[value]

    def set_time(self, time: float) -> None:
        if self.changing and time != float(self.time):
            for name in sorted(self.changing):
                self._fields[name].set_time(time)
        self.time.assign(time)
        self.started.assign(float(time > 0))
        for value, constant in self._in_time.items():
            if "t" in value.names:
                constant.assign(self.number(value, time))

    def number(self, value: Value, time: float) -> float:
        """A value that is the same everywhere."""
        return float(self.sample(value, time, np.zeros((1, self.domain.dimension)))[0])

    def known(self, points: Array) -> dict[str, Any]:
        """The coordinates, and the parameters at these points and at the start.

        Regions are not told apart, and a parameter from a file has the mean of the file's values.
        """
        known = dict(zip(AXES, points.T, strict=False))
        return known | {name: self._parameter_at(name, known) for name in self._fields}

    def sample(self, value: Value, time: float, points: Array) -> Array:
        """The value at these points, by what is `known` there."""
        known = {**dict(zip(AXES, points.T, strict=False)), "t": time}
        known |= {name: self._parameter_at(name, known) for name in value.names & {*self._fields}}
        with np.errstate(all="ignore"):
            return np.broadcast_to(np.asarray(value.evaluate(known), dtype=float), len(points))

    def at_nodes(self, value: Value | Map, key: str, time: float, points: Array) -> Array:
        """The value at nodes, where it must be finite and have one meaning."""
        if isinstance(value, Map):
            return self._maps.at(value, points)
        if jumping := sorted(value.names & self.by_cell):
            raise CaseError(
                f"{key}: {jumping[0]} differs by region or by cell, so a node has no one value"
            )
        self._check_steady(value)
        result = self.sample(value, time, points)
        if anywhere(self.comm, ~np.isfinite(result)):
            _, place = place_of_largest(self.comm, np.abs(result), points)
            raise CaseError(f"{key}: {value.text} is not finite at {place}, t = {time:g}")
        return result

    def _parameter_at(self, name: str, known: dict[str, Any]) -> Any:
        value = self.case.parameters[name]
        if isinstance(value, Map):
            return value.mean
        used = {other: self._parameter_at(other, known) for other in value.names & {*self._fields}}
        return value.evaluate({"t": 0.0, **known, **used})

    def _check_steady(self, value: Value) -> None:
        if changing := sorted(value.names & self.changing):
            raise CaseError(
                f"parameters.{changing[0]}: it changes in time, so {value.text} cannot use it; "
                "write its dependence on t out there"
            )
