"""A UFL expression as a list of scalar operations, with its zeros taken out."""

import copy
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from ufl import as_ufl, classes
from ufl.algorithms import expand_derivatives
from ufl.corealg.traversal import unique_pre_traversal

from modelgen.runtime.adapter import Unsupported
from modelgen.runtime.pointwise.operations import OPERATIONS

# A number, or the place of an operation's result on the tape.
Operand = float | int
Component = tuple[int, ...]
_EXTREMES = classes.MinValue | classes.MaxValue


class Leaf(NamedTuple):
    """One component of a function, a constant or the position, or its derivative along `axis`."""

    terminal: Any
    component: Component
    axis: int | None = None


class Evaluated(NamedTuple):
    """For each output: its value, its derivative in each varied leaf, and its likely round-off."""

    values: list[Any]
    slopes: list[dict[Leaf, Any]]
    noise: list[Any]


class Program(NamedTuple):
    """The steps that the outputs need, on registers that are reused, and so stay in the cache."""

    registers: list[Any]
    inputs: list[tuple[Leaf, int]]
    steps: list[tuple[Callable[..., Any], int, Sequence[int]]]
    outputs: list[int]


class Tape:
    """Computes every component of some expressions from arrays of their leaves."""

    def __init__(self, expressions: Sequence[Any]) -> None:
        self._steps: list[tuple[Any, ...]] = []
        self._places: dict[tuple[Any, ...], int] = {}
        self._known: dict[tuple[Any, ...], Operand] = {}
        self._tests: set[int] = set()
        self.leaves: dict[Leaf, int] = {}
        lowered = [_lowered(as_ufl(e)) for e in expressions]
        self.outputs = [self._scalar(e, c, {}) for e in lowered for c in np.ndindex(e.ufl_shape)]
        self._known.clear()

    @property
    def tests(self) -> "Tape | None":
        """A tape whose outputs choose this one's branches, if it has any. Floors are left out."""
        if not self._tests:
            return None
        tape = copy.copy(self)
        vars(tape).pop("_program", None)
        tape.outputs = sorted(self._tests)
        tape._steps = self._steps[: max(self._tests) + 1]
        return tape

    def values(self, leaves: Mapping[Leaf, Any]) -> list[Any]:
        """The outputs alone."""
        registers, inputs, steps, outputs = self._program
        registers = registers.copy()
        for leaf, register in inputs:
            registers[register] = leaves[leaf]
        with np.errstate(all="ignore"):
            for operation, result, operands in steps:
                if len(operands) == 2:
                    registers[result] = operation(registers[operands[0]], registers[operands[1]])
                else:
                    registers[result] = operation(*[registers[operand] for operand in operands])
        return [registers[output] for output in outputs]

    def evaluate(
        self, leaves: Mapping[Leaf, Any], varied: Collection[Leaf] = (), noise: bool = False
    ) -> Evaluated:
        """The derivatives are carried forward with the values. `noise` is in units of round-off."""
        if not (varied or noise):
            return Evaluated(
                self.values(leaves), [{} for _ in self.outputs], [0.0] * len(self.outputs)
            )
        values: list[Any] = []
        slopes: list[dict[Leaf, Any]] = []
        errors: list[Any] = []
        varied = set(varied)

        def read(column: list[Any], operand: Operand, number: Any) -> Any:
            return column[operand] if isinstance(operand, int) else number

        with np.errstate(all="ignore"):
            for name, *operands in self._steps:
                if isinstance(name, Leaf):
                    value, slope, error = leaves[name], {name: 1.0} if name in varied else {}, 0.0
                else:
                    inputs = [read(values, operand, operand) for operand in operands]
                    value = OPERATIONS[name].value(*inputs)
                    inner = [read(slopes, operand, {}) for operand in operands]
                    wrong = [read(errors, operand, 0.0) for operand in operands] if noise else []
                    slope, error = _chain(name, value, inputs, inner, wrong)
                values.append(value)
                slopes.append(slope)
                errors.append(error + np.abs(value) if noise else 0.0)
        return Evaluated(
            [read(values, output, output) for output in self.outputs],
            [read(slopes, output, {}) for output in self.outputs],
            [read(errors, output, 0.0) for output in self.outputs],
        )

    def needed_steps(self) -> list[tuple[int, tuple[Any, ...]]]:
        """In order, and with their places: a leaf, or an operation's name and its operands."""
        return [(place, self._steps[place]) for place in sorted(self._needed())]

    def _needed(self) -> dict[int, int]:
        """The steps that the outputs depend on, each with the last step that reads it."""
        needed = {place: len(self._steps) for place in self.outputs if isinstance(place, int)}
        for place in reversed(range(len(self._steps))):
            for operand in self._steps[place][1:] if place in needed else ():
                if isinstance(operand, int):
                    needed.setdefault(operand, place)
        return needed

    @cached_property
    def _program(self) -> Program:
        program, needed = Program([], [], [], []), self._needed()
        held: dict[int, int] = {}
        free: list[int] = []

        def new(value: Any = None) -> int:
            program.registers.append(value)
            return len(program.registers) - 1

        def register(operand: Operand) -> int:
            return held[operand] if isinstance(operand, int) else new(operand)

        for place, (name, *operands) in self.needed_steps():
            if isinstance(name, Leaf):
                held[place] = new()
                program.inputs.append((name, held[place]))
                continue
            sources = [register(operand) for operand in operands]
            free += {held[a] for a in operands if isinstance(a, int) and needed[a] == place}
            held[place] = free.pop() if free else new()
            program.steps.append((OPERATIONS[name].value, held[place], sources))
        program.outputs.extend(map(register, self.outputs))
        return program

    def _scalar(self, node: Any, component: Component, indices: Mapping[int, int]) -> Operand:
        key = (id(node), component, *(indices[count] for count in node.ufl_free_indices))
        if key not in self._known:
            self._known[key] = self._written(node, component, indices)
        return self._known[key]

    def _written(self, node: Any, component: Component, indices: Mapping[int, int]) -> Operand:
        operands = node.ufl_operands
        if isinstance(node, classes.Zero | classes.ScalarValue):
            return float(node.value()) if isinstance(node, classes.ScalarValue) else 0.0
        if isinstance(node, classes.Identity):
            return float(component[0] == component[1])
        if isinstance(node, classes.Grad):
            if not operands[0]._ufl_is_terminal_:
                raise Unsupported("a second derivative")
            return self._leaf(Leaf(operands[0], component[:-1], component[-1]))
        if node._ufl_is_terminal_:
            return self._leaf(Leaf(node, component))
        if isinstance(node, classes.Variable | classes.Conj | classes.Real):
            return self._scalar(operands[0], component, indices)
        if isinstance(node, classes.ListTensor):
            return self._scalar(operands[component[0]], component[1:], indices)
        if isinstance(node, classes.Indexed):
            chosen = (
                int(i) if isinstance(i, classes.FixedIndex) else indices[i.count()]
                for i in operands[1]
            )
            return self._scalar(operands[0], tuple(chosen), indices)
        if isinstance(node, classes.ComponentTensor):
            bound = {
                index.count(): value for index, value in zip(operands[1], component, strict=True)
            }
            return self._scalar(operands[0], (), {**indices, **bound})
        if isinstance(node, classes.IndexSum):
            total: Operand = 0.0
            for value in range(node.dimension()):
                term = self._scalar(
                    operands[0], component, {**indices, node.index().count(): value}
                )
                total = self._apply("sum", total, term)
            return total
        if not (node._ufl_handler_name_ in OPERATIONS or isinstance(node, _EXTREMES)):
            raise Unsupported(node._ufl_handler_name_)
        parts = [self._scalar(a, component if _is_tensor(a) else (), indices) for a in operands]
        if isinstance(node, _EXTREMES):
            # At a tie the second is taken, as in UFL's own derivative.
            test = self._apply("lt" if isinstance(node, classes.MinValue) else "gt", *parts)
            return self._apply("conditional", test, *parts)
        if isinstance(node, classes.Conditional) and isinstance(parts[0], int):
            self._tests.add(parts[0])
        return self._apply(node._ufl_handler_name_, *parts)

    def _leaf(self, leaf: Leaf) -> int:
        if leaf not in self.leaves:
            self.leaves[leaf] = len(self._steps)
            self._steps.append((leaf,))
        return self.leaves[leaf]

    def _apply(self, name: str, *operands: Operand) -> Operand:
        numbers = [operand if isinstance(operand, float) else None for operand in operands]
        if None not in numbers:
            with np.errstate(all="ignore"):
                return float(OPERATIONS[name].value(*numbers))
        if name == "conditional" and numbers[0] is not None:
            return operands[1] if numbers[0] else operands[2]
        if (name == "product" and 0 in numbers) or (name == "division" and numbers[0] == 0):
            return 0.0
        if (neutral := {"sum": 0, "product": 1}.get(name)) is not None and neutral in numbers:
            return operands[1 - numbers.index(neutral)]
        key = (name, *((type(operand), operand) for operand in operands))
        if key not in self._places:
            self._places[key] = len(self._steps)
            self._steps.append((name, *operands))
        return self._places[key]


def _lowered(expression: Any) -> Any:
    """In index notation, and with no derivative but a function's gradient. Many are so already."""
    for node in unique_pre_traversal(expression):
        is_leaf = isinstance(node, classes.Grad) and isinstance(
            node.ufl_operands[0], classes.FormArgument
        )
        if isinstance(node, classes.Derivative | classes.CompoundTensorOperator) and not is_leaf:
            return expand_derivatives(expression)
    return expression


def _is_tensor(node: Any) -> bool:
    return not isinstance(node, classes.Condition) and bool(node.ufl_shape)


def _chain(
    name: str, value: Any, inputs: list[Any], inner: list[dict[Leaf, Any]], errors: list[Any]
) -> tuple[dict[Leaf, Any], Any]:
    """An operation's derivatives and round-off, from those of its operands."""
    if name == "conditional":
        _, first, second = inner
        slope = {
            k: np.where(inputs[0], first.get(k, 0.0), second.get(k, 0.0)) for k in first | second
        }
        return slope, np.where(inputs[0], *errors[1:]) if errors else 0.0
    rule = OPERATIONS[name].slopes
    if rule is None or not (errors or any(inner)):
        return {}, 0.0
    factors, slope = rule(value, *inputs), {}
    for factor, operand in zip(factors, inner, strict=True):
        for leaf, part in operand.items():
            term = part if name == "sum" else factor * part
            slope[leaf] = slope[leaf] + term if leaf in slope else term
    return slope, sum(
        np.abs(factor) * error for factor, error in zip(factors, errors, strict=False)
    )
