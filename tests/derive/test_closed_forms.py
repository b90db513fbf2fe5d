"""Derived laws against the closed forms of the paper and of textbooks."""

import numpy as np
import pytest
import sympy
from expressions import value_of
from pytest import approx
from sympy import Matrix, cos, exp, log, pi, simplify, sin

from modelgen import Dt, Model, div, dot, grad, load_model, t, x, y
from modelgen.derive.linear import linearize
from modelgen.derive.manufactured import sources
from modelgen.derive.variation import derive_system
from modelgen.discretize.energy_law import energy_law
from modelgen.errors import ModelError
from modelgen.tensor.components import to_components
from modelgen.tensor.symbols import field


def derived(name):
    model = load_model(name)
    return model, derive_system(model.declaration())


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("powerlaw", "M * (gamma - 1) * rho**gamma"),
        ("ideal_gas", "M * rho"),
        ("biot", "M * (rho / rho0 - 1)"),
        ("gravity", "M * (rho / rho0 - 1)"),
        ("tait", "M / n * ((rho / rho0)**n - 1)"),
        ("van_der_waals", "M * rho / (1 - b * rho) - a * rho**2"),
        ("thermal", "M * rho * T / T0"),
        ("thermal_biot", "M / 2 * ((rho / rho0)**2 - (1 - beta * (T - T0))**2)"),
        ("reactive", "RT * (a + b)"),
    ],
)
def test_pressure_laws(name, law):
    _, system = derived(name)
    symbols = {str(s): s for s in (*system.model.defaults, *system.model.state)}
    assert simplify(system.inline(system.pressure - sympy.sympify(law, symbols))) == 0


def test_the_ideal_gas_linearizes_to_biot():
    model, system = derived("ideal_gas")
    E, nu, M, kappa, alpha, u = model.symbols("E nu M kappa alpha u")
    mu, lam = E / (2 * (1 + nu)), E * nu / ((1 + nu) * (1 - 2 * nu))
    p, w = (
        sympy.Function("p")(x, y, t),
        Matrix([sympy.Function(f"u{i}")(x, y, t) for i in range(2)]),
    )
    found = [
        to_components(Dt(b.storage) + b.value + div(b.flux), 2, {field("p"): p, u: list(w)})
        for b in linearize(system).in_pressure
    ]
    dilation = w[0].diff(x) + w[1].diff(y)

    def laplacian(f):
        return f.diff(x, 2) + f.diff(y, 2)

    navier = [
        -mu * laplacian(w[i]) + (alpha * p - (lam + mu) * dilation).diff(s)
        for i, s in enumerate((x, y))
    ]
    assert simplify(found[0] - Matrix(navier)).is_zero_matrix
    assert (
        simplify(found[1] - (p.diff(t) / M + alpha * dilation.diff(t) - kappa * laplacian(p))) == 0
    )


@pytest.mark.parametrize("name", ["powerlaw", "van_der_waals"])
def test_the_linearized_force_is_the_papers(name):
    model, system = derived(name)
    rho, law = model["rho"], energy_law(system)
    (omega,) = (term.value for term in system.model.energy if term.label == "fluid")
    old, change = 1 + x**2 / 3, sin(x) / 5
    slope, curvature = (omega.diff(rho, order).subs(rho, old) for order in (1, 2))
    expected = (old + change / 2) * slope.diff(x) + old * (curvature * change / 2).diff(x)
    found = to_components(
        law.definitions[system.forces[rho]], 1, {law.old[rho]: old, law.change[rho]: change}
    )
    point = {**system.model.defaults, x: 0.7} | (
        {model["gamma"]: 2.6} if name == "powerlaw" else {}
    )
    assert float(found[0].subs(point)) == approx(float(expected.subs(point)), rel=1e-12)


def test_the_defect_is_the_papers():
    """For a cubic energy the remainder of Taylor's theorem is known exactly."""
    model = Model("cubic", extends="ideal_gas")
    rho, u, M, kappa, alpha = model.symbols("rho u M kappa alpha")
    model.replace_energy(fluid=M * rho**3)
    system = derive_system(model.declaration())
    law, force = energy_law(system), system.forces[rho]
    old, change, velocity = 1 + x**2 / 3, sin(x) / 5, cos(x)
    mid = old + change / 2
    values = {rho: old + change, law.old[rho]: old, law.mid[rho]: mid, law.change[rho]: change}
    values |= {s: to_components(v, 1, values) for s, v in law.definitions.items() if not v.has(u)}
    values[system.balance(rho).flux] = [alpha * mid * velocity - kappa * values[force][0]]
    remainder = change / 4 * (6 * M * old * change).diff(x) + mid / 6 * (6 * M * change**2).diff(x)
    expected = remainder * (alpha * velocity - kappa * values[force][0] / mid)
    assert simplify(to_components(law.defect, 1, values) - expected) == 0


def test_the_manufactured_sources_are_the_papers():
    model, system = derived("ideal_gas")
    E, nu, M, kappa, alpha, u, rho = model.symbols("E nu M kappa alpha u rho")
    mu, lam, decay = (
        E / (2 * (1 + nu)),
        E * nu / ((1 + nu) * (1 - 2 * nu)),
        exp(-2 * pi**2 * kappa * M * t),
    )
    p = 2 - decay * cos(pi * x) * cos(pi * y)
    profile = [sin(2 * pi * a) * (1 - cos(2 * pi * b)) for a, b in ((x, y), (y, x))]
    f1 = [
        -sin(2 * pi * t)
        / 10
        * (8 * mu + 4 * lam)
        * pi**2
        * sin(2 * pi * a)
        * (2 * cos(2 * pi * b) - 1)
        + alpha * pi * decay * sin(pi * a) * cos(pi * b)
        for a, b in ((x, y), (y, x))
    ]
    f3 = (
        alpha / M * pi / 5 * cos(2 * pi * t) * ((p * profile[0]).diff(x) + (p * profile[1]).diff(y))
    )
    found = sources(system, system.model.manufactured[0])
    point = {E: 1.3, nu: 0.27, M: 0.8, kappa: 0.6, alpha: 0.7, x: 0.21, y: 0.63, t: 0.11}
    for ours, theirs in zip([*found[u], found[rho]], [*f1, f3], strict=True):
        assert float(ours.subs(point)) == approx(float(theirs.subs(point)), rel=1e-12)


def test_the_reaction_rate_is_mass_action_with_no_logarithm():
    model, system = derived("reactive")
    a, b, r, U, RT, k_back = model.symbols("a b r U RT k_back")
    rate = system.inline(system.rates[r])
    assert not rate.has(log)
    assert simplify(rate - k_back * (exp(-U / RT) * a**2 - b)) == 0


@pytest.mark.parametrize("count", [2, 3])
def test_friction_between_species_solves_the_maxwell_stefan_equations(count):
    model, random = Model("mixture"), np.random.default_rng(count)
    c = [model.density(f"c{i}") for i in range(count)]
    v = [model.velocity(f"v{i}") for i in range(count)]
    friction = np.triu(random.uniform(1, 2, (count, count)))
    for i in range(count):
        model.energy(**{f"e{i}": c[i] * log(c[i])})
        model.constraint(Dt(c[i]) + div(c[i] * v[i]))
        model.dissipation(**{f"wall{i}": friction[i, i] * c[i] * dot(v[i], v[i]) / 2})
        for j in range(i):
            model.dissipation(
                **{f"f{i}{j}": friction[j, i] * c[i] * c[j] * dot(v[i] - v[j], v[i] - v[j]) / 2}
            )
    system = derive_system(model.declaration())
    n, slopes = random.uniform(0.5, 2, count), random.normal(size=(count, 2))
    values = dict(zip([*c, *map(grad, c)], [*n, *slopes], strict=True))
    w = [value_of(system.inline(system.rates[rate]), values, 2) for rate in v]
    for i in range(count):
        between = sum(
            (friction[i, j] + friction[j, i]) * n[i] * n[j] * (w[i] - w[j]) for j in range(count)
        )
        assert friction[i, i] * n[i] * w[i] + between == approx(-slopes[i])


@pytest.mark.parametrize(
    ("name", "unknowns"),
    [("forchheimer", "u rho v"), ("brinkman", "u rho v"), ("cahn_hilliard", "c mu_c")],
)
def test_what_has_no_closed_form_stays_an_unknown(name, unknowns):
    assert list(map(str, derived(name)[1].unknowns)) == unknowns.split()


def test_entropy_that_will_not_split_needs_a_carrier():
    model = Model("mixed", extends="thermal_reactive")
    a, b, T = model.symbols("a b T")
    model.energy(interaction=a * b * T)
    with pytest.raises(ModelError, match=r"'interaction'.*carrier"):
        derive_system(model.declaration())
    model.carrier(interaction=b)
    carried = derive_system(model.declaration()).heat.carried_entropy
    assert simplify(carried[b].diff(a) + b) == 0
    assert not carried[a].has(b)
