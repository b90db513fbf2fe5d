"""Entropy, who carries it, and the balance of internal energy."""

from collections.abc import Mapping

import sympy
from sympy import Expr, S

from modelgen.declare.declaration import Declaration
from modelgen.derive.naming import Glossary
from modelgen.derive.pressure import fluid_terms
from modelgen.derive.reference import reference_state
from modelgen.derive.shares import shares
from modelgen.derive.system import Balance, Heat
from modelgen.tensor.calculus import Grad, Rate, partial
from modelgen.tensor.simplify import tidy
from modelgen.tensor.symbols import height, x, y, z


def carried_entropy(model: Declaration) -> dict[sympy.Symbol, Expr]:
    """The entropy that travels with each density; the rest stays with the skeleton."""
    carried = dict.fromkeys(model.densities, S.Zero)
    for term in fluid_terms(model) if model.temperature is not None else ():
        held = [density for density in model.densities if term.value.has(density)]
        for owner, part in shares(-partial(term.value, model.temperature), held).items():
            owner = model.carriers.get(term.label) if owner is None else owner
            if owner is not None:
                carried[owner] += part
            elif tidy(part) != 0:
                raise term.location.error(
                    f"energy term {term.label!r}: the entropy {part} belongs to no one density. "
                    f"Name the one that carries it, as in model.carrier({term.label}={held[0]}), "
                    "or move what belongs to the skeleton into a term of its own"
                )
    return {density: tidy(entropy) for density, entropy in carried.items()}


def derive_heat(
    model: Declaration,
    potentials: Mapping[sympy.Symbol, Expr],
    carried: Mapping[sympy.Symbol, Expr],
    glossary: Glossary,
) -> Heat:
    """The entropy, the internal energy, and each density's enthalpy."""
    temperature = model.temperature
    origins = [term for term in model.energy if term.value.has(temperature)]
    entropy = tidy(-partial(model.free_energy, temperature))
    # Term by term, the logarithms cancel and the energies that hold no temperature stay whole.
    internal = sympy.Add(
        *(tidy(t.value - temperature * partial(t.value, temperature)) for t in model.energy)
    )
    reference = reference_state(model) | dict.fromkeys((height, x, y, z), S.Zero)
    at_reference, advected = {}, {}
    for density in model.densities:
        thermal = temperature * carried[density] / density
        local = tidy(partial(model.free_energy, density) + thermal)
        at_reference[density] = tidy(local.xreplace(reference))
        advected[density] = glossary.define(
            f"enthalpy_{density}",
            tidy(glossary.inline(potentials[density]) + thermal - at_reference[density]),
            f"Enthalpy that {density} carries, above its reference",
            [term for term in model.energy if term.value.has(density)],
        )
    return Heat(
        entropy=glossary.define("entropy", entropy, "Entropy", origins),
        internal_energy=glossary.define(
            "internal_energy", internal, "Internal energy", model.energy
        ),
        carried_entropy=dict(carried),
        reference_enthalpy=at_reference,
        advected=advected,
    )


def heat_balance(
    model: Declaration,
    heat: Heat,
    balances: list[Balance],
    gradients: Mapping[Expr, Expr],
    conducted: Expr,
    power: Expr,
) -> Balance:
    """The first law, which is the entropy balance times T plus every other balance.

    In this form the discrete energy is kept to round-off by any time scheme, and the logarithms
    of the entropy cancel. Taking off the reference enthalpies makes the fields independent of
    the zero of energy even where a boundary value replaces a density's balance.
    """
    storage, value, flux = heat.internal_energy, -power, conducted
    for balance in balances:
        if balance.role == "density":
            density = balance.field
            storage -= heat.reference_enthalpy[density] * density
            value -= heat.reference_enthalpy[density] * balance.value
            flux += heat.advected[density] * balance.flux
            flux -= gradients.get(Grad(density), S.Zero) * Rate(density)
    return Balance(model.temperature, "temperature", "Energy balance", storage, value, flux)
