"""The integrals and values of NumPy and of our own kernels are those of Firedrake's."""

import os
import sys
from itertools import product
from subprocess import run

import firedrake as fd
import numpy as np
import pytest
from firedrake.assemble import get_assembler
from pytest import approx
from shipped import solve

from modelgen.runtime import adapter, evaluator
from modelgen.runtime.pointwise import kernel, tiers
from modelgen.runtime.pointwise.in_cells import Compiled, Interpreted
from modelgen.runtime.pointwise.locating import locate
from modelgen.runtime.pointwise.points import Points

MESHES = {
    "interval": lambda: fd.UnitIntervalMesh(5),
    "triangle": lambda: fd.UnitSquareMesh(3, 2),
    "quadrilateral": lambda: fd.UnitSquareMesh(3, 2, quadrilateral=True),
    "tetrahedron": lambda: fd.UnitCubeMesh(2, 1, 1),
    "hexahedron": lambda: fd.UnitCubeMesh(2, 2, 1, hexahedral=True),
}
SHORT = {"time.end": 0.05, "time.scheme": "exact", "time.lumping": False, "walls": "spatial"}


def warped(shape):
    mesh = MESHES[shape]()
    places = mesh.coordinates.dat.data.reshape(-1, mesh.geometric_dimension)
    places += 0.05 * np.sin(5 * places[:, ::-1] + 3 * places.sum(axis=1, keepdims=True))
    return mesh


def random(space):
    function, generator = fd.Function(space), np.random.default_rng(space.comm.rank)
    for dat in function.dat:
        dat.data_wo[:] = generator.uniform(1, 2, dat.data_ro.shape)
    return function


def numbers(tensor):
    if isinstance(tensor, float):
        return np.array([tensor])
    if isinstance(tensor, fd.Matrix):
        matrix = tensor.petscmat
        return matrix.getValues(range(*matrix.getOwnershipRange()), range(matrix.size[1]))
    return np.concatenate([dat.data_ro.ravel() for dat in tensor.dat])


def both_ways():
    """By NumPy, and then as on a large mesh."""
    yield Interpreted
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tiers, "SMALL", -1)
        yield Compiled


def ways_of(assembler):
    return {type(part._way) for part in assembler.integrals._parts}


def compare(form, compiles=True, **options):
    expected = numbers(fd.assemble(form, **options))
    for way in both_ways():
        own = evaluator.Assembler(form, **options)
        found = numbers(first := own.assemble())
        assert ways_of(own) == {way if compiles else Interpreted}
        assert found == approx(expected, abs=1e-13 * np.abs(expected).max(), rel=0)
        assert np.array_equal(numbers(own.assemble(first)), found)


def compare_mixed_forms():
    mesh = warped("triangle")
    space = fd.VectorFunctionSpace(mesh, "CG", 2) * fd.FunctionSpace(mesh, "CG", 1)
    state, data = random(space), random(fd.FunctionSpace(mesh, "DG", 0))
    (u, p), (v, q), k = fd.split(state), fd.TestFunctions(space), fd.Constant([2.0, 3.0])
    flux = fd.conditional(p > 1.5, p ** k[1], data / p) * fd.grad(p) + fd.max_value(p, 1.3) * u
    body = fd.inner(fd.sym(fd.grad(u)), fd.grad(v)) + fd.dot(flux, fd.grad(q) + v)
    wall = fd.ln(p) * fd.dot(v, fd.FacetNormal(mesh))
    form = body * fd.dx(degree=4) + wall * fd.ds((1, 4), degree=4)
    compare(form)
    compare(fd.derivative(form, state), mat_type="aij")
    # On two ranks, one has none of these facets.
    for side in (1, 3):
        compare(p * fd.ds(side, degree=4))
    compare(fd.det(fd.Jacobian(mesh)) * fd.exp(fd.div(u) / 9) * fd.dx(degree=2))


def test_a_mixed_nonlinear_form_and_its_jacobian():
    compare_mixed_forms()


def test_a_matrix_has_firedrakes_pattern_and_takes_its_kernels():
    mesh = warped("triangle")
    space = fd.VectorFunctionSpace(mesh, "CG", 2) * fd.FunctionSpace(mesh, "CG", 1)
    form = fd.TrialFunctions(space)[1] * fd.TestFunctions(space)[1] * fd.dx(degree=2)
    for options in ({}, {"allocation_integral_types": ("cell",)}):
        theirs = get_assembler(form, mat_type="aij", needs_zeroing=False, **options)
        own, expected = evaluator.assemble(form, **options), theirs.assemble()
        own.petscmat.zeroRows([0], diag=0)
        for mine, wanted in zip(
            *(m.petscmat.getValuesCSR()[:2] for m in (own, expected)), strict=True
        ):
            assert mine.tolist() == wanted.tolist()
        assert numbers(theirs.assemble(tensor=own)) == approx(2 * numbers(expected))


def test_two_ranks_add_up_what_they_share():
    # MPI has put variables in this process's environment that would stop another launch.
    command = ["mpiexec", "-n", "2", sys.executable, "-m", "mpi4py", __file__]
    assert run(command, env=dict(os.environ), timeout=600).returncode == 0


@pytest.mark.parametrize("shape", MESHES)
def test_every_shape_has_firedrakes_points_weights_and_normals(shape):
    mesh = warped(shape)
    space = fd.FunctionSpace(mesh, "CG", 2)
    u, v, x = random(space), fd.TestFunction(space), fd.SpatialCoordinate(mesh)
    wall = fd.sin(u) * fd.dot(fd.FacetNormal(mesh), x) * v * fd.ds(degree=4)
    form = fd.sin(u) * fd.dot(fd.grad(u), fd.grad(v)) * fd.dx(degree=4) + wall
    compare(form)
    # A Jacobian is checked against a difference, which needs no more of Firedrake's kernels.
    start, change, residual = u.dat.data_ro.copy(), numbers(random(space)), []
    for shift in (1e-6, -1e-6, 0):
        u.dat.data_wo[:] = start + shift * change
        residual.append(numbers(evaluator.assemble(form)))
    for _ in both_ways():
        jacobian = numbers(evaluator.Assembler(fd.derivative(form, u)).assemble())
        assert jacobian @ change == approx((residual[0] - residual[1]) / 2e-6, abs=1e-7)


def test_a_diagonal_on_walls():
    space = fd.FunctionSpace(mesh := warped("triangle"), "CG", 2)
    mass = fd.TrialFunction(space) * fd.TestFunction(space) / fd.FacetArea(mesh)
    compare(mass * fd.ds((2, 3), degree=4), compiles=False, diagonal=True)


@pytest.mark.parametrize("shape", ["triangle", "hexahedron"])
def test_interpolation_takes_the_same_nodes(shape):
    mesh = warped(shape)
    value = fd.grad(random(fd.FunctionSpace(mesh, "CG", 2)))
    space = fd.VectorFunctionSpace(mesh, "DG", 1)
    expected = fd.Function(space).interpolate(value).dat.data_ro
    for _ in both_ways():
        assert evaluator.evaluator(value, space)() == approx(expected, abs=1e-12)


def test_a_kernel_has_every_operation():
    space = fd.FunctionSpace(mesh := warped("interval"), "DG", 1)
    a, b = random(space) / 3, fd.SpatialCoordinate(mesh)[0] + 0.1
    functions = (fd.sqrt, fd.exp, fd.ln, fd.sin, fd.cos, fd.tan, fd.asin, fd.acos, fd.atan)
    values = [f(a) for f in (*functions, fd.sinh, fd.cosh, fd.tanh, fd.erf)]
    values += [abs(a - b), fd.atan2(a, b), a**b, (a - b) ** 3, (a - b) ** -2, fd.min_value(a, b)]
    tests = [test(a, b) for test in (fd.lt, fd.le, fd.gt, fd.ge, fd.eq, fd.ne)]
    tests += [fd.And(a < b, b < 0.9), fd.Or(a < b, b < 0.2), fd.Not(a < b)]
    values += [fd.conditional(test, a, 2) for test in tests]
    values.append(fd.conditional(a < b, fd.ln(b - a), 0))
    space = fd.VectorFunctionSpace(mesh, "DG", 1, dim=len(values))
    expected = fd.Function(space).interpolate(fd.as_vector(values)).dat.data_ro
    for _ in both_ways():
        assert evaluator.evaluator(fd.as_vector(values), space)() == approx(expected, rel=1e-12)


@pytest.mark.parametrize("shape", MESHES)
def test_places_are_found_in_warped_cells(shape):
    mesh = warped(shape)
    inside = Points.of_quadrature(mesh, 2)
    found = locate(mesh, np.r_[inside.places, 5 + inside.places[:1]], 1e-7)
    assert found.places.tolist() == list(range(inside.count))
    assert found.cells.tolist() == (found.places // inside.each).tolist()
    assert found.reference == approx(np.tile(inside.reference, (inside.cells, 1)), abs=1e-13)


@pytest.mark.filterwarnings("error")
def test_what_is_not_finite_reaches_the_result_without_a_warning():
    space = fd.FunctionSpace(warped("interval"), "CG", 2)
    form = fd.ln(fd.Function(space)) * fd.TestFunction(space).dx(0) * fd.dx(degree=4)
    for _ in both_ways():
        assert not np.isfinite(numbers(evaluator.Assembler(form).assemble())).any()


def test_a_kernel_takes_over_a_form_that_is_assembled_often(monkeypatch):
    space = fd.FunctionSpace(warped("interval"), "CG", 1)
    assembler = evaluator.Assembler(fd.TestFunction(space) * fd.dx(degree=1))
    monkeypatch.setattr(tiers, "PATIENCE", 2.5 * tiers.CALL)
    vector = assembler.assemble()
    first = numbers(assembler.assemble(tensor=vector))
    assert ways_of(assembler) == {Interpreted}
    assert numbers(assembler.assemble(tensor=vector)) == approx(first, rel=1e-14)
    assert ways_of(assembler) == {Compiled}


def test_a_run_is_the_same_by_all_three_ways(monkeypatch):
    histories = [solve("powerlaw", "creep", SHORT).history for _ in both_ways()]
    monkeypatch.setenv(adapter.BY_FIREDRAKE, "1")
    monkeypatch.delattr(evaluator, "Integrals")
    expected = solve("powerlaw", "creep", SHORT).history
    for history, name in product(histories, ("energy", "dissipated", "work", "surface.u_x")):
        assert history[name] == approx(expected[name], rel=1e-11)


def test_other_parameters_need_no_other_kernel(monkeypatch):
    monkeypatch.setattr(tiers, "SMALL", -1)
    sources, load = [], kernel.library
    monkeypatch.setattr(kernel, "library", lambda *a, **k: sources.append(a[0]) or load(*a, **k))
    solve("powerlaw", "creep", SHORT)
    first = set(sources)
    solve("powerlaw", "creep", SHORT | {"parameters.gamma": 3, "mesh.cells": [7]})
    assert first
    assert set(sources) == first


def test_a_second_derivative_is_left_to_firedrake():
    mesh = fd.UnitIntervalMesh(2)
    space = fd.FunctionSpace(mesh, "CG", 2)
    square = evaluator.interpolated(fd.SpatialCoordinate(mesh)[0] ** 2, space)
    assert evaluator.assemble(square.dx(0).dx(0) * fd.dx(degree=1)) == approx(2)


if __name__ == "__main__":
    compare_mixed_forms()
