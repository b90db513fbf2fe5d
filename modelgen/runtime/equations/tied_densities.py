"""Densities that a constraint ties to one another, as two fluids that fill rigid pores.

Their values settle only the differences of their potentials, so at the start one of them follows
from the others, and its potential keeps its guess until the first step.
"""

from collections.abc import Iterator

import numpy as np

from modelgen.errors import CaseError
from modelgen.runtime.forms import Fields
from modelgen.runtime.parallel import anywhere, place_of_largest, total
from modelgen.runtime.pointwise.tape import Evaluated, Leaf, Tape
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


def check_tied_walls(problem: Problem, equations: Fields) -> None:
    """Refuse walls that give tied densities, and leave the level of their potentials open."""
    unknowns, implied = problem.unknowns, problem.prescribed.implied
    for multiplier, _, densities in _ties(problem, equations) if implied else ():
        potentials = [str(unknowns.every[name].driven_by) for name in densities]
        if not (given := [wall for wall in implied if wall.unknown in potentials]):
            continue
        covered = (
            {patch for wall in given if wall.unknown == name for patch in wall.patches or ()}
            for name in potentials
        )
        levelled = anywhere(
            problem.comm, problem.prescribed.mask & unknowns.mask(potentials)
        ) or any(condition.uses_unknowns for condition in problem.conditions)
        if set.intersection(*covered) or not levelled:
            raise CaseError(
                f"{given[-1].key}: the constraint of {multiplier} ties {' and '.join(densities)}, "
                "so their values settle only the differences of their potentials. Give a wall at "
                f"most all of them but one, and give {' or '.join(potentials)} on some wall"
            )


def free_shifts(problem: Problem, equations: Fields) -> list[dict[str, float]]:
    """For each tie, the shift of its potentials that changes no density."""
    shifts = (_slopes(problem, tape, names) for _, tape, names in _ties(problem, equations))
    return [shift for shift in shifts if shift]


def _slopes(problem: Problem, tape: Tape, densities: list[str]) -> dict[str, float]:
    """By potential, the constraint's mean derivative in its density."""
    unknowns = problem.unknowns
    parts = unknowns.local_parts(unknowns.new)
    leaves = {name: Leaf(parts[name], ()) for name in densities}
    (slopes,) = _at_start(problem, tape, list(leaves.values())).slopes
    rows = unknowns.local.points.rows([1, *(slopes.get(leaf, 0) for leaf in leaves.values())])
    count, *sums = total(problem.comm, rows.sum(axis=1))
    potentials = (str(unknowns.every[name].driven_by) for name in densities)
    return {name: part / count for name, part in zip(potentials, sums, strict=True) if part}


def _at_start(problem: Problem, tape: Tape, varied: list[Leaf]) -> Evaluated:
    unknowns = problem.unknowns
    level = unknowns.with_local(unknowns.read(unknowns.new))
    unknowns.write(unknowns.new, problem.initial)
    found = tape.evaluate(unknowns.local.points.leaves(tape.leaves), varied, noise=True)
    unknowns.write(unknowns.new, level)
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
    points, found = problem.unknowns.local.points, _at_start(problem, tape, [])
    gap, size = points.rows([found.values[0], found.noise[0]])
    worst, place = place_of_largest(problem.comm, np.abs(gap) - SLACK * size, points.places)
    if worst > 0:
        raise CaseError(
            f"initial: {' and '.join(densities)} break the constraint of {multiplier} at {place}. "
            "Give all of them but one, and that one follows"
        )
