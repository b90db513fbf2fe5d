"""A generated module's `Solver`, against closed forms."""

import math
import os
import subprocess
import sys
from pathlib import Path

import firedrake as fd
import numpy as np
import pytest
from pytest import approx
from series import Rock, terzaghi
from shipped import module, solve
from solver_iterations import footing, iterations, strip

from modelgen.errors import CaseError, ModelWarning, SolveError
from modelgen.runtime import Space, Step

ROCK, DEPTH, LOAD = Rock(), 1e4, 1e4
UNDRAINED = LOAD * ROCK.loading_efficiency


def mean(solver, name, marker=None, *index):
    mesh = next(iter(solver.fields.values())).function_space().mesh()
    measure, value = fd.ds(marker, domain=mesh) if marker else fd.dx(mesh), solver.value(name)
    return fd.assemble((value[index] if index else value) * measure) / fd.assemble(1 * measure)


def advanced(solver, steps):
    for _ in range(steps):
        solver.step()
    return solver


def column(top, dt=1e4, cells=40, **options):
    boundary = {1: {"u": "fixed"}, 2: top}
    return module("biot").Solver(fd.IntervalMesh(cells, DEPTH), dt, boundary=boundary, **options)


@pytest.mark.parametrize("scheme", ["midpoint", "exact", "bdf2"])
def test_a_loaded_sealed_wall_has_the_undrained_pressure_after_every_step(scheme):
    solver = column({"load": LOAD}, scheme=scheme)
    for count in range(1, 5):
        solver.step()
        assert (solver.time, mean(solver, "p")) == approx((count * 1e4, UNDRAINED), rel=1e-5)


def test_terzaghis_column():
    solver = advanced(column({"load": LOAD, "p": 0}, dt=4e4), 25)
    (base,), (settlement,) = terzaghi(ROCK, DEPTH, LOAD, [1e6])
    assert mean(solver, "p", 1) == approx(base, rel=1e-3)
    assert mean(solver, "u", 2, 0) == approx(-settlement, rel=1e-3)
    assert mean(solver, "total_stress", None, 0, 0) == approx(-LOAD, rel=1e-3)


@pytest.mark.parametrize(
    "course",
    [
        lambda t: float(t > 3e4),
        lambda t: float(t >= 3e4),
        lambda t: float(t > 3.9e4),
        lambda t: min(t / 2.3e4, 1),
        lambda t: 1 - math.exp(-t / 5e2),
    ],
)
def test_nothing_rings_after_a_load_that_breaks(course):
    solver = advanced(column({"load": lambda t: LOAD * course(t)}), 4)
    for _ in range(3):
        solver.step()
        assert mean(solver, "p") == approx(UNDRAINED * course(solver.time), rel=1e-4)


def test_nothing_rings_after_a_constant_is_assigned_to():
    load = fd.Constant(0)
    solver = column({"load": load})
    for share in (0, 1, 1, 1, 3, 2, 2, 2, 2):
        load.assign(share * LOAD)
        solver.step()
        assert mean(solver, "p") == approx(share * UNDRAINED, rel=1e-5, abs=1e-3)


def test_a_smooth_load_keeps_the_second_order():
    def error(steps):
        solver = column({"load": lambda t: LOAD * (t / 1e6) ** 3, "p": 0}, 1e6 / steps)
        return mean(advanced(solver, steps), "p")

    coarse, middle, fine = map(error, (4, 8, 16))
    assert (coarse - middle) / (middle - fine) == approx(4, rel=0.15)


@pytest.mark.parametrize("scheme", ["midpoint", "bdf2"])
def test_a_step_takes_in_all_of_a_pulse(scheme):
    def pulse(t):
        return 1e-4 * math.exp(-(((t - 2.3e4) / 1e3) ** 2))

    solver = advanced(column({"u": "fixed", "inflow": {"rho": pulse}}, scheme=scheme), 5)
    assert (mean(solver, "rho") - 1000) * DEPTH == approx(0.1 * math.sqrt(math.pi), rel=1e-6)


@pytest.mark.parametrize("span", [(1.3, 1.33), (1.26, 1.49), (1.3, 2.6)])
@pytest.mark.parametrize("kind", ["number", "Constant", "UFL"])
def test_a_step_takes_in_all_that_is_switched_on_and_off_within_it(span, kind):
    mesh, (start, end) = fd.UnitIntervalMesh(4), span
    x = fd.SpatialCoordinate(mesh)[0]
    start, end = (start - 0.2, end) if kind == "UFL" else span
    wrapped = {"number": float, "Constant": fd.Constant, "UFL": lambda rate: rate * 2 * x}[kind]
    solver = module("porous_medium").Solver(
        mesh, 1, initial={"rho": 1}, sources={"rho": lambda t: wrapped(0.1 * (start < t < end))}
    )
    assert mean(advanced(solver, 4), "rho") - 1 == approx(0.1 * (end - start), rel=1e-5)


def test_a_leak_and_a_spring():
    leak, spring = 1e-11, 4e6
    boundary = {
        1: {"u": "fixed", "p": LOAD},
        2: {"inflow": {"rho": lambda t, p: -leak * p}, "load": lambda t, u_x: spring * u_x},
    }
    solver = module("biot").Solver(fd.IntervalMesh(8, DEPTH), 1, boundary=boundary, start="steady")
    outlet = LOAD / (1 + leak * DEPTH / (1000 * ROCK.mobility))
    swelling = ROCK.alpha * (LOAD + outlet) / 2 / (ROCK.oedometric / DEPTH + spring)
    assert mean(solver, "p", 2) == approx(outlet, rel=1e-6)
    assert fd.assemble(solver.fields["u"][0] * fd.ds(2)) == approx(swelling, rel=1e-6)
    assert mean(solver, "u", 2, 0) == 0


@pytest.mark.parametrize("driven_by", ["pressure", "inlet"])
def test_poiseuille_flow(driven_by):
    mesh = fd.RectangleMesh(8, 4, 2, 1)
    _, y = fd.SpatialCoordinate(mesh)
    inlet = {"p": 4, "v_y": 0} if driven_by == "pressure" else {"v": [y * (1 - y), 0]}
    boundary = {1: inlet, 2: {"p": 0, "v_y": 0}, (3, 4): {"v": "fixed"}}
    solver = advanced(module("stokes").Solver(mesh, 1, parameters={"eta": 1}, boundary=boundary), 1)
    assert fd.errornorm(fd.as_vector([y * (1 - y), 0]), solver.fields["v"]) < 1e-10
    assert mean(solver, "p", 1) == approx(4)


def test_a_level_that_nothing_settles_is_held_unless_that_takes_a_source():
    mesh = fd.UnitSquareMesh(4, 4)
    options = {"boundary": {"on_boundary": {"v": "fixed"}}, "parameters": {"eta": 1}}
    solver = advanced(module("stokes").Solver(mesh, 1, sources={"v": [0, -3]}, **options), 1)
    assert mean(solver, "p", 3) - mean(solver, "p", 4) == approx(3)
    with pytest.raises(SolveError, match="no wall prescribes p"):
        module("stokes").Solver(mesh, 1, sources={"p": 1}, **options).step()


def test_warm_water_that_drains_takes_its_heat_along():
    boundary = {1: {"u": "fixed"}, 2: {"load": lambda t: 5 * t, "p": 0}}
    parameters = {"E": 2e6, "k": 1e-12, "g": 0, "a_s": 0, "a_w": 0}
    solver = module("thermal_ground").Solver(
        fd.UnitIntervalMesh(200), 1e4, parameters=parameters, boundary=boundary, initial={"T": 333}
    )
    assert mean(advanced(solver, 4), "m") < -0.07
    # Left behind, that heat would warm the whole by 6 K. The flux at a drain is of first order.
    assert solver.fields["T"].dat.data_ro == approx(333, abs=0.1)


@pytest.mark.parametrize("degree", [1, 2])
def test_a_plastic_bar_under_a_cycle(degree):
    E, strength, H, strain = 200e9, 250e6, 2e9, 5e-3
    top = {"u_y": lambda t: strain * min(t, 2 - t)}
    solver = module("von_mises").Solver(
        fd.UnitSquareMesh(1, 1), 0.25, boundary={3: {"u": "roller"}, 4: top}, symmetry="axial",
        degree=degree,
    )  # fmt: skip
    hardened = (strength + H * strain) / (1 + H / E)
    assert mean(advanced(solver, 4), "stress", None, 1, 1) == approx(hardened, rel=1e-8)
    assert mean(advanced(solver, 4), "stress", None, 1, 1) == approx(-strength / (1 + H / E))


def test_a_higher_degree_is_integrated_well_enough_to_be_exact():
    mesh = fd.UnitSquareMesh(1, 1)
    x, y = fd.SpatialCoordinate(mesh)
    exact = fd.as_vector([x**2 * y**2, x**4 - x * y**3])
    force = -fd.div(2 * fd.sym(fd.grad(exact)))
    solver = module("solid").Solver(
        mesh, 1, parameters={"E": 2, "nu": 0}, boundary={"on_boundary": {"u": exact}},
        sources={"u": force}, degree=3, start="loaded",
    )  # fmt: skip
    assert fd.errornorm(exact, solver.fields["u"]) < 1e-12


def test_a_loaded_start_bears_a_displacement():
    boundary = {1: {"u": "fixed"}, 2: {"u_x": lambda t: 1 + t}}
    solver = module("solid").Solver(
        fd.UnitIntervalMesh(3), 1, parameters={"nu": 0}, boundary=boundary, start="loaded"
    )
    assert mean(solver, "stress", None, 0, 0) == approx(1)
    assert mean(advanced(solver, 2), "u", 2, 0) == approx(2)


def test_a_flux_has_the_permeability_of_the_steps_end():
    boundary = {1: {"u": "fixed", "p": 1e3}, 2: {"u": "fixed", "p": 0}}
    parameters = {"g": 0, "k": lambda t: 1e-12 * (1 + t / 1e6)}
    solver = module("ground").Solver(
        fd.UnitIntervalMesh(4), 1e6, parameters=parameters, boundary=boundary, start="steady"
    )
    case = {
        "start": "steady",
        "parameters": {"g": 0, "k": "1e-12 * (1 + t / 1e6)"},
        "mesh": {"size": [1], "cells": [4]},
        "time": {"end": 2e6, "step": 1e6, "stabilization": 0},
        "boundary": dict(zip(("left", "right"), boundary.values(), strict=True)),
    }
    assert mean(advanced(solver, 2), "w", None, 0) == approx(3e-6)
    assert solve("ground", case).field("w").dat.data_ro == approx(3e-6)


def test_layers_by_a_formula_hold_the_mass_that_is_given():
    mesh = fd.UnitIntervalMesh(4)
    parameters = {"M": fd.conditional(fd.SpatialCoordinate(mesh)[0] > 0.5, 4, 1), "gamma": 1.4}
    solver = module("powerlaw").Solver(mesh, 1, parameters=parameters, boundary={1: {"u": "fixed"}})
    case = {
        "parameters": {"M": "1 + 3 * (x > 0.5)", "gamma": 1.4},
        "mesh": {"size": [1], "cells": [4]},
        "time": {"end": 1e-3, "step": 1e-3},
        "boundary": {"left": {"u": "fixed"}},
    }
    assert (mean(solver, "rho"), solve("powerlaw", case).history["mass_rho"][0]) == approx((1, 1))


def test_a_sphere_under_pressure_and_a_free_body():
    solid, ball = module("solid"), fd.UnitIntervalMesh(3)
    solver = advanced(solid.Solver(ball, 1, boundary={2: {"load": 0.01}}, symmetry="spherical"), 3)
    assert mean(solver, "u", 2, 0) == approx(-0.01 * (1 - 2 * 0.2))
    squeezed = advanced(solid.Solver(ball, 1, boundary={(1, 2): {"load": 0.01}}), 1)
    assert mean(squeezed, "stress", None, 0, 0) == approx(-0.01)
    with pytest.raises(SolveError, match="free to move rigidly"):
        solid.Solver(ball, 1, boundary={2: {"load": 0.01}}).step()


def test_layers_share_a_potential_and_their_densities_jump():
    mesh = fd.UnitIntervalMesh(4)
    M = fd.conditional(fd.SpatialCoordinate(mesh)[0] < 0.5, 1, 4)
    boundary = {1: {"u": "fixed", "p": 9}, 2: {"u": "fixed"}}
    solver = module("powerlaw").Solver(
        mesh, 1e4, parameters={"M": M}, boundary=boundary, initial={"p": 8}, scheme="bdf2"
    )
    advanced(solver, 4)
    # mu = 2 M rho is 6 where p = M rho^2 is 9.
    assert (mean(solver, "rho", 1), mean(solver, "rho", 2)) == approx((3, 0.75), rel=1e-6)


def test_a_step_that_fails_is_taken_in_shorter_ones_or_changes_nothing():
    mesh, drawn = fd.UnitIntervalMesh(4), fd.Constant(0.1)
    solver = module("porous_medium").Solver(mesh, 1, initial={"rho": 1}, sources={"rho": -drawn})
    advanced(solver, 1)
    drawn.assign(2)
    with pytest.raises(SolveError, match="from t = 1 failed: rho is out of its range"):
        solver.step()
    assert (solver.time, mean(solver, "rho")) == approx((1, 0.9))

    decay = {"rho": lambda t, rho: -8 * rho}
    solver = module("porous_medium").Solver(mesh, 1, initial={"rho": 1}, sources=decay)
    with pytest.warns(ModelWarning, match="shorter ones"):
        solver.step()
    assert mean(solver, "rho") == approx((1 + 8 / 4) ** -4)


def test_a_rough_start_that_rings_is_warned_of():
    mesh = fd.UnitIntervalMesh(4)
    rough = 1 + 0.1 * fd.cos(fd.pi * fd.SpatialCoordinate(mesh)[0])
    with pytest.warns(ModelWarning, match="zigzag in rho"):
        advanced(module("porous_medium").Solver(mesh, 9, initial={"rho": rough}), 3)


def test_the_split_scales_on_the_papers_footing():
    coarse, fine = (iterations(footing(cells), steps=2) for cells in (16, 48))
    assert 1 < fine <= min(30, 1.5 * coarse)


def test_the_split_serves_clay_between_sands():
    solver = strip(16, E=8e7, k=1e-10, layer={"E": 5e6, "k": 1e-18})
    assert 1 < iterations(solver, steps=1) <= 60


def test_the_parameters_serve_firedrakes_own_solver():
    powerlaw, mesh = module("powerlaw"), fd.UnitSquareMesh(32, 32)
    space = fd.VectorFunctionSpace(mesh, "CG", 2) * fd.FunctionSpace(mesh, "CG", 1)
    new, old = fd.Function(space), fd.Function(space)
    old.sub(1).assign(1)
    levels = (fd.split(new.assign(old)), fd.split(old), fd.TestFunctions(space))
    after, before, test = (dict(zip(("u", "rho"), parts, strict=True)) for parts in levels)
    forms = powerlaw.implicit(Step(after, before, 1e-9), test, powerlaw.Parameters(Space(mesh)))
    conditions = [
        fd.DirichletBC(space.sub(0), 0, "on_boundary"),
        fd.DirichletBC(space.sub(1), 2, 4),
    ]
    fd.solve(forms.total == 0, new, conditions, solver_parameters=powerlaw.SOLVER_PARAMETERS)
    assert new.sub(1).dat.data_ro == approx(2, rel=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": {"Youngs": 1}}, "unknown parameter 'Youngs'"),
        ({"parameters": {"E": "5 MPa"}}, "a number in SI units"),
        ({"parameters": {"nu": 0.7}}, r"parameters.nu: .* outside its range"),
        ({"parameters": {"gamma": 1}}, "no pressure to drive its flow"),
        ({"parameters": {"E": lambda t: 1 + t}}, "may change in time"),
        ({"parameters": {"alpha": lambda mesh: mesh.coordinates[0]}}, "same everywhere"),
        ({"boundary": {7: {"u": "fixed"}}}, r"those of this mesh are \[1, 2, 3, 4\]"),
        ({"boundary": {4: {"lode": 1}}}, "Did you mean 'load'"),
        ({"boundary": {4: {"plate": 1}}}, "only `modelgen run`"),
        ({"boundary": {4: {"traction": 1}}}, "expected 2 component"),
        ({"boundary": {4: {"load": lambda t, q: q}}}, "argument q is not one of"),
        ({"boundary": {4: {"load": lambda: 1}}}, "load: the function fails"),
        ({"boundary": {4: {"u_y": 0, "load": 1}}}, "cannot move"),
        ({"boundary": {4: {"rho": 1}, (3, 4): {"p": 1}}}, "prescribes rho there already"),
        ({"boundary": {4: {"rho": 1, "inflow": {"rho": 1}}}}, "both a value and an inflow"),
        ({"boundary": {1: {"rho": 1}}, "symmetry": "axial"}, "radius 0"),
        ({"initial": {"rho": -1}}, "initial: rho is out of its range|parameters"),
        ({"initial": {"p": -1}}, "initial.p: no state"),
        ({"scheme": "euler"}, "unknown value 'euler'"),
        ({"degree": 0}, "degree"),
        ({"start": "steady"}, "settle every field"),
    ],
)
def test_what_is_wrong_is_refused_by_name(options, message):
    mesh = fd.UnitSquareMesh(1, 1)
    if callable(alpha := options.get("parameters", {}).get("alpha")):
        options = {"parameters": {"alpha": alpha(mesh)}}
    with pytest.raises(CaseError, match=message):
        module("powerlaw").Solver(mesh, 0.1, **options)


def test_a_roller_that_is_askew_is_refused():
    mesh = fd.UnitSquareMesh(1, 1)
    mesh.coordinates.dat.data[:, 0] += 0.1 * mesh.coordinates.dat.data[:, 1]
    with pytest.raises(CaseError, match="normal to an axis"):
        module("solid").Solver(mesh, 1, boundary={1: {"u": "roller"}})


IN_PARALLEL = """
import sys
sys.path.insert(0, sys.argv[1])
import powerlaw, stokes
from firedrake import *

mesh = UnitSquareMesh(6, 6)
x, y = SpatialCoordinate(mesh)
top = {"load": lambda t: 100 * t * x, "p": lambda t: 1 + t}
footing = powerlaw.Solver(mesh, 0.05, boundary={3: {"u": "fixed"}, (1, 2): {"u": "roller"}, 4: top})
cavity = stokes.Solver(mesh, 1, boundary={4: {"v": [1, 0]}, (1, 2, 3): {"v": "fixed"}})
for solver in (footing, footing, cavity):
    solver.step()
found = [norm(field) for solver in (footing, cavity) for field in solver.fields.values()]
if mesh.comm.rank == 0:
    print(*found)
"""


def test_two_ranks_give_the_answer_of_one():
    script = [sys.executable, "-c", IN_PARALLEL, Path(__file__).parents[2] / "generated"]
    one, two = (
        subprocess.run([*launcher, *script], env=os.environ, capture_output=True, timeout=900)
        for launcher in ([], ["mpiexec", "-n", "2"])
    )
    assert (one.returncode, two.returncode) == (0, 0), two.stderr.decode()
    expected = np.array(one.stdout.split(), dtype=float)
    assert len(expected) == 4
    assert np.array(two.stdout.split(), dtype=float) == approx(expected, rel=1e-9)
