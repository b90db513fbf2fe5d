"""The generated functions that say what the derivation implies on the walls."""

import sympy
from sympy import Expr

from modelgen.derive.system import System
from modelgen.discretize.builder import verbatim
from modelgen.discretize.equations import bookkeeping
from modelgen.discretize.library import Body, Library
from modelgen.discretize.program import Call, Record, Routine
from modelgen.tensor.symbols import rank

MATERIAL = verbatim("walls.material")


def entry(order: int, *path: object) -> sympy.Symbol:
    """An entry of the `Forms` that a scheme returned, by its attribute and its keys."""
    attribute, *keys = path
    return verbatim(f"forms.{attribute}" + "".join(f'["{key}"]' for key in keys), order)


def wall_routines(library: Library, system: System) -> tuple[Routine, ...]:
    """The terms on the walls, and if fluid carries heat, the heat that an inflow brings."""
    entries = bookkeeping(system)
    advected = [name for name, value in entries["advected"].items() if value != 0]
    terms = _wall_terms(library, entries, advected)
    return (terms, _heat_inflow(library, advected)) if advected else (terms,)


def _wall_terms(library: Library, entries: dict, advected: list[sympy.Symbol]) -> Routine:
    body, terms = Body(library, ["forms", "walls"]), []

    def add(kind: str, balance: Expr, flux: Expr, where: str, comment: str) -> None:
        inward = Call("P.space.inward", rank(flux) - 1, flux)
        term = Record("WallTerm", {}, (kind, str(balance), inward, verbatim(where)))
        terms.append(body.let_form(f"{kind}_{balance}", term, comment))

    for name, carried in entries["carried"].items():
        comment = f"A wall that moves with the skeleton takes this much of {name} along"
        if rank(name):
            comment = "A load acts on the total stress, and this is the pressure's share of it"
        add("carried", name, entry(rank(carried), "carried", name), "walls.moving", comment)
    for rate, fluxes in entries["driven"].items():
        for name in fluxes:
            where = f'walls.driven["{rate}"] - walls.fed["{name}"] - walls.drained["{name}"]'
            comment = f"A prescribed {rate} flows through its wall, unless that says what enters"
            add("driven", name, entry(1, "driven", rate, name), where, comment)
    for name in (name for name in advected if entries["fluxes"].get(name, 0) != 0):
        crossing = entry(1, "fluxes", name)
        if name in entries["carried"]:
            crossing -= MATERIAL * entry(1, "carried", name)
        comment = f"What crosses a drain. A value replaces the balance of {name}, but heat follows"
        add("drained", name, crossing, f'walls.drained["{name}"]', comment)
    doc = "What the derivation adds on the walls: to which balance, how much per area, and where"
    return body.routine("wall_terms", doc, ["forms", "walls", "P"], terms)


def _heat_inflow(library: Library, advected: list[sympy.Symbol]) -> Routine:
    brought = (
        entry(0, "advected", name) * verbatim(f'inflows.get("{name}", 0)') for name in advected
    )
    doc = "The heat that these inflows of fluid bring along, through a wall or from a source"
    return Body(library, ()).routine("heat_inflow", doc, ["forms", "inflows"], sympy.Add(*brought))
