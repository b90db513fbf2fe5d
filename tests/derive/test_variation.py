"""The variation against SymPy's Euler-Lagrange equations, on seeded random models in components."""

import numpy as np
import pytest
import sympy
from pytest import approx
from sympy.calculus.euler import euler_equations

from modelgen import Dt, Model, div, dot, grad, inner, log, sym, t, tr, x, y
from modelgen.derive.manufactured import strong_form
from modelgen.derive.variation import derive_system
from modelgen.tensor.components import to_components

AXES = (x, y)
POINT = {x: 0.3, y: 0.6, t: 0.2}


def polynomial(random, constant):
    terms = (x, y, t, x * y, x**2, y**2 * t, x**3, x * y**3)
    return constant + sum(sympy.Rational(int(random.integers(-9, 9)), 40) * term for term in terms)


def first_variation(density, function):
    (equation,) = euler_equations(density + sympy.Symbol("marker") * function, [function], AXES)
    return equation.lhs.subs("marker", 0)


@pytest.mark.parametrize("seed", range(6))
def test_force_balances_make_the_power_stationary(seed):
    random = np.random.default_rng(seed)
    model = Model("random")
    u, rho, v = model.displacement("u"), model.density("rho"), model.velocity("v")
    strain, alpha = sym(grad(u)), sympy.Rational(3, 5)
    energies = [
        rho * log(rho),
        rho**3 * tr(strain),
        tr(strain) ** 4,
        rho * model.height,
        dot(u, u) * rho,
    ]
    drags = [dot(v, v) ** 2, inner(grad(v), grad(v)) * rho, tr(grad(Dt(u))) ** 2, dot(v, Dt(u)) / 9]
    model.energy(base=inner(strain, strain) + rho**2, more=sum(random.permutation(energies)[:3]))
    model.dissipation(base=rho * dot(v, v), more=sum(random.permutation(drags)[:2]))
    model.constraint(Dt(rho) + div(rho * (alpha * Dt(u) + v)))
    declared = model.declaration()
    system = derive_system(declared)

    U, W, V = ([sympy.Function(f"{name}{i}")(x, y) for i in range(2)] for name in "UWV")
    R = sympy.Function("R")(x, y)
    unknown = {u: U, rho: R, v: V, Dt(u): W}
    energy = to_components(declared.free_energy, 2, unknown)
    potential = to_components(declared.dissipation_potential, 2, unknown)
    change = -sum((R * (alpha * W[i] + V[i])).diff(axis) for i, axis in enumerate(AXES))
    power = first_variation(energy, R) * change + sum(
        first_variation(energy, U[i]) * W[i] for i in range(2)
    )

    actual = {function: polynomial(random, 2) for function in (*U, *W, *V, R)}
    values = {
        key: [actual[f] for f in value] if key.rank else actual[value]
        for key, value in unknown.items()
    }
    # Where the energy couples the density to the strain, its potential is an unknown.
    values |= dict.fromkeys(
        system.laws.unknowns.values(), first_variation(energy, R).subs(actual).doit()
    )
    for balance, rates in zip(system.force_balances, (W, V), strict=True):
        found = to_components(strong_form(system, balance), 2, values).subs(POINT)
        expected = [
            first_variation(power + potential, rate).subs(actual).doit().subs(POINT)
            for rate in rates
        ]
        assert list(map(float, found)) == approx(list(map(float, expected)), rel=1e-10)


@pytest.mark.parametrize("name", ["thermal", "thermal_biot", "thermal_reactive", "thermal_ground"])
def test_the_energy_balance_is_the_entropy_balance_times_temperature(name):
    """Up to multiples of the mass balances, whatever the fields are."""
    random, model = np.random.default_rng(1), Model("extended", extends=name).declaration()
    system, T = derive_system(model), model.temperature
    values = {
        parameter: sympy.Rational(int(random.integers(5, 15)), 10) for parameter in model.defaults
    }
    values |= {
        f: [polynomial(random, 0), polynomial(random, 0)] if f.rank else polynomial(random, 2)
        for f in system.state
    }
    values |= {name: value.xreplace(values) for name, value in system.model.constants.items()}

    def written(expr):
        return to_components(system.inline(expr), 2, values, size=3)

    values |= {density: written(density) for density in model.densities}

    energy, carried = model.free_energy, system.heat.carried_entropy
    flux = model.symbols("heat flux")[0] / T + sum(
        s / d * system.balance(d).flux for d, s in carried.items()
    )
    by_temperature = sympy.Symbol("theta")
    entropy = (
        -to_components(energy, 2, values | {T: by_temperature}, size=3)
        .diff(by_temperature)
        .subs(by_temperature, values[T])
    )
    expected = values[T] * (entropy.diff(t) + written(div(system.inline(flux)))) - written(
        system.dissipation_rate
    )
    for density in model.densities:
        weight = written(system.potentials[density] - system.heat.reference_enthalpy[density])
        expected += weight * written(strong_form(system, system.balance(density)))
    found = written(strong_form(system, system.balance(T)))
    assert float(found.subs(POINT)) == approx(float(expected.subs(POINT)), rel=1e-9)
