"""Densities that a constraint ties to one another, as two fluids that fill rigid pores.

Their values settle only the differences of their potentials, so at the start one of them follows
from the others, and its potential keeps its guess until the first step.
"""

from collections.abc import Iterator

import numpy as np

from modelgen.errors import CaseError
from modelgen.runtime.forms import Fields
from modelgen.runtime.parallel import place_of_largest
from modelgen.runtime.pointwise.tape import Tape
from modelgen.runtime.setup.problem import Problem

# Initial values may miss a constraint by this share of its terms.
SLACK = 1e-7


def following_potentials(problem: Problem, equations: Fields) -> list[str]:
    """One for each such constraint among the local `equations`, if no potential in it is given."""
    unknowns, given, found = problem.unknowns, problem.case.initial, list[str]()
    implied = {condition.unknown for condition in problem.start.implied}
    for multiplier, tape, densities in _ties(problem, equations):
        potentials = {name: str(unknowns.every[name].driven_by) for name in densities}
        free = [name for name in densities if potentials[name] not in found]
        if not free or not implied >= set(potentials.values()):
            continue
        left_out = [name for name in free if name not in given]
        if len(left_out) != 1:
            _check(problem, multiplier, tape, densities)
        found.append(potentials[(left_out or free)[-1]])
    return found


def _ties(problem: Problem, equations: Fields) -> Iterator[tuple[str, Tape, list[str]]]:
    """The local constraints in which nothing can give way but densities that flow."""
    unknowns = problem.unknowns
    functions = unknowns.local_parts(unknowns.new)
    for name in (name for name, field in unknowns.local.fields.items() if field.role == "field"):
        tape = Tape([equations[name]])
        held = {id(leaf.terminal) for leaf in tape.leaves}
        local = [unknowns.every[other] for other, part in functions.items() if id(part) in held]
        if id(unknowns.new) not in held and all(f.driven_by or f.remembers for f in local):
            yield name, tape, [field.name for field in local if field.driven_by]


def _check(problem: Problem, multiplier: str, tape: Tape, densities: list[str]) -> None:
    unknowns, points = problem.unknowns, problem.unknowns.local.points
    level = unknowns.with_local(unknowns.read(unknowns.new))
    unknowns.write(unknowns.new, problem.initial)
    found = tape.evaluate(points.leaves(tape.leaves), noise=True)
    unknowns.write(unknowns.new, level)
    gap, size = points.rows([found.values[0], found.noise[0]])
    worst, place = place_of_largest(problem.comm, np.abs(gap) - SLACK * size, points.places)
    if worst > 0:
        raise CaseError(
            f"initial: {' and '.join(densities)} break the constraint of {multiplier} at {place}. "
            "Give all of them but one, and that one follows"
        )
