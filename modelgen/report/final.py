"""The final system, written out as far as it stays easy to read."""

from collections.abc import Callable
from dataclasses import replace

import sympy
from sympy import Expr, S

from modelgen.derive.system import Balance, System
from modelgen.discretize.formulas import plain, supply
from modelgen.report.balances import conditions
from modelgen.report.equation import Equation, Section, sides
from modelgen.report.writer import Writer
from modelgen.tensor.calculus import Grad, expand_derivatives, partial
from modelgen.tensor.simplify import size, tidy
from modelgen.tensor.symbols import split_product, varies

# A law keeps its name if writing it out takes more letters than this: in one place, or in several.
MOST_AT_ONCE, MOST_IN_ALL = 24, 12
# Fractions are brought over one line only if they have no more letters than this.
SHORT = 60


def final_system(system: System, write: Writer) -> Section:
    """The balances, and then the laws that still have a name in them."""
    laws = _laws_in_pressure(system)
    written = _written_out(system, laws, write)
    in_pressure = _potential_by_pressure(system)

    def spelled(expr: Expr) -> Expr:
        return _substituted(_substituted(expr, written), in_pressure)

    shown = replace(system, supplies={f: spelled(s) for f, s in system.supplies.items()})
    found = [
        equation
        for balance in system.balances
        for equation in conditions(
            shown, _mapped(_with_total_pressure(system, balance), spelled), write
        )
    ]
    named: dict[Expr, Equation] = {}
    while wanted := (sides([*found, *named.values()]).free_symbols & laws.keys()) - named.keys():
        for symbol in wanted:
            # The pressure is what relates itself to the potential whose place it takes.
            law = _substituted(laws[symbol], written)
            law = law if symbol == system.pressure else spelled(law)
            named[symbol] = write.law(system.quantities[symbol].title, symbol, law)
    found += [
        named[symbol] for symbol in dict.fromkeys((system.pressure, *laws)) if symbol in named
    ]
    text = f"The unknowns are {', '.join(map(str, system.unknowns))}."
    if system.pressure in laws and not in_pressure and sides(found).has(Grad(system.pressure)):
        text += " The fluid's parameters are taken to be uniform here."
    return Section("Final system", text, found)


def _laws_in_pressure(system: System) -> dict[Expr, Expr]:
    """Every law, with the gradient of the pressure in the forces that hold it."""
    laws = {symbol: plain(quantity.value) for symbol, quantity in system.quantities.items()}
    for force in (force for force in system.forces.values() if force in laws):
        rest = _beyond_pressure(system, force)
        if rest is not None and (rest == 0 or size(rest) < size(laws[force]) - 1):
            laws[force] = Grad(system.pressure) + rest
    return laws


def _beyond_pressure(system: System, force: Expr) -> Expr | None:
    """A force less the gradient of the pressure, if that is a function of densities."""
    pressure = plain(system.inline(system.pressure))
    named = system.pressure in system.quantities and not _potential_by_pressure(system)
    if not named or pressure.has(Grad):
        return None
    rest = tidy(plain(system.inline(force)) - expand_derivatives(Grad(pressure)))
    terms = map(split_product, sympy.Add.make_args(rest))
    return sympy.Add(*(k * v for k, v in terms if size(k) > SHORT or sympy.cancel(k) != 0))


def _with_total_pressure(system: System, balance: Balance) -> Balance:
    """A balance in which several fluids' forces add up to the gradient of their pressure."""
    forces = [force for force in system.forces.values() if force in system.quantities]
    if len(forces) < 2 or _beyond_pressure(system, sympy.Add(*forces)) != 0:
        return balance
    last = Grad(system.pressure) - sympy.Add(*forces[1:])
    value = tidy(balance.value.xreplace({forces[0]: last}))
    return balance if value.has(*forces) else replace(balance, value=value)


def _potential_by_pressure(system: System) -> dict[Expr, Expr]:
    """The unknown potential that differs from the pressure by a weight alone, if there is one."""
    if system.pressure not in system.quantities:
        return {}
    pressure = plain(system.inline(system.pressure))
    held = [unknown for unknown in system.unknowns if pressure.has(unknown)]
    if len(held) != 1 or held[0] not in system.laws.unknowns.values() or pressure.has(Grad):
        return {}
    slope = partial(pressure, held[0])
    if varies(slope):
        return {}
    return {held[0]: (system.pressure - pressure.xreplace({held[0]: S.Zero})) / slope}


def _written_out(system: System, laws: dict[Expr, Expr], write: Writer) -> dict[Expr, Expr]:
    """The laws that give up their names, each in terms of those that keep them."""
    in_pressure = _potential_by_pressure(system)
    kept = {system.pressure, *(symbol for symbol in laws if str(symbol).startswith("drive_"))}
    if system.heat:
        kept |= {system.heat.internal_energy, *system.heat.advected.values()}
    uses = _uses(system, laws, kept)
    written: dict[Expr, Expr] = {}
    for symbol, law in laws.items():
        value = _substituted(law, written)
        letters = size(write(_substituted(value, in_pressure)))
        most = MOST_AT_ONCE if uses[symbol] == 1 else MOST_IN_ALL
        is_all = uses[symbol] == 1 and any(b.value == symbol and b.local for b in system.balances)
        if symbol not in kept and (is_all or letters <= 2 or letters * uses[symbol] <= most):
            written[symbol] = value
    return written


def _uses(system: System, laws: dict[Expr, Expr], kept: set[Expr]) -> dict[Expr, int]:
    """How often each law would stand in the balances, and in the laws that are `kept` by name."""
    parts = [p for b in system.balances for p in (b.storage, b.value, b.flux, supply(system, b))]
    for limit, force in ((b.threshold, b.value) for b in system.balances if b.threshold):
        parts += [force, *limit.surface]
    uses: dict[Expr, int] = {}
    for symbol in reversed(laws):
        within = sum(count * laws[user].count(symbol) for user, count in uses.items())
        count = within + sum(part.count(symbol) for part in parts)
        uses[symbol] = min(count, 1) if symbol in kept else count
    return uses


def _substituted(expr: Expr, values: dict[Expr, Expr]) -> Expr:
    if not expr.has(*values):
        return expr
    expr = expr.xreplace(values)
    return expr.xreplace({g: expand_derivatives(g) for g in expr.atoms(Grad) if g.args[0].args})


def _mapped(balance: Balance, transform: Callable[[Expr], Expr]) -> Balance:
    limit = balance.threshold
    limit = limit and replace(limit, surface=tuple(map(transform, limit.surface)))
    parts = {part: transform(getattr(balance, part)) for part in ("storage", "value", "flux")}
    return replace(balance, threshold=limit, **parts)
