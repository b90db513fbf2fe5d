"""A case's parameters and time-dependent values, as UFL expressions and as numbers."""

from types import ModuleType
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.case.schema import Case, Value
from modelgen.case.values import AXES
from modelgen.errors import CaseError
from modelgen.runtime.constant import Constant
from modelgen.runtime.parallel import Array, anywhere, place_of_largest
from modelgen.runtime.setup.domain import Domain
from modelgen.runtime.setup.ufl_backend import UFL
from modelgen.runtime.space import Space


class Data:
    """Every number enters a form as a Constant, so that new values need no new kernels."""

    def __init__(self, module: ModuleType, case: Case, domain: Domain) -> None:
        self.case = case
        self.domain = domain
        self.comm = domain.mesh.comm
        self.space = Space(domain.mesh)
        self.time = Constant(0.0)
        # Zero at the initial instant: boundary loads act from just after it.
        self.started = Constant(0.0)
        self.vertices = domain.mesh.coordinates.dat.data_ro.reshape(-1, domain.dimension)
        self._coordinates = {axis: getattr(self.space, axis) for axis in AXES}
        self._regional = {name for values in case.regions.values() for name in values}
        self._varying = self._regional | {n for n, value in case.parameters.items() if value.names}
        self._in_time: dict[Value, Constant] = {}
        self._parameters = {name: self._parameter(name) for name in case.parameters}
        self.parameters = module.Parameters(self.space, **self._parameters)
        self._check_parameters(module)

    def varies(self, value: Value) -> bool:
        """Whether the value differs from place to place."""
        return bool(value.names & {*AXES, *self._varying})

    def expression(self, value: Value) -> Any:
        """The value as UFL, at the time last set."""
        if self.varies(value):
            known = {**self._parameters, **self._coordinates, "t": self.time}
            return fd.as_ufl(value.evaluate(known, UFL))
        if value not in self._in_time:
            self._in_time[value] = Constant(self.number(value, float(self.time)))
        return self._in_time[value]

    def set_time(self, time: float) -> None:
        self.time.assign(time)
        self.started.assign(float(time > 0))
        for value, constant in self._in_time.items():
            if "t" in value.names:
                constant.assign(self.number(value, time))

    def number(self, value: Value, time: float) -> float:
        """A value that is the same everywhere."""
        return float(self.sample(value, time, np.zeros((1, self.domain.dimension)))[0])

    def known(self, points: Array) -> dict[str, Any]:
        """The coordinates and parameters at these points; regions are not told apart."""
        coordinates = dict(zip(AXES, points.T, strict=False))
        parameters = self.case.parameters.items()
        return coordinates | {name: value.evaluate(coordinates) for name, value in parameters}

    def sample(self, value: Value, time: float, points: Array) -> Array:
        """The value at these points."""
        with np.errstate(all="ignore"):
            result = value.evaluate({**self.known(points), "t": time})
        return np.broadcast_to(np.asarray(result, dtype=float), len(points))

    def at_nodes(self, value: Value, key: str, time: float, points: Array) -> Array:
        """The value at nodes, where it must be finite and have one meaning."""
        if regional := sorted(value.names & self._regional):
            raise CaseError(f"{key}: {regional[0]} differs by region, so a node has no one value")
        result = self.sample(value, time, points)
        if anywhere(self.comm, ~np.isfinite(result)):
            _, place = place_of_largest(self.comm, np.abs(result), points)
            raise CaseError(f"{key}: {value.text} is not finite at {place}, t = {time:g}")
        return result

    def _parameter(self, name: str) -> Any:
        def written(value: Value) -> Any:
            if value.names:
                return fd.as_ufl(value.evaluate(self._coordinates, UFL))
            return Constant(float(value.evaluate({})))

        result = written(self.case.parameters[name])
        for region, values in self.case.regions.items():
            inside = self.domain.region(region, f"regions.{region}")
            if name in values:
                result = fd.conditional(fd.gt(inside, 0.5), written(values[name]), result)
        return result

    def _check_parameters(self, module: ModuleType) -> None:
        """Refuse overlapping regions, values out of range, and values that make no sense."""
        self._check_regions()
        ranges = [p for p in module.SPEC.parameters if p.name in self._varying]
        requirements = module.requirements(self.parameters)
        values = [self._parameters[p.name] for p in ranges] + [r.value for r in requirements]
        if not values:
            return
        cells = fd.VectorFunctionSpace(self.domain.mesh, "DG", 0, dim=len(values) + 3)
        table = fd.Function(cells).interpolate(fd.as_vector([*self._coordinates.values(), *values]))
        centres, columns = table.dat.data_ro[:, : self.domain.dimension], table.dat.data_ro[:, 3:].T

        def where(faults: Any) -> str:
            return place_of_largest(self.comm, faults.astype(float), centres)[1]

        for parameter, column in zip(ranges, columns, strict=False):
            low, high = parameter.range
            inside = (column >= (-np.inf if low is None else low)) & np.isfinite(column)
            inside &= column <= (np.inf if high is None else high)
            if anywhere(self.comm, ~inside):
                raise CaseError(
                    f"parameters.{parameter.name}: not finite, or outside its range "
                    f"{parameter.range}, at {where(~inside)}"
                )
        for requirement, column in zip(requirements, columns[len(ranges) :], strict=True):
            faults = ~((column > 0) & np.isfinite(column)) if requirement.strict else column < 0
            if anywhere(self.comm, faults):
                given = ", ".join(self._describe(name) for name in requirement.parameters)
                varies = self._varying & set(requirement.parameters)
                raise CaseError(
                    f"parameters: with {given or 'any values'}, the term {requirement.fault}"
                    + (f", at {where(faults)}" if varies else "")
                )

    def _check_regions(self) -> None:
        regions = list(self.case.regions.items())
        for index, (first, values) in enumerate(regions):
            for second, others in regions[:index]:
                clashes = [n for n in values if n in others and values[n].plain != others[n].plain]
                cells = (self.domain.region(r, f"regions.{r}").dat.data_ro for r in (first, second))
                if clashes and anywhere(self.comm, np.logical_and(*cells)):
                    raise CaseError(
                        f"regions.{first}.{clashes[0]}: the region overlaps {second}, "
                        "which gives another value"
                    )

    def _describe(self, name: str) -> str:
        regional = name in self._regional
        return f"{name} by region" if regional else f"{name} = {self.case.parameters[name].text}"
