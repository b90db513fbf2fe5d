"""The values that a script gives: numbers, Constants, Functions, UFL, and functions of the time."""

import inspect
import math
import numbers
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import firedrake as fd
import numpy as np
import ufl
from pyadjoint import AdjFloat
from scipy.integrate import quad
from ufl.classes import FloatValue, GeometricQuantity, Zero
from ufl.corealg.traversal import traverse_unique_terminals

from modelgen.errors import CaseError
from modelgen.runtime.constant import Constant

# A factor, a start and an end. A step takes in the sum of each factor times its span's integral.
Spans = Sequence[tuple[float, float, float]]
# Gauss's rule of three points on the unit interval, as weights and shares.
GAUSS = ((5 / 18, 0.5 - math.sqrt(0.15)), (4 / 9, 0.5), (5 / 18, 0.5 + math.sqrt(0.15)))
# Stands for an unknown where only the course of a value in time matters.
ANY_NUMBER = 0.7317


def number(mesh: fd.MeshGeometry) -> fd.Function:
    """A number that may change. Unlike a Constant's, its assignments are recorded on a tape."""
    return fd.Function(fd.FunctionSpace(mesh, "R", 0))


class Given:
    """One value, whose `expression` is what it was when last taken.

    The numbers in that are stand-ins, so new ones need no new kernel. A function of the time may
    have further arguments, named after some of the `unknowns`; it then `uses` those.
    """

    def __init__(
        self,
        key: str,
        value: Any,
        mesh: fd.MeshGeometry,
        shape: tuple[int, ...] = (),
        unknowns: Collection[str] = (),
    ) -> None:
        self.key, self.value, self.mesh, self.shape = key, value, mesh, shape
        self._parts = list(value) if _is_list(value) else [value]
        self._names = [_further_arguments(part) if _is_timed(part) else [] for part in self._parts]
        self.is_timed = any(map(_is_timed, self._parts))
        self.is_zero = all(isinstance(p, Zero) or (_is_number(p) and p == 0) for p in self._parts)
        self.uses = {name: number(mesh) for names in self._names for name in names}
        for name, placeholder in self.uses.items():
            placeholder.assign(ANY_NUMBER)
            if name not in unknowns:
                choices = f"one of {', '.join(unknowns)}" if unknowns else "allowed here"
                raise CaseError(f"{key}: the function's argument {name} is not {choices}")
        self._stand_ins: dict[tuple[int, Any], Any] = {}
        self._taken = 0
        self.take(0.0)

    def at(self, time: Any) -> Any:
        """The value at a time: a number, or UFL."""
        try:
            found = [
                part(time, **{name: self.uses[name] for name in names}) if _is_timed(part) else part
                for part, names in zip(self._parts, self._names, strict=True)
            ]
        except (TypeError, ValueError) as error:
            raise CaseError(
                f"{self.key}: the function fails at t = {time}: {error}. Its first argument is the "
                "time, and any others are UFL, which needs max_value and conditional for max and if"
            ) from error
        value = self._checked(found if _is_list(self.value) else found[0])
        if self.is_timed and isinstance(time, float) and _is_uniform(value):
            value = float(value)
        if self.shape == (1,) and not getattr(value, "ufl_shape", ()):
            value = fd.as_vector([value])
        if (shape := getattr(value, "ufl_shape", ())) != self.shape:
            raise CaseError(f"{self.key}: expected {_named(self.shape)}, but found {_named(shape)}")
        return value

    def varies(self, time: float) -> bool:
        """Whether it differs from place to place."""
        return any(
            isinstance(terminal, GeometricQuantity)
            or (isinstance(terminal, fd.Function) and terminal.ufl_element().family() != "Real")
            for terminal in traverse_unique_terminals(ufl.as_ufl(self.at(time)))
        )

    def take(self, time: float) -> None:
        """Let the expression be the value at this time."""
        self._taken = 0
        self.expression = self._standing_in(self.at(time))

    def take_mean(self, spans: Spans) -> None:
        """Let the expression be the rate that takes in the value's integrals over these spans."""
        samples = [(f * (b - a) * w, a + s * (b - a)) for f, a, b in spans for w, s in GAUSS]
        if not self.is_timed:
            self.take(spans[0][2])
            return
        self._taken = 0
        # A recorded float is no plain one, and would lose its past in SciPy.
        if all(type(self.at(time)) is float for _, time in samples):
            means = (f * quad(self.at, a, b, epsabs=0, full_output=True)[0] for f, a, b in spans)
            self.expression = self._standing_in(sum(means))
            return
        parts = [self._standing_in(w) * self._standing_in(self.at(time)) for w, time in samples]
        self.expression = sum(parts[1:], parts[0])

    def in_state(self, state: Mapping[str, Any]) -> Any:
        """The expression, with these values for the unknowns that it uses."""
        known = {placeholder: ufl.as_ufl(state[name]) for name, placeholder in self.uses.items()}
        return ufl.replace(self.expression, known) if known else self.expression

    def _checked(self, value: Any) -> Any:
        if _is_list(value):
            return fd.as_tensor([self._checked(part) for part in value])
        if _is_number(value):
            if not math.isfinite(value):
                raise CaseError(f"{self.key}: {value} is not a finite number")
            return value if isinstance(value, AdjFloat) else float(value)
        if not isinstance(value, ufl.core.expr.Expr):
            raise CaseError(
                f"{self.key}: expected a number in SI units, a Constant, a Function, a UFL "
                f"expression or a function of the time, but found {value!r}"
            )
        if any(mesh is not self.mesh for mesh in ufl.domain.extract_domains(value)):
            raise CaseError(f"{self.key}: it belongs to another mesh; interpolate it to this one")
        return value

    def _standing_in(self, value: Any) -> Any:
        """The value with a stand-in for each number, and for whatever a function of time made."""
        if _is_number(value):
            return self._stand_in(value, changes=self.is_timed or isinstance(value, AdjFloat))
        found = {}
        for terminal in traverse_unique_terminals(value):
            if isinstance(terminal, FloatValue):
                found[terminal] = self._stand_in(float(terminal), changes=self.is_timed)
            elif isinstance(terminal, fd.Constant):
                entries = [self._stand_in(float(v), changes=True) for v in terminal.values()]
                nested = np.array([*entries, None])[:-1].reshape(terminal.ufl_shape).tolist()
                found[terminal] = fd.as_tensor(nested) if terminal.ufl_shape else entries[0]
            elif self.is_timed and is_data(terminal, self.uses.values()):
                found[terminal] = self._stand_in(terminal, changes=True)
        return ufl.replace(value, found) if found else value

    def _stand_in(self, value: Any, changes: bool) -> Any:
        space = value.function_space() if isinstance(value, fd.Function) else None
        place, self._taken = (self._taken, space), self._taken + 1
        if place not in self._stand_ins:
            scalar = number(self.mesh) if changes else Constant(float(value))
            self._stand_ins[place] = scalar if space is None else fd.Function(space)
        return self._stand_ins[place].assign(value) if changes else self._stand_ins[place]


def is_data(terminal: Any, placeholders: Collection[Any]) -> bool:
    """Whether it is a Function of the script's."""
    return isinstance(terminal, fd.Function) and not any(terminal is p for p in placeholders)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real | np.bool_ | np.ndarray) and not _is_list(value)


def _is_uniform(value: Any) -> bool:
    """Whether it is a scalar of UFL's with nothing in it but numbers and Constants."""
    is_scalar = isinstance(value, ufl.core.expr.Expr) and not value.ufl_shape
    return is_scalar and not ufl.domain.extract_domains(value)


def _is_timed(value: Any) -> bool:
    return callable(value) and not isinstance(value, ufl.core.expr.Expr)


def _further_arguments(function: Any) -> list[str]:
    """Those after the time that have no default."""
    try:
        _, *others = inspect.signature(function).parameters.values()
    except ValueError:  # a function in C may have no signature
        return []
    named = (p for p in others if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY))
    return [p.name for p in named if p.default is p.empty]


def _named(shape: tuple[int, ...]) -> str:
    return f"{' x '.join(map(str, shape))} component(s)" if shape else "a scalar"
