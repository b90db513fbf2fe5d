"""An integrand as the factors of its test and trial functions."""

from typing import Any

from ufl import classes

from modelgen.runtime.adapter import Unsupported
from modelgen.runtime.pointwise.tape import Leaf, Operand, Tape

# The factor of each product of leaves of the arguments.
Terms = dict[tuple[Leaf, ...], Operand]


class Multilinear(Tape):
    """Each output multiplies the leaves of the arguments that `terms` has in its place."""

    def __init__(self, integrand: Any) -> None:
        super().__init__([integrand])
        split: dict[int, Terms] = {}

        def terms_of(operand: Operand) -> Terms:
            if isinstance(operand, int):
                return split.get(operand, {(): operand})
            return {(): operand} if operand else {}

        for place, (name, *operands) in enumerate(list(self._steps)):
            if isinstance(name, Leaf):
                if isinstance(name.terminal, classes.Argument):
                    split[place] = {(name,): 1.0}
            elif any(isinstance(operand, int) and operand in split for operand in operands):
                split[place] = self._split(name, [terms_of(operand) for operand in operands])
        terms = terms_of(self.outputs[0])
        self.terms, self.outputs = list(terms), list(terms.values())
        needed = self._needed()
        self.leaves = {leaf: place for leaf, place in self.leaves.items() if place in needed}

    def _split(self, name: str, operands: list[Terms]) -> Terms:
        found: Terms = {}
        match name, operands:
            case "sum", (first, second):
                found = first | second
                for key in filter(second.__contains__, first):
                    found[key] = self._apply(name, first[key], second[key])
            case "product", (first, second):
                for left, a in first.items():
                    for right, b in second.items():
                        key = tuple(sorted(left + right, key=lambda leaf: leaf.terminal.number()))
                        found[key] = self._apply(
                            "sum", found.get(key, 0.0), self._apply(name, a, b)
                        )
            case "division", (first, second) if list(second) == [()]:
                found = {key: self._apply(name, a, second[()]) for key, a in first.items()}
            case "conditional", (test, first, second) if list(test) == [()]:
                for key in first | second:
                    branches = first.get(key, 0.0), second.get(key, 0.0)
                    found[key] = self._apply(name, test[()], *branches)
            case _:
                raise Unsupported("a form that is not linear in its arguments")
        return {key: value for key, value in found.items() if isinstance(value, int) or value}
