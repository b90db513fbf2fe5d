"""A form as integrands, each in blocks by the fields of its arguments."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import firedrake as fd

from modelgen.runtime.adapter import Unsupported
from modelgen.runtime.adapter.elements import check_tabulated
from modelgen.runtime.pointwise.multilinear import Multilinear
from modelgen.runtime.pointwise.points import field_of
from modelgen.runtime.pointwise.quadrature import Region, Rule


class Side(NamedTuple):
    """One field of an argument: its value alone, or with its slopes as further `kinds`."""

    field: int
    space: fd.FunctionSpace
    kinds: int


class Block(NamedTuple):
    """`entries` say where outputs of the tape stand among the block's factors."""

    sides: tuple[Side, ...]
    entries: list[tuple[int, tuple[int, ...]]]

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the factors: by kind of test, component of each side, and kind of trial."""
        kinds = [side.kinds for side in self.sides]
        return (*kinds[:1], *(side.space.block_size for side in self.sides), *kinds[1:])


class Integrand(NamedTuple):
    """What is integrated over one region by one rule."""

    region: Region
    tape: Multilinear
    blocks: list[Block]


def integrands(form: fd.Form) -> Iterator[Integrand]:
    """Raises `Unsupported` if the form needs Firedrake's compiler."""
    mesh, spaces = form.ufl_domain(), [argument.function_space() for argument in form.arguments()]
    terms: dict[tuple[Rule, Any], list[Any]] = {}
    for integral in form.integrals():
        where = Rule.of(integral), integral.subdomain_id()
        terms.setdefault(where, []).append(integral.integrand())
    # UFL repeats an integral for each of its subdomains.
    subdomains: dict[tuple[Rule, tuple[Any, ...]], list[Any]] = {}
    for (rule, subdomain), own in terms.items():
        subdomains.setdefault((rule, tuple(own)), []).append(subdomain)
    for (rule, shared), names in subdomains.items():
        tape = Multilinear(sum(shared))
        if any(len(leaves) != len(spaces) for leaves in tape.terms):
            raise Unsupported("terms with different arguments")
        for leaf in (leaf for leaf in tape.leaves if isinstance(leaf.terminal, fd.Function)):
            space = leaf.terminal.function_space()
            if len(space) > 1:
                check_tabulated(space[field_of(leaf, space)[0]])
        if blocks := list(_blocks(tape, spaces, mesh.topological_dimension)):
            yield Integrand(Region.of(mesh, rule, tuple(names)), tape, blocks)


def _blocks(tape: Multilinear, spaces: list[fd.FunctionSpace], dimension: int) -> Iterator[Block]:
    located = [list(map(field_of, leaves, spaces)) for leaves in tape.terms]
    kinds = [[0 if leaf.axis is None else 1 + leaf.axis for leaf in term] for term in tape.terms]
    for fields in product(*(range(len(space)) for space in spaces)):
        if own := [n for n, at in enumerate(located) if tuple(f for f, _ in at) == fields]:
            for space, field in zip(spaces, fields, strict=True):
                check_tabulated(space[field])
            sides = (
                Side(field, spaces[side][field], 1 + dimension * any(kinds[n][side] for n in own))
                for side, field in enumerate(fields)
            )
            entries = [
                (n, (*kinds[n][:1], *(c for _, c in located[n]), *kinds[n][1:])) for n in own
            ]
            yield Block(tuple(sides), entries)
