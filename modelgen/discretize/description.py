"""The `ModelSpec` of a system: its parameters, and its unknowns with their elements."""

from modelgen.declare.declaration import Declaration
from modelgen.derive.pressure import fluid_terms
from modelgen.derive.system import Balance, System
from modelgen.discretize.guards import nonnegative_densities
from modelgen.spec import Field, ModelSpec, Parameter
from modelgen.tensor.symbols import rank


def describe(system: System, projected: System) -> ModelSpec:
    """`projected` is the system of the exact scheme, which may have more unknowns."""
    model = system.model
    uniform = _uniform_parameters(model)
    parameters = tuple(
        Parameter(str(p.symbol), p.default, p.doc, p.unit, p.range, p.symbol in uniform)
        for p in model.parameters
    )
    extra = [balance for balance in projected.balances if balance.field not in system.unknowns]
    return ModelSpec(
        model.name,
        parameters,
        fields=tuple(_field(model, balance) for balance in system.balances),
        manufactured=tuple(solution.name for solution in model.manufactured),
        projections=tuple(_field(model, balance) for balance in extra),
    )


def _uniform_parameters(model: Declaration) -> set[object]:
    """The parameters that the derivation moves through a gradient, or takes as the reference."""
    sensitive = [term.value for term in fluid_terms(model)]
    sensitive += [constraint.flux for constraint in model.constraints]
    sensitive += [variable.reference for variable in model.variables]
    return set(model.differentiated).union(*(expr.free_symbols for expr in sensitive))


def _field(model: Declaration, balance: Balance) -> Field:
    """Vectors under a gradient are quadratic and scalars linear, which is a stable pair.

    An algebraic rate is discontinuous, so that its space holds the gradient of any scalar.
    """
    symbol, role = balance.field, balance.role
    continuous = role != "rate" or balance.flux != 0
    degree = 2 if continuous and rank(symbol) else 1
    declared = next((v for v in model.variables if v.symbol == symbol), None)
    unit = {"displacement": "m", "temperature": "K"}.get(role, declared.unit if declared else None)
    positive = role == "temperature" or symbol in nonnegative_densities(model)
    limits = (declared and declared.range) or (0.0 if positive else None, None)
    return Field(str(symbol), role, rank(symbol), degree, continuous, unit, limits)
