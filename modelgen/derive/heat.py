"""Entropy, who carries it, and the balance of internal energy."""

from collections.abc import Mapping

import sympy
from sympy import Expr, S

from modelgen.declare.declaration import Declaration
from modelgen.derive.internal import prestress_energy
from modelgen.derive.naming import Glossary
from modelgen.derive.pressure import fluid_energy, fluid_terms
from modelgen.derive.reference import nonnegative_densities, reference_state
from modelgen.derive.shares import shares
from modelgen.derive.system import Balance, Heat, Potentials
from modelgen.tensor.calculus import Grad, Rate, partial
from modelgen.tensor.functions import Difference, Uniform
from modelgen.tensor.simplify import is_factor, terms, tidy
from modelgen.tensor.symbols import height, x, y, z


def carried_entropy(model: Declaration) -> dict[sympy.Symbol, Expr]:
    """The entropy that travels with each density; the rest stays with the skeleton."""
    carried = dict.fromkeys(model.densities, S.Zero)
    for term in fluid_terms(model) if model.temperature is not None else ():
        held = [density for density in model.densities if term.value.has(density)]
        whole = partial(term.value, model.temperature)
        entropy = -partial(fluid_energy(model, term), model.temperature)
        for owner, part in shares(entropy, held).items():
            owner = model.carriers.get(term.label) if owner is None else owner
            if owner is not None and _is_content(model, owner) and not is_factor(owner, whole):
                # No share of it can go with each unit of a content that passes through zero.
                continue
            if owner is not None:
                carried[owner] += part
            elif tidy(part) != 0:
                raise term.location.error(
                    f"energy term {term.label!r}: the entropy {part} belongs to no one density. "
                    f"Name the one that carries it, as in model.carrier({term.label}={held[0]}), "
                    "or move what belongs to the skeleton into a term of its own"
                )
    return {density: tidy(entropy) for density, entropy in carried.items()}


def _is_content(model: Declaration, density: sympy.Symbol) -> bool:
    """Whether a density is counted from zero, and may take either sign."""
    signed = density not in nonnegative_densities(model)
    return signed and model.variable(density).reference == 0


def derive_heat(
    model: Declaration,
    laws: Potentials,
    carried: Mapping[sympy.Symbol, Expr],
    glossary: Glossary,
) -> Heat:
    """The entropy, the internal energy, and each density's enthalpy."""
    temperature = model.temperature
    origins = [term for term in model.energy if term.value.has(temperature)]
    entropy = laws.closed(tidy(-partial(model.free_energy, temperature)))
    # Term by term, the logarithms cancel and the energies that hold no temperature stay whole.
    internal = sympy.Add(
        *(tidy(t.value - temperature * partial(t.value, temperature)) for t in model.energy)
    )
    internal = laws.closed(internal) + prestress_energy(model)
    reference = reference_state(model) | dict.fromkeys((height, x, y, z), S.Zero)
    at_reference = dict.fromkeys(model.symbols("multiplier"), S.Zero)
    advected = {multiplier: multiplier for multiplier in at_reference}
    for density in model.densities:
        thermal = temperature * carried[density] / density
        local = tidy(partial(model.free_energy, density) + thermal)
        at_reference[density] = tidy(local.xreplace(reference))
        potential = glossary.inline(laws.potentials[density])
        above = tidy(
            potential
            + temperature * per_unit(laws, carried[density], density)
            - at_reference[density]
        )
        if (laws.unknowns or laws.formulation.local) and at_reference[density].free_symbols:
            # What is taken off must be one number, even if the material changes.
            own, at_reference[density] = at_reference[density], Uniform(at_reference[density])
            above += Difference(own, at_reference[density])
        advected[density] = glossary.define(
            f"enthalpy_{density}",
            above,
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


def per_unit(laws: Potentials, amount: Expr, density: sympy.Symbol) -> Expr:
    """An amount over its density. What holds a stiff fluid's modulus goes by the potential."""
    if density not in laws.closed_forms:
        return amount / density
    # The closed form has the modulus below the line, so just those terms cancel it.
    moduli = {p.base for p in laws.closed_forms[density].atoms(sympy.Pow) if p.exp.is_negative}
    stiff = sympy.Add(*(part for part in terms(amount) if moduli & set(part.args)))
    return tidy((amount - stiff) / density) + laws.closed(stiff) / density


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
        if balance.field in heat.advected:
            density = balance.field
            storage -= heat.reference_enthalpy[density] * balance.storage
            value -= heat.reference_enthalpy[density] * balance.value
            flux += heat.advected[density] * balance.flux
            flux -= gradients.get(Grad(density), S.Zero) * Rate(density)
    return Balance(model.temperature, "temperature", "Energy balance", storage, value, flux)
