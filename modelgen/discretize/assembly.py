"""Put a whole program together."""

from collections.abc import Iterable
from dataclasses import replace

from sympy import Expr, Symbol

from modelgen.declare.declaration import Declaration
from modelgen.derive.mixed import Mixed, NotMixed, mix
from modelgen.derive.system import System
from modelgen.derive.variation import derive_system
from modelgen.discretize.builder import SystemBody
from modelgen.discretize.description import continuous_densities, describe
from modelgen.discretize.diagnostics import diagnostics
from modelgen.discretize.exact import exact, projected_system
from modelgen.discretize.implicit import implicit
from modelgen.discretize.layered import layered
from modelgen.discretize.library import Library
from modelgen.discretize.midpoint import midpoint
from modelgen.discretize.mixed import mixed_scheme
from modelgen.discretize.program import Call, Program, Routine, expressions
from modelgen.discretize.solutions import solution_routine
from modelgen.discretize.walls import wall_routines
from modelgen.discretize.weak_form import WeakForm
from modelgen.spec import ModelSpec


def discretize(system: System) -> Program:
    """The program that solves a system."""
    library = Library(system)
    # Written first, so that the laws stand in the order of the derivation.
    body = SystemBody(library, system)
    names = {
        symbol: library.law(
            str(symbol), library.described(system, symbol), q.value.xreplace(body.rates), body.order
        ).name
        for symbol, q in system.quantities.items()
    }
    projected = projected_system(system)
    jumping = _jumping(system)
    shared = WeakForm(library, [system, projected, *([jumping] if jumping else [])])
    schemes = [midpoint(shared, system), implicit(shared, system)]
    schemes.append(exact(shared, projected, damps=projected is not system))
    schemes += [layered(shared, jumping)] if jumping else []
    first: dict[str, Routine] = {}
    for scheme in schemes:
        first[scheme.name] = next(s for s in schemes if _steps(s) == _steps(scheme))
    variants, no_mixed = _mixed(system, jumping)
    mixed = [mixed_scheme(shared, variant, name) for name, variant in variants.items()]
    written = set(library.laws)
    others = diagnostics(library, system, jumping)
    solutions = {s.name: solution_routine(library, system, s) for s in system.model.manufactured}
    used = {*names.values(), *_called([shared.routine, *schemes, *mixed, *others])}
    laws = [law for name, law in library.laws.items() if name in used]
    return Program(
        spec=_with_flows(describe(system, projected, jumping), variants, no_mixed),
        doc=system.model.doc,
        physics=_physics(system.declared),
        former_physics=_physics(_formerly(system.declared)) if system.declared.former else None,
        constants=library.neat.written_out,
        definitions=library.neat.definitions,
        laws=tuple(law for law in laws if law.name in written),
        law_names=names,
        weak_form=shared.routine,
        schemes=tuple(scheme for scheme in schemes if first[scheme.name] is scheme),
        mixed=tuple(mixed),
        same_schemes={name: scheme.name for name, scheme in first.items() if name != scheme.name},
        walls=wall_routines(library, system),
        diagnostics=(*(law for law in laws if law.name not in written), *others),
        solutions=solutions,
    )


def model_spec(system: System) -> ModelSpec:
    """What the program will say of its model."""
    jumping = _jumping(system)
    spec = describe(system, projected_system(system), jumping)
    return _with_flows(spec, *_mixed(system, jumping))


def _mixed(system: System, jumping: System | None) -> tuple[dict[str, Mixed], str]:
    """The forms with three fields by their functions' names, or else why there are none."""
    systems = {"mixed": system, "layered_mixed": jumping}
    try:
        return {name: mix(usual) for name, usual in systems.items() if usual}, ""
    except NotMixed as reason:
        return {}, str(reason)


def _with_flows(spec: ModelSpec, variants: dict[str, Mixed], no_mixed: str) -> ModelSpec:
    flows = variants["mixed"].flows if variants else ()
    return replace(spec, flows=tuple(map(str, flows)), no_mixed=no_mixed)


def _jumping(system: System) -> System | None:
    differs = continuous_densities(system) or any(c.premise for c in system.laws.carriages)
    return derive_system(system.declared, layered=True) if differs else None


def _steps(scheme: Routine) -> tuple[object, ...]:
    return dict(scheme.assignments), scheme.result


def _formerly(model: Declaration) -> Declaration:
    energy = (replace(t, value=model.former.get(t.label, t.value)) for t in model.energy)
    return replace(model, energy=tuple(energy))


def _physics(model: Declaration) -> tuple[Expr, ...]:
    parts = [model.free_energy, model.dissipation_potential]
    parts += [variable.reference for variable in model.variables]
    parts += [part for c in model.constraints for part in (c.field, c.flux, c.source)]
    parts += [model.carriers[label] for label in sorted(model.carriers)]
    parts += [part for term in model.supplies for part in (Symbol(term.label), term.value)]
    parts += [v.symbol for v in model.variables if v.irreversible or v.finite]
    return tuple(parts)


def _called(routines: Iterable[Routine]) -> set[str]:
    parts = [(routine.result, [value for _, value in routine.assignments]) for routine in routines]
    return {call.name for expr in expressions(parts) for call in expr.atoms(Call)}
