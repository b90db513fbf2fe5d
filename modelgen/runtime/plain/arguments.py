"""The arguments of a `Solver`, checked against its model and its mesh."""

import math
import numbers
from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any, get_args

import firedrake as fd
import numpy as np

from modelgen.case.schema import Flux, Scheme, Start
from modelgen.case.table import Table, whole_number
from modelgen.case.values import AXES, Reader
from modelgen.errors import CaseError
from modelgen.runtime.faces import mixed_space
from modelgen.runtime.local_elements import collocation, tensor_basis
from modelgen.runtime.parallel import anywhere
from modelgen.runtime.plain.boundary import check_walls, read_walls
from modelgen.runtime.plain.facets import Facets
from modelgen.runtime.plain.values import Given
from modelgen.runtime.space import Space, check_symmetry
from modelgen.spec import Field
from modelgen.spec.layout import (
    Layout,
    Named,
    check_mixed,
    is_layered,
    layered_name,
    layered_spec,
    mixed_spec,
    swapped_densities,
)

SYMMETRIES = ("axial", "spherical")


class Arguments:
    """Raises `CaseError`, with the argument at fault. `module` has a generated module's names.

    The unknowns are `layered` if densities may jump, and their potentials are solved for.
    """

    def __init__(
        self,
        module: Mapping[str, Any],
        mesh: fd.MeshGeometry,
        dt: Any,
        parameters: Mapping[str, Any] | None,
        boundary: Mapping[Any, Mapping[str, Any]] | None,
        initial: Mapping[str, Any] | None,
        sources: Mapping[str, Any] | None,
        **choices: Any,
    ) -> None:
        self.module, self.mesh, self.dt = SimpleNamespace(**module), mesh, dt
        spec, table = self.module.SPEC, Table(choices)
        self.scheme = table.choice("scheme", get_args(Scheme))
        self.start = table.choice("start", get_args(Start))
        self.material = table.choice("walls", ("material", "spatial")) == "material"
        self.degree = whole_number(table.raw("degree"), "degree", least=1)
        self.stabilization = _number(table.raw("stabilization"), "stabilization")
        self.space = self._space(table.raw("symmetry") and table.choice("symmetry", SYMMETRIES))
        self.space.is_linear = self.degree == 1
        self.facets = Facets(self.space, 2 * self.degree + 2)
        self._reader = reader = Reader(spec, self.space.dimension, Path())
        axes = AXES[: reader.dimension]
        moving = [f"{f.name}_{axis}" for f in spec.fields if f.rank == 1 for axis in axes]
        self._usable = [*reader.scalars, *moving]

        self.parameters = self._parameters(Table(parameters or {}, "parameters"))
        self.walls = read_walls(boundary or {}, reader, self.facets, self._usable)
        self.initial, self.prestress = self._initial(Table(initial or {}, "initial"))
        self.sources = self._sources(Table(sources or {}, "sources"))

        named = [Named(w.key, [name for name, _ in w.values], w.inflows) for w in self.walls]
        given = {*self.initial, *(name for wall in named for name in wall.values)}
        self.layered = is_layered(spec, self.varying, given)
        vars(self.module).update({n: module[layered_name(module, n, self.layered)] for n in module})
        self.spec = spec = layered_spec(spec) if self.layered else spec
        # The function that serves for every scheme, if there is one.
        self.any_scheme = self.module.layered if self.layered else None
        if table.choice("flux", get_args(Flux), "eliminated") == "mixed":
            check_mixed(spec, "flux", mesh.ufl_cell().cellname)
            if self.degree > 1:
                raise CaseError('degree: flux="mixed" has elements of the lowest degree only')
            self.spec = spec = mixed_spec(spec)
            self.any_scheme = self.module.mixed
        self.projections = spec.projections if self.scheme == "exact" else ()
        self.layout = Layout([*spec.fields, *self.projections], swapped_densities(spec, named))
        check_walls(self.walls, self.layout, self.facets)

        # An initial stress out of the plane drives internal variables too.
        driven = self.prestress and spec.names("internal")
        if spec.tensors in ("3x3", "oblique") or (driven and spec.tensors == "any"):
            self.space = self.space.with_3x3_tensors()
        if self.prestress:
            self.space.initial_stress = self.prestress.expression
        local = [field for field in spec.fields if field.solved == "locally"]
        self.bases = {f.name: tensor_basis(f, self.space, spec.tensors == "oblique") for f in local}
        self.space.degree = collocation(mesh, self.degree)[1] if local else self.facets.degree

    def step_size(self) -> float:
        """What `dt` is now: a script may assign to a Constant."""
        if (dt := _number(self.dt, "dt")) == 0:
            raise CaseError("dt: expected a number above zero")
        return dt

    def mixed_spaces(self) -> dict[str, fd.FunctionSpace]:
        """Those of all unknowns with three fields."""

        def space(field: Field) -> fd.FunctionSpace:
            if field.solved == "locally":
                return self.local_space(field.name)
            if field.on != "nodes":
                return mixed_space(self.mesh, field.on)
            build = fd.VectorFunctionSpace if field.rank else fd.FunctionSpace
            return build(self.mesh, "CG", field.degree)

        return {f.name: space(f) for f in self.spec.fields if f.solved != "in closed form"}

    def local_space(self, name: str) -> fd.FunctionSpace:
        """The space of an unknown that lives in a cell, whose nodes match the quadrature's points.

        A tensor has an entry for each component that its kind and the mesh leave it.
        """
        return self.cell_space((len(self.bases[name]),) if self.layout.every[name].rank else ())

    def cell_space(self, shape: tuple[int, ...]) -> fd.FunctionSpace:
        """That of any values of this shape."""
        family = "DG" if self.mesh.ufl_cell().is_simplex else "DQ"
        element = self.mesh, family, collocation(self.mesh, self.degree)[0]
        if len(shape) == 1:
            return fd.VectorFunctionSpace(*element, dim=shape[0])
        return (
            fd.TensorFunctionSpace(*element, shape=shape) if shape else fd.FunctionSpace(*element)
        )

    def _space(self, symmetry: Any) -> Space:
        mesh = self.mesh
        if not isinstance(mesh, fd.MeshGeometry) or mesh.extruded:
            raise CaseError("mesh: expected a Firedrake mesh that is not extruded")
        if (dimension := mesh.geometric_dimension) != mesh.topological_dimension:
            raise CaseError("mesh: its cells must have as many dimensions as its coordinates")
        if symmetry and dimension > (2 if symmetry == "axial" else 1):
            raise CaseError('symmetry: "axial" needs a 1D or 2D mesh, and "spherical" a 1D one')
        check_symmetry("symmetry", symmetry, self.module.SPEC.tensors)
        space = Space(mesh, symmetry or None)
        radii = mesh.coordinates.dat.data_ro.reshape(-1, dimension)[:, 0]
        if symmetry and anywhere(mesh.comm, radii < -space.axis_radius):
            raise CaseError("symmetry: x is the radius, but the mesh reaches below x = 0")
        return space

    def _parameters(self, table: Table) -> dict[str, Given]:
        declared = self.module.SPEC.parameters
        table.allow([parameter.name for parameter in declared], "parameter")
        found, self.varying = {}, set[str]()
        for parameter in declared:
            name = parameter.name
            found[name] = Given(table.path(name), table.raw(name, parameter.default), self.mesh)
            if found[name].is_timed and not parameter.unsteady:
                raise table.error(name, "only a parameter that is in no energy may change in time")
            if found[name].varies(0.0) or found[name].varies(self.step_size()):
                self.varying.add(name)
                if parameter.uniform:
                    raise table.error(
                        name,
                        "the equations hold only if it is the same everywhere. Give a number, "
                        'a Constant, or a Function in the space "R"',
                    )
        return found

    def _initial(self, table: Table) -> tuple[dict[str, Given], Given | None]:
        self._reader.check_pressure(table)
        stressed = ["stress"] * bool(self.module.SPEC.names("displacement"))
        table.allow([*self._reader.initial_names(), *stressed])
        names = [name for name in table.entries if name not in stressed]
        found = {name: Given(table.path(name), table.raw(name), self.mesh) for name in names}
        if len(names) == len(table.entries):
            return found, None
        places = {f"{AXES[i]}{AXES[j]}": (i, j) for i in range(3) for j in range(i, 3)}
        parts, rows = table.table("stress").allow(places, "component"), np.zeros((3, 3), object)
        for name, value in parts.entries.items():
            rows[places[name]] = rows[places[name][::-1]] = Given(
                parts.path(name), value, self.mesh
            ).expression
        return found, Given(parts.key, fd.as_matrix(rows.tolist()), self.mesh, (3, 3))

    def _sources(self, table: Table) -> dict[str, Given]:
        spec = self.module.SPEC
        pushed = [f.name for f in spec.fields if f.traits.takes_force and f.continuous]
        table.allow([*pushed, *spec.having("takes_inflow")], "field")
        vector = (self.space.dimension,)
        return {
            name: Given(table.path(name), value, self.mesh, vector * (name in pushed), self._usable)
            for name, value in table.entries.items()
        }


def _number(value: Any, key: str) -> float:
    is_uniform = isinstance(value, fd.Function) and value.ufl_element().family() == "Real"
    is_number = is_uniform or isinstance(value, numbers.Real | fd.Constant)
    if is_number and 0 <= float(value) < math.inf:
        return float(value)
    raise CaseError(f"{key}: expected a number that is not negative, but found {value!r}")
