"""NumPy's integrals and values are those of Firedrake's kernels."""

import os
import sys
from subprocess import run

import firedrake as fd
import numpy as np
import pytest
from pytest import approx

from modelgen.runtime import evaluator
from modelgen.runtime.pointwise.locating import locate
from modelgen.runtime.pointwise.points import Points

MESHES = {
    "interval": lambda: fd.UnitIntervalMesh(5),
    "triangle": lambda: fd.UnitSquareMesh(3, 2),
    "quadrilateral": lambda: fd.UnitSquareMesh(3, 2, quadrilateral=True),
    "tetrahedron": lambda: fd.UnitCubeMesh(2, 1, 1),
    "hexahedron": lambda: fd.UnitCubeMesh(2, 2, 1, hexahedral=True),
}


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


def compare(form, **options):
    """It fails if the form is left to Firedrake."""
    own = evaluator.get_assembler(form, **options).interpret()
    expected, first = numbers(fd.assemble(form, **options)), own(None)
    assert numbers(first) == approx(expected, abs=1e-13 * np.abs(expected).max(), rel=0)
    assert np.array_equal(numbers(own(first)), numbers(own(None)))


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
    compare(fd.det(fd.Jacobian(mesh)) * fd.exp(fd.div(u) / 9) * fd.dx(degree=2))


def test_a_mixed_nonlinear_form_and_its_jacobian():
    compare_mixed_forms()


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
    compare(fd.sin(u) * fd.dot(fd.grad(u), fd.grad(v)) * fd.dx(degree=4) + wall)


def test_a_diagonal_on_walls():
    space = fd.FunctionSpace(mesh := warped("triangle"), "CG", 2)
    mass = fd.TrialFunction(space) * fd.TestFunction(space) / fd.FacetArea(mesh)
    compare(mass * fd.ds((2, 3), degree=4), diagonal=True)


@pytest.mark.parametrize("shape", ["triangle", "hexahedron"])
def test_interpolation_takes_the_same_nodes(shape):
    mesh = warped(shape)
    value = fd.grad(random(fd.FunctionSpace(mesh, "CG", 2)))
    space = fd.VectorFunctionSpace(mesh, "DG", 1)
    expected = fd.Function(space).interpolate(value).dat.data_ro
    assert evaluator.interpolated(value, space).dat.data_ro == approx(expected, abs=1e-12)


@pytest.mark.parametrize("shape", MESHES)
def test_places_are_found_in_warped_cells(shape):
    mesh = warped(shape)
    inside = Points.of_quadrature(mesh, 2)
    found = locate(mesh, np.r_[inside.places, 5 + inside.places[:1]], 1e-7)
    assert found.places.tolist() == list(range(inside.count))
    assert found.cells.tolist() == (found.places // inside.each).tolist()
    assert found.reference == approx(np.tile(inside.reference, (inside.cells, 1)), abs=1e-13)


def test_a_kernel_takes_over_a_form_that_is_assembled_often(monkeypatch):
    space = fd.FunctionSpace(warped("interval"), "CG", 1)
    assembler = evaluator.get_assembler(fd.TestFunction(space) * fd.dx(degree=1))
    compiled, compile = [], assembler.compile
    monkeypatch.setattr(assembler, "compile", lambda: compiled.append(1) or compile())
    monkeypatch.setattr(evaluator, "PATIENCE", 12)
    vector = assembler.assemble()
    first = numbers(assembler.assemble(tensor=vector))
    assert not compiled
    assert numbers(assembler.assemble(tensor=vector)) == approx(first, rel=1e-14)
    assert compiled


def test_what_numpy_cannot_do_is_compiled():
    mesh = fd.UnitIntervalMesh(2)
    space = fd.FunctionSpace(mesh, "CG", 2)
    square = evaluator.interpolated(fd.SpatialCoordinate(mesh)[0] ** 2, space)
    assert evaluator.assemble(square.dx(0).dx(0) * fd.dx(degree=1)) == approx(2)


if __name__ == "__main__":
    compare_mixed_forms()
