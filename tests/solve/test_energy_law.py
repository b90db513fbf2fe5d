"""The exact scheme's energy law, from the fields themselves."""

import firedrake as fd
import numpy as np
import pytest
import sympy
from pytest import approx
from shipped import module, nodal, solve

import modelgen
from modelgen import Dt, Model, div, dot, grad, tr
from modelgen.runtime import Space, Step, log_slope, power_slope, slope

dx = fd.dx(degree=4)
EXACT = {"time.scheme": "exact"}


@pytest.mark.parametrize("dt", [1e-3, 0.05, 10])
def test_one_step_of_the_generated_forms_in_a_plain_script(dt):
    """The energy and the dissipation are written here by hand."""
    gas, mesh = module("ideal_gas"), fd.UnitSquareMesh(6, 6)
    scalars = fd.FunctionSpace(mesh, "CG", 1)
    space = fd.VectorFunctionSpace(mesh, "CG", 2) * scalars * scalars
    new, old = fd.Function(space), fd.Function(space)
    x, y = fd.SpatialCoordinate(mesh)
    old.sub(1).interpolate(1 + 0.8 * fd.sin(np.pi * x) * fd.sin(np.pi * y))
    new.assign(old)

    def named(parts):
        return dict(zip(("u", "rho", "mu_rho"), parts, strict=True))

    step = Step(named(fd.split(new)), named(fd.split(old)), weight=fd.Constant(1 / dt))
    forms = gas.exact(step, named(fd.TestFunctions(space)), gas.Parameters(Space(mesh)))
    clamped = fd.DirichletBC(space.sub(0), 0, "on_boundary")
    fd.solve(
        forms.total == 0, new, clamped, solver_parameters={"snes_rtol": 1e-13, "snes_stol": 1e-13}
    )

    def energy(u, rho, _):
        strain = fd.sym(fd.grad(u))
        return fd.assemble(
            (5 / 12 * fd.inner(strain, strain) + 5 / 36 * fd.div(u) ** 2 + rho * fd.ln(rho)) * dx
        )

    _, rho, mu = new.subfunctions
    dissipated = dt * fd.assemble(
        (rho + old.subfunctions[1]) / 2 * fd.dot(fd.grad(mu), fd.grad(mu)) * dx
    )
    assert energy(*old.subfunctions) - energy(*new.subfunctions) == approx(dissipated, rel=1e-11)


def closes(history):
    lost = history["dissipated"] + history["stabilized"]
    balance = (
        history["energy"] - history["energy"][0] + lost - history["work"] - history["exchanged"]
    )
    return np.abs(balance).max() < 1e-11 * lost[-1]


@pytest.mark.parametrize(
    ("model", "case", "changes"),
    [
        (
            "reactive",
            "well_mixed",
            {
                "initial.a": "1 + 0.9 * cos(pi*x)",
                "initial.b": 0.05,
                "mesh.cells": [12],
                "time.step": 0.2,
            },
        ),
        (
            "cahn_hilliard",
            "barenblatt",
            {
                "initial": {"c": "0.3 * cos(9*x)"},
                "mesh.size": [1],
                "time.end": 0.05,
                "time.step": 0.005,
            },
        ),
    ],
)
def test_the_law_closes_with_reactions_and_with_gradient_energies(model, case, changes):
    assert closes(solve(model, case, changes | EXACT).history)


def test_the_scheme_is_of_second_order():
    changes = {
        "initial.a": "1 + 0.5 * cos(pi*x)",
        "initial.b": 0.5,
        "mesh.cells": [6],
        "time.end": 0.1,
    } | EXACT
    ends = [
        nodal(solve("reactive", "well_mixed", changes | {"time.step": 0.1 / n}), "b")[1]
        for n in (20, 40, 80)
    ]
    first, second = np.linalg.norm(np.diff(ends, axis=0), axis=1)
    assert np.log2(first / second) == approx(2, abs=0.1)


def test_an_energy_that_nobody_planned_for():
    """It has a branch, a root that is singular at the branch, and a function with no rule."""
    model = Model("odd")
    u, c, w = model.displacement("u"), model.density("c"), model.velocity("w")
    strain = tr(grad(u))
    model.energy(solid=strain**2 + 3 * sympy.Max(-strain, 0) ** 2.5, fluid=sympy.cosh(2 * c) / 9)
    model.dissipation(drag=c * dot(w, w))
    model.constraint(Dt(c) + div(c * (Dt(u) + w)))
    case = {
        "walls": "spatial",
        "mesh": {"size": [1], "cells": [8]},
        "time": {"end": 1, "step": 0.1, "scheme": "exact", "stabilization": 0},
        "boundary": {"left": {"u": "fixed"}, "right": {"load": "0.4 * (t - 2 * t^2)", "c": 1}},
    }
    result = modelgen.run(model, case)
    u, c = result.field("u"), result.field("c")
    density = fd.div(u) ** 2 + 3 * fd.max_value(-fd.div(u), 0) ** 2.5 + fd.cosh(2 * c) / 9
    assert result.history["energy"][-1] == approx(fd.assemble(density * dx), rel=1e-13)
    assert closes(result.history)


@pytest.mark.parametrize("change", [0, 1e-14, 1e-8, 1e-3, 0.0099, 0.0101, 0.5, 40])
def test_divided_differences_keep_every_digit(change):
    import mpmath

    old, new = 1.3, 1.3 * (1 + change)
    with mpmath.workdps(60):
        for found, function in (
            (log_slope(fd.as_ufl(new), fd.as_ufl(old)), mpmath.log),
            (power_slope(fd.as_ufl(new), fd.as_ufl(old), 7.15), lambda a: a ** mpmath.mpf(7.15)),
            (slope(fd.tanh, fd.as_ufl(new), fd.as_ufl(old)), mpmath.tanh),
        ):
            a, b = mpmath.mpf(new) + mpmath.mpf(10) ** -30, mpmath.mpf(old)
            assert found((0,)) == approx(float((function(a) - function(b)) / (a - b)), rel=1e-13)
