"""`firedrake.adjoint` through a module's `Solver`, and its semi-discrete form."""

import firedrake as fd
import irksome
import numpy as np
import pytest
from firedrake.adjoint import Control, ReducedFunctional, taylor_test
from pyadjoint import (
    Tape,
    continue_annotation,
    get_working_tape,
    pause_annotation,
    set_working_tape,
)
from pytest import approx
from series import Rock
from shipped import module, solve

from modelgen.errors import CaseError


@pytest.fixture
def tape():
    with set_working_tape(Tape()):
        continue_annotation()
        yield get_working_tape()
        pause_annotation()


def number(mesh, value):
    return fd.Function(fd.FunctionSpace(mesh, "R", 0), val=value)


def settlement(solver, steps, marker):
    for _ in range(steps):
        solver.step()
    return fd.assemble(-list(solver.value("u"))[-1] * fd.ds(marker))


def column(mesh, gamma):
    """Its wall's density follows from a pressure that changes, by a law that holds the control."""
    top = {"load": lambda t: 100 * t, "p": lambda t: 2 + t}
    solver = module("powerlaw").Solver(
        mesh,
        0.1,
        parameters={"gamma": gamma},
        initial={"p": 2},
        boundary={1: {"u": "fixed"}, 2: top},
    )
    return settlement(solver, 4, 2)


def test_the_slope_in_a_number(tape):
    mesh = fd.UnitIntervalMesh(6)
    gamma = number(mesh, 3.0)
    reduced = ReducedFunctional(column(mesh, gamma), Control(gamma))
    pause_annotation()
    assert taylor_test(reduced, gamma, number(mesh, 0.5)) > 1.95
    # A replay is a run with the other value, and not only consistent with itself.
    assert reduced(number(mesh, 4.0)) == approx(column(mesh, 4.0), rel=1e-9)


def test_the_slope_in_a_field_in_si_units(tape):
    mesh = fd.SquareMesh(3, 3, 10)
    cells = fd.FunctionSpace(mesh, "DG", 0)
    log_k = fd.Function(cells).assign(np.log(1e-14))
    top = {"load": lambda t: t * fd.SpatialCoordinate(mesh)[0] / 10, "p": 0}
    solver = module("ground").Solver(
        mesh,
        5e4,
        parameters={"k": fd.exp(log_k), "g": 0},
        boundary={3: {"u": "fixed"}, (1, 2): {"u": "roller"}, 4: top},
    )
    reduced = ReducedFunctional(settlement(solver, 3, 4), Control(log_k))
    pause_annotation()
    direction = fd.Function(cells, val=np.random.default_rng(0).uniform(0, 2, cells.dim()))
    assert taylor_test(reduced, log_k, direction) > 1.95


def test_the_slope_in_a_walls_value_and_in_a_sudden_load(tape):
    mesh, rock = fd.IntervalMesh(6, 10), Rock()
    load, pressure = number(mesh, 1e4), number(mesh, 2e3)
    boundary = {1: {"u": "fixed"}, 2: {"load": load, "p": pressure}}
    solver = module("biot").Solver(mesh, 1e5, boundary=boundary)
    reduced = ReducedFunctional(settlement(solver, 3, 2), [Control(load), Control(pressure)])
    slopes = [slope.dat.data_ro[0] * rock.oedometric / 10 for slope in reduced.derivative()]
    assert slopes == approx([1, -rock.alpha], rel=1e-6)


def test_a_bound_is_refused_on_a_tape(tape):
    with pytest.raises(CaseError, match="cannot differentiate a bound"):
        module("damage").Solver(fd.UnitIntervalMesh(2), 1, boundary={1: {"u": "fixed"}})


def test_a_run_leaves_a_tape_alone(tape):
    result = solve("biot", "terzaghi")
    assert result.field("p").dat.data_ro.max() == approx(6162.39, rel=1e-3)
    assert tape.get_blocks() == []


def test_the_semidiscrete_form_has_the_order_of_radaus_scheme():
    def pressure(steps):
        mesh, t = fd.IntervalMesh(10, 10), fd.Constant(0)
        top = {"load": lambda t: 1e5 * fd.sin(t / 1e5) ** 2, "p": 0}
        solver = module("ground").Solver(
            mesh, 1, parameters={"g": 0, "k": 1e-14}, boundary={1: {"u": "fixed"}, 2: top}
        )
        form, unknown, conditions = solver.semidiscrete(t, irksome.Dt)
        dt = fd.Constant(2e5 / steps)
        stepper = irksome.TimeStepper(form, irksome.RadauIIA(2), t, dt, unknown, bcs=conditions)
        for _ in range(steps):
            stepper.advance()
            t.assign(t + dt)
        return fd.assemble(unknown.sub(1) * fd.ds(1))

    coarse, middle, fine = map(pressure, (8, 16, 32))
    assert (coarse - middle) / (middle - fine) == approx(8, rel=0.2)


@pytest.mark.parametrize("load", [lambda t: min(t, 1), lambda t: t * np.sin(float(t))])
def test_a_value_that_is_no_formula_in_time_has_no_semidiscrete_form(load):
    boundary = {1: {"u": "fixed"}, 2: {"load": load}}
    solver = module("solid").Solver(fd.UnitIntervalMesh(2), 1, boundary=boundary)
    with pytest.raises(CaseError, match="write this function of the time in UFL"):
        solver.semidiscrete(fd.Constant(0), irksome.Dt)
