"""The `ModelSpec` of a system: its parameters, and its unknowns with their elements."""

from collections.abc import Iterable
from typing import get_args

import sympy
from sympy import Expr

from modelgen.derive.formulation import pointwise_densities, uniform_laws
from modelgen.derive.internal import blind_to_prestress
from modelgen.derive.reference import nonnegative_densities
from modelgen.derive.system import Balance, System
from modelgen.spec import Field, ModelSpec, Parameter, Role, Solved, Stirring
from modelgen.tensor.calculus import Grad, Rate, derivative, is_affine, partial, variables
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import DeviatoricField, field, linear_parts, rank, varies

KNOWN_UNITS = {"displacement": "m", "temperature": "K"}


def describe(system: System, projected: System, layered: System | None) -> ModelSpec:
    """`projected` is the system of the exact scheme, and `layered` that of a changing material."""
    model = system.declared
    uniform = _uniform_parameters(system)
    steady = _symbols(
        [model.free_energy, *(p for c in model.constraints for p in (c.flux, c.source))]
    )
    steady |= uniform | _symbols([model.pressure.value] if model.pressure else [])
    parameters = tuple(
        Parameter(
            str(p.symbol),
            p.default,
            p.doc,
            p.unit,
            p.range,
            p.symbol in uniform,
            p.symbol not in steady,
        )
        for p in model.parameters
    )
    fields = _fields(system)
    known = {field.name for field in fields}
    layering = _layering_parameters(system) - uniform if layered else set()
    return ModelSpec(
        model.name,
        parameters,
        fields=fields,
        manufactured=tuple(solution.name for solution in model.manufactured),
        projections=tuple(field for field in _fields(projected) if field.name not in known),
        constant_stiffness=_has_constant_stiffness(system),
        tensors=model.tensors,
        layered=tuple(field for field in _fields(layered) if field not in fields)
        if layered
        else (),
        layered_by=tuple(str(p.symbol) for p in model.parameters if p.symbol in layering),
    )


def continuous_densities(system: System) -> list[sympy.Symbol]:
    """The densities that are continuous only as long as the material is uniform."""
    solved = (*system.laws.formulation.local, *system.laws.closed_forms)
    return [density for density in pointwise_densities(system.model) if density not in solved]


def _symbols(expressions: Iterable[Expr]) -> set[Expr]:
    return set().union(*(expr.free_symbols for expr in expressions))


def _uniform_parameters(system: System) -> set[Expr]:
    """The parameters that the derivation moves through a gradient, or takes as the reference."""
    model = system.declared
    sensitive = uniform_laws(model)
    sensitive += [parameter.symbol for parameter in model.parameters if parameter.uniform]
    return set(model.differentiated) | _symbols(sensitive)


def _layering_parameters(system: System) -> set[Expr]:
    """The parameters whose changes a continuous density could not follow."""
    model, densities = system.declared, continuous_densities(system)
    laws = [partial(model.free_energy, density) for density in densities]
    if system.heat:
        laws += [
            system.heat.reference_enthalpy[d].xreplace(system.model.constants) for d in densities
        ]
    # What cannot flow is as uneven as the reactions that make it.
    if densities and all(model.constraint(density).flux == 0 for density in densities):
        laws += [model.dissipation_potential, *(term.value for term in model.supplies)]
    return _symbols(laws).union(*(carriage.premise for carriage in system.laws.carriages))


def _fields(system: System) -> tuple[Field, ...]:
    laws = system.laws
    solved = [*map(laws.unknowns.get, laws.closed_forms), *map(laws.totals.get, laws.shifted)]
    drives = [_field(system, unknown, "potential") for unknown in solved]
    return (*(_field(system, b.field, b.role, b) for b in system.balances), *drives)


def _field(
    system: System, symbol: sympy.Symbol, role: Role, balance: Balance | None = None
) -> Field:
    """Vectors under a gradient are quadratic and scalars linear, which is a stable pair."""
    model, laws = system.model, system.laws
    declared = next((v for v in model.variables if v.symbol == symbol), None)
    solved: Solved = "globally"
    if symbol in (*laws.closed_forms, *laws.shifted):
        solved = "in closed form"
    elif symbol in laws.formulation.local or (role == "rate" and balance and balance.local):
        solved = "locally"
    positive = role == "temperature" or symbol in nonnegative_densities(model)
    driven = symbol in (*laws.formulation.driven, *laws.shifted)
    curves = [name for name in model.symbols("field") if name in laws.formulation.local]
    former = next((laws.former[name] for name, total in laws.totals.items() if total == symbol), "")
    return Field(
        str(symbol),
        role,
        rank(symbol),
        degree=2 if solved == "globally" and rank(symbol) else 1,
        continuous=solved == "globally",
        unit=KNOWN_UNITS.get(role, declared.unit if declared else _potential_unit(system, symbol)),
        range=(declared and declared.range) or (0.0 if positive else None, None),
        solved=solved,
        potential=str(laws.names[symbol]) if role == "density" else None,
        driven_by=str(system.rows(symbol)) if driven else None,
        has_history=role == "potential" and symbol in system.state,
        has_gradient=role == "density" and model.free_energy.has(Grad(symbol)),
        flows=role != "density" or model.constraint(symbol).flux != 0,
        deviatoric=isinstance(symbol, DeviatoricField),
        irreversible=bool(declared and declared.irreversible),
        finite=bool(declared and declared.finite),
        blind_to_prestress=role == "internal" and symbol in blind_to_prestress(model),
        total_of=str(former) or None,
        sets_pressure=[symbol] == _pressure_unknowns(system),
        saturates=symbol in laws.formulation.driven
        and partial(model.free_energy, symbol).has(*curves),
        carried_by=tuple(map(str, system.shares.get(symbol, ()))),
        stirs=_stirring(system, symbol),
    )


def _pressure_unknowns(system: System) -> list[sympy.Symbol]:
    """Those of the fluids that carry something, and that the pressure depends on."""
    fluids = {carriage.fluid for carriage in system.laws.carriages if carriage.fluid is not None}
    pressure = system.inline(system.pressure)
    return [system.rows(fluid) for fluid in fluids if pressure.has(fluid, system.rows(fluid))]


def _stirring(system: System, density: sympy.Symbol) -> Stirring:
    """Where what a carried density adds to the force on its flow is not free of false currents."""
    found: list[Stirring] = ["never"]
    for carriage in (c for c in system.laws.carriages if density in c.carried):
        force = system.joint_forces[carriage.rate]
        law, own = system.inline(force), Grad(system.rows(density))
        parts = [(share, vector) for share, vector in linear_parts(tidy(law)) if varies(share)]
        if parts and force not in system.on_edges:
            return "always"
        for share in (share for share, vector in parts if vector == own):
            found.append("on boxes" if is_affine(share, system.unknowns) else "always")
    return min(found, key=get_args(Stirring).index)


def _potential_unit(system: System, symbol: sympy.Symbol) -> str | None:
    density = next((d for d, mu in system.laws.unknowns.items() if mu == symbol), None)
    if density is None:
        return None
    unit = system.model.variable(density).unit
    return unit and ("Pa" if unit == "1" else f"Pa/({unit})")


def _has_constant_stiffness(system: System) -> bool:
    """Whether the force balance's derivative in the displacement is one symmetric matrix."""
    u = system.model.displacement
    if u is None or any(b.local and system.inline(b.value).has(u) for b in system.balances):
        return False
    momentum, direction = system.balance(u), field("_direction", 2)
    value, flux, carried = (
        system.inline_towards(part, u) for part in (momentum.value, momentum.flux, momentum.carried)
    )
    stiffness = system.inline(derivative(flux, {Grad(u): direction}))
    follows = system.model.variable(u).finite or any(map(u.__eq__, system.supplies))
    return not (
        follows
        or value.has(u)
        or carried.has(u)
        or flux.has(Rate)
        or variables(stiffness) - {direction}
    )
