"""Solve the force balances that are algebraic in their rates."""

from collections.abc import Mapping

import sympy
from sympy import Expr, S

from modelgen.declare.declaration import Declaration, Term
from modelgen.derive.naming import Glossary
from modelgen.derive.system import Balance
from modelgen.tensor.algebra import Dot, Inv, Outer
from modelgen.tensor.calculus import derivative, is_affine, partial
from modelgen.tensor.dual import Dual
from modelgen.tensor.functions import LogSlope, Positive
from modelgen.tensor.simplify import expand_logs, is_factor, terms, tidy
from modelgen.tensor.symbols import Identity, field, linear_parts, rank

# Cramer's rule grows with the factorial; larger groups of coupled rates stay unknowns.
MOST_COUPLED_RATES = 4


def eliminate(
    model: Declaration,
    balances: list[Balance],
    local_potentials: Mapping[Expr, Expr],
    glossary: Glossary,
) -> dict[sympy.Symbol, Expr]:
    """The value of each rate that has a closed form.

    `local_potentials` gives each projected potential as the function that it is a projection of.
    """
    algebraic = {b.field: b.value for b in balances if b.role == "rate" and b.flux == 0}
    solved: dict[sympy.Symbol, Expr] = {}
    for group in _coupled_groups(algebraic):
        equations = {rate: algebraic[rate] for rate in group}
        if all(is_affine(equation, group) for equation in equations.values()):
            if len(group) <= MOST_COUPLED_RATES and len(set(map(rank, group))) == 1:
                solved |= _solve_linear(model, equations, glossary)
        elif len(group) == 1 and (value := _invert(*equations.values(), *group)) is not None:
            value = glossary.inline(value, but=local_potentials)
            value = _without_logs(value, local_potentials, model.densities)
            title = f"{group[0]}, from its force balance"
            solved[group[0]] = glossary.define(group[0], value, title, _origins(model, group))
    return solved


def _origins(model: Declaration, rates: list[sympy.Symbol]) -> list[Term]:
    return [
        term for term in model.dissipation if term.value.has(*rates) and not term.value.has(Dual)
    ]


def _coupled_groups(equations: Mapping[sympy.Symbol, Expr]) -> list[list[sympy.Symbol]]:
    edges = [(a, b) for a in equations for b in equations if equations[a].has(b)]
    order = list(equations)
    groups = sympy.utilities.iterables.connected_components((order, edges))
    return [sorted(group, key=order.index) for group in groups]


def _moved_density(model: Declaration, rate: sympy.Symbol) -> Expr:
    """The one density that `rate` is the velocity of, or else 1."""
    moved = [c for c in model.constraints if c.flux.has(rate)]
    if len(moved) == 1 and is_factor(moved[0].field, derivative(moved[0].flux, {rate: rate})):
        return moved[0].field
    return S.One


def _solve_linear(
    model: Declaration, equations: Mapping[sympy.Symbol, Expr], glossary: Glossary
) -> dict[sympy.Symbol, Expr]:
    """Solve for density times velocity, which unlike the velocity is finite in a vacuum."""
    rates = list(equations)
    weights = [_moved_density(model, rate) for rate in rates]
    drives = [-equation.xreplace(dict.fromkeys(rates, S.Zero)) for equation in equations.values()]
    drag = [
        [
            tidy(coefficient_of(equation, rate) / weight)
            for rate, weight in zip(rates, weights, strict=True)
        ]
        for equation in equations.values()
    ]
    origins = _origins(model, rates)
    if len(rates) == 1:
        (only,), (drive,) = drag[0], drives
        values = [Dot(Inv(only), drive) if rank(only) else drive / only]
    elif any(rank(entry) for row in drag for entry in row):
        return {}
    else:
        named = [
            [
                glossary.define(f"drag_{a}_{b}", entry, f"Drag on {a} by the flow {b}", origins)
                for b, entry in zip(rates, row, strict=True)
            ]
            for a, row in zip(rates, drag, strict=True)
        ]
        matrix = sympy.Matrix(named)
        determinant = matrix.det(method="laplace")
        scale = glossary.define("drag_determinant", determinant, "Determinant of the drag", origins)
        rows = matrix.adjugate(method="laplace").tolist()
        values = [sympy.Add(*map(sympy.Mul, row, drives)) / scale for row in rows]

    solved = {}
    for rate, weight, value in zip(rates, weights, values, strict=True):
        if weight == 1:
            solved[rate] = glossary.define(rate, value, f"{rate}, from its force balance", origins)
        else:
            title = f"The flux {weight} {rate}, from the force balance of {rate}"
            solved[rate] = glossary.define(f"flow_{rate}", value, title, origins) / weight
    return solved


def coefficient_of(equation: Expr, rate: sympy.Symbol) -> Expr:
    """The scalar or matrix that multiplies `rate` in an equation that is linear in it."""
    if rank(rate) == 0:
        return partial(equation, rate)
    probe = field("_probe", 1)
    image = derivative(equation, {rate: probe})
    matrix = sympy.Add(
        *(_as_matrix(c, vector, probe) for c, vector in linear_parts(image) if c != 0)
    )
    (scalar, tensor), *others = linear_parts(tidy(matrix))
    return scalar if not others and (tensor == Identity or scalar == 0) else matrix


def _as_matrix(coefficient: Expr, vector: Expr, probe: Expr) -> Expr:
    """The matrix A with dot(A, probe) = coefficient * vector."""
    if coefficient.has(probe):
        return Outer(vector, partial(coefficient, probe))
    if vector == probe:
        return coefficient * Identity
    left, right = vector.args
    return Dot(left, _as_matrix(coefficient, right, probe))


def _invert(equation: Expr, rate: sympy.Symbol) -> Expr | None:
    """Solve equation = 0 by undoing sums, products and logarithms, if that reaches the rate."""
    left, right = equation, S.Zero
    while left != rate:
        if isinstance(left, sympy.log):
            left, right = left.args[0], sympy.exp(right)
            continue
        rest, held = left.as_independent(rate, as_Add=left.is_Add)
        if held == left or rank(rate):
            return None
        left, right = held, right - rest if left.is_Add else right / rest
    return right


def _without_logs(
    rate: Expr, local_potentials: Mapping[Expr, Expr], densities: list[sympy.Symbol]
) -> Expr:
    """A rate B (exp(A) - 1) in a form that holds where B vanishes and A is infinite.

    If A holds projected potentials, no logarithm can cancel. The rate is then written as A times
    the logarithmic mean of B exp(A) and B, and that positive factor takes the local potentials.
    """
    local = tidy(_cancel_logs(rate.xreplace(local_potentials), densities))
    growths = [call for call in rate.atoms(sympy.exp) if call.has(*local_potentials)]
    if not growths:
        return local
    backward = -rate.xreplace({growths[0]: S.Zero})
    if len(growths) > 1 or tidy(rate - backward * (growths[0] - 1)) != 0:
        return rate
    return growths[0].args[0] / LogSlope(Positive(tidy(local + backward)), Positive(backward))


def _cancel_logs(expr: Expr, densities: list[sympy.Symbol]) -> Expr:
    """Turn exp(n log c) into c**n, so that a species that is scarce or absent does no harm."""

    def split(exponent: Expr) -> Expr:
        logs = {log: expand_logs(log) for log in exponent.atoms(sympy.log) if log.has(*densities)}
        pulled = {log for value in logs.values() for log in value.atoms(sympy.log)}
        powers: dict[Expr, Expr] = {}
        rest = S.Zero
        for term in terms(exponent.xreplace(logs)):
            found = [factor for factor in sympy.Mul.make_args(term) if factor in pulled]
            if found:
                powers[found[0].args[0]] = powers.get(found[0].args[0], S.Zero) + term / found[0]
            else:
                rest += term
        return sympy.Mul(*(base ** tidy(n) for base, n in powers.items())) * sympy.exp(tidy(rest))

    return expr.replace(sympy.exp, split) if densities else expr
