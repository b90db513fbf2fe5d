"""The terms of a weak form with three fields, which lie on the cells' faces.

A scalar has one value in each cell, and one on each face of a wall. Its gradient is its jumps.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import firedrake as fd
import ufl
from ufl.algorithms import extract_coefficients

from modelgen.runtime.functions import difference, replaced

Account = Literal["dissipated", "stabilized"]


@dataclass(frozen=True)
class Through:
    """A flux, as parts that cross the inner faces from their side "+", and leave by the walls."""

    parts: tuple[tuple[Account, Any, Any], ...]

    def __add__(self, other: "Through") -> "Through":
        return Through(self.parts + other.parts)


class Faces:
    """Makes one scheme's terms. Tested with the conjugates, `accounts` are those of its ledger."""

    def __init__(self, space: Any) -> None:
        self.space, self.normal = space, fd.FacetNormal(space.mesh)
        self.dS, self.ds = (kind(space.mesh, degree=4) for kind in (fd.dS, fd.ds))
        self.accounts: dict[Account, Any] = {}

    def gradient(self, share: Any, scalar: Any, test: Any) -> ufl.Form:
        """share grad(scalar) . test, with the mean of the share on each face."""
        (mean, on_wall), inside = self._both(share), self._inside(scalar)
        inner, outer = self._normal(test)
        rise = difference(self.space.on_wall(scalar), inside)
        halfway = (self._inside(share) + on_wall) / 2
        return self._form(mean * -self._jump(inside) * inner, halfway * rise * outer)

    def push(self, share: Any, scalar: Any, test: Any) -> ufl.Form:
        """The same on the skeleton. Its scalar may also change within a cell."""
        form, inside = self.gradient(share, scalar, test), self._inside(scalar)
        others = extract_coefficients(
            replaced(inside, dict.fromkeys(self.space.twins, ufl.as_ufl(1.0)))
        )
        if any(other.ufl_element().embedded_superdegree for other in others):
            form += share * fd.dot(self.space.grad(inside), test) * self.space.dx
        return self._booked("stabilized", form)

    def flow(self, vector: Any) -> Through:
        """A flux that is an unknown."""
        return Through((("dissipated", *self._normal(vector)),))

    def dragged(self, share: Any, velocity: Any) -> Through:
        """What the skeleton's motion takes along."""
        (mean, on_wall), (inner, outer) = self._both(share), self._normal(velocity)
        return Through((("stabilized", mean * inner, on_wall * outer),))

    def upwinded(self, share: Any, flow: Any, diffusivity: Any) -> Through:
        """What a flow carries, taken from upstream as far as diffusion does not see to that.

        That is Spalding's hybrid scheme: below a cell's Peclet number of 2, it is the mean.
        """
        (mean, on_wall), (inner, outer) = self._both(share), self._normal(flow)
        inside, across = self._inside(share), self._inside(diffusivity)
        if across.ufl_shape:
            across = fd.dot(self.normal, self.space.in_mesh(across) * self.normal)
        distance = abs(fd.jump(self.space.centres, self.normal))
        least = fd.min_value(self._side(across, "+"), self._side(across, "-"))
        lacking = fd.max_value(abs(inner) / 2 - least / distance, 0)
        leaving = fd.max_value(outer, 0) * difference(inside, on_wall)
        centred = Through((("dissipated", mean * inner, on_wall * outer),))
        return centred + Through((("stabilized", lacking * self._jump(inside), leaving),))

    def divergence(self, flux: Through, test: Any) -> ufl.Form:
        """What leaves each cell. The wall's own row takes what leaves by it."""
        at_wall = test - self.space.on_wall(test)
        return sum(
            self._booked(account, self._form(inner * fd.jump(test), outer * at_wall))
            for account, inner, outer in flux.parts
        )

    def law(self, residual: Any, test: Any) -> ufl.Form:
        """A law at a point, which holds on average in each cell, and on each face of a wall."""
        on_wall = self.space.on_wall(residual * test) * self.space.weight * self.ds
        return residual * test * self.space.dx + on_wall

    def lumped(self, flow: Any) -> Any:
        """The flow in its drag. On boxes it gives the vertices' rule, so nothing overshoots."""
        mesh = self.space.mesh
        if mesh.ufl_cell().is_simplex and self.space.dimension > 1:
            return flow
        outward = fd.as_vector([2 * part - 1 for part in ufl.classes.CellCoordinate(mesh)])
        return flow + fd.grad(flow) * (fd.Jacobian(mesh) * outward)

    def moments(self, flux: Through, test: Any) -> ufl.Form:
        """A flux against a test function of H(div)."""
        inner, outer = self._normal(test)
        return sum(own * inner * self.dS + wall * outer * self.ds for _, own, wall in flux.parts)

    def _inside(self, value: Any) -> Any:
        """Position counts as that of the cell's centre, which is where its values belong."""
        return replaced(value, {fd.SpatialCoordinate(self.space.mesh): self.space.centres})

    def _both(self, value: Any) -> tuple[Any, Any]:
        """Its mean over an inner face, and its value on a wall."""
        inside = self._inside(value)
        return (self._side(inside, "+") + self._side(inside, "-")) / 2, self.space.on_wall(value)

    def _jump(self, value: Any) -> Any:
        """A base that both sides share is left out, and so rounds nothing away."""
        if isinstance(value, ufl.classes.Sum):
            return sum(map(self._jump, value.ufl_operands))
        return fd.jump(value) if ufl.domain.extract_domains(value) else 0

    @staticmethod
    def _side(value: Any, side: str) -> Any:
        return value(side) if ufl.domain.extract_domains(value) else value

    def _normal(self, vector: Any) -> tuple[Any, Any]:
        vector = self.space.in_mesh(vector)
        return fd.dot(fd.avg(vector), self.normal("+")), fd.dot(vector, self.normal)

    def _form(self, inner: Any, outer: Any) -> ufl.Form:
        weight = self.space.weight
        return inner * self._side(fd.as_ufl(weight), "+") * self.dS + outer * weight * self.ds

    def _booked(self, account: Account, form: ufl.Form) -> ufl.Form:
        self.accounts[account] = form + self.accounts.get(account, 0)
        return form


class InHdiv:
    """A `function` that sends as much through each face as a flux does, as of the last `update`."""

    def __init__(self, faces: Faces, flux: Through) -> None:
        self.function = fd.Function(mixed_space(faces.space.mesh, "faces"))
        self._faces, self._flux = faces, flux

    def update(self) -> None:
        self.function.dat.data_wo[:] = self._moments(self._flux) / self._sizes

    @cached_property
    def _sizes(self) -> Any:
        unit = fd.Function(self.function.function_space())
        unit.dat.data_wo[:] = 1
        return self._moments(self._faces.flow(unit))

    def _moments(self, flux: Through) -> Any:
        test = fd.TestFunction(self.function.function_space())
        return fd.assemble(self._faces.moments(flux, test)).dat.data_ro


def take_on_faces(value: Any, result: fd.Function) -> None:
    """Set a function with one value on each face to a scalar's means. A tape records this."""
    space = result.function_space()
    inner, outer = (kind(space.mesh(), degree=2) for kind in (fd.dS, fd.ds))
    trial, test = fd.TrialFunction(space), fd.TestFunction(space)
    left, right = (fd.avg(part * test) * inner + part * test * outer for part in (trial, value))
    fd.solve(left == right, result, solver_parameters={"ksp_type": "preonly", "pc_type": "jacobi"})


def mixed_space(mesh: fd.MeshGeometry, on: str) -> fd.FunctionSpace:
    """The space of a field on the cells, the walls or the faces. In 1D a face is a vertex."""
    if on == "cells":
        return fd.FunctionSpace(mesh, "DG", 0)
    if mesh.topological_dimension == 1:
        return (fd.FunctionSpace if on == "walls" else fd.VectorFunctionSpace)(mesh, "CG", 1)
    if on == "walls":
        return fd.FunctionSpace(mesh, "HDiv Trace", 0)
    return fd.FunctionSpace(mesh, "RT" if mesh.ufl_cell().is_simplex else "RTCF", 1)
