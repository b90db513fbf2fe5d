"""Watch all that a run reports for the zigzag of a centred scheme."""

import math

import firedrake as fd
import numpy as np

from modelgen.runtime.adapter import Unsupported
from modelgen.runtime.adapter.elements import node_places
from modelgen.runtime.adapter.topology import cell_count
from modelgen.runtime.output.view import View
from modelgen.runtime.parallel import Array, Mask, largest, total
from modelgen.runtime.pointwise.points import Points
from modelgen.runtime.pointwise.tape import Tape
from modelgen.runtime.stepping.march import State
from modelgen.runtime.stepping.prediction import Level

# A zigzag is three changes in a row, each against the last.
LEVELS = 4
# It is visible at this share of the largest change: of a field, and of a stress or a flux.
VISIBLE, VISIBLE_IF_DERIVED = 0.02, 0.05
# No mesh holds a state at rest exactly. It may stir by this share of its values, or by this strain.
AT_REST, LEAST_STRAIN = 1e-5, 1e-10
MOST_CELLS = 1000


class ZigzagWatch:
    """Looks at the corners of a sample of the cells.

    A zigzag lasts until a step is damped, so the looks can grow ever rarer after each jump.
    A stress or a flux that no probe reports counts only where it is shown: at `snapshot_times`.
    """

    def __init__(self, view: View, state: State, snapshot_times: list[float]) -> None:
        self.view, self.unknowns, mesh = view, view.unknowns, view.unknowns.mesh
        count = cell_count(mesh)
        chosen = np.arange(0, count, mesh.comm.allreduce(count) // MOST_CELLS | 1)
        self._points = Points(mesh, node_places(mesh.coordinates.function_space()), chosen)
        values = {name: fd.as_ufl(value) for name, value in view.quantities.items()}
        try:
            self._evaluate = self._points.bound(Tape(list(values.values())))
        except Unsupported:
            # What only Firedrake can evaluate is made of the unknowns, so those are watched.
            values = {name: values[name] for name in values if name in self.unknowns.stored}
            self._evaluate = self._points.bound(Tape(list(values.values())))
        self._names = list(values)
        self._ends = np.cumsum([math.prod(value.ufl_shape) for value in values.values()])
        self._start = self._read([Level(0.0, state.origin, 0.0)])
        self._changes, self._zigzags, self._times = np.zeros((3, len(self._names)))
        self._smooth_since = self._last_look = state.step
        self._snapshot_times = np.array(snapshot_times) * (1 - 1e-11)
        self._are_fields = np.array([n in view.fields or n == "p" for n in self._names])
        listed = {*view.listed, *(name.rpartition("_")[0] for name in view.listed)}
        self._are_in_history = self._are_fields | [name in listed for name in self._names]

    def follow(self, state: State, is_at_jump: bool) -> None:
        """After each step."""
        if state.smooth < LEVELS:
            self._smooth_since = state.step
            return
        times, wait = self._snapshot_times, max(LEVELS - 1, (state.step - self._smooth_since) // 4)
        is_shown = bool(((state.levels[-2].time < times) & (times <= state.time)).any())
        if is_shown or is_at_jump or state.step - self._last_look >= wait:
            self._look(state.levels, self._are_in_history | is_shown)
            self._last_look = state.step

    def found(self, levels: list[Level]) -> dict[str, float]:
        """The quantities with a visible zigzag, and when that was largest."""
        least = np.where(self._are_fields, VISIBLE, VISIBLE_IF_DERIVED) * self._changes
        if (visible := self._zigzags > least).any():
            visible = self._zigzags > least + self._noise(levels)
        return {n: t for n, t, seen in zip(self._names, self._times, visible, strict=True) if seen}

    def _look(self, levels: list[Level], counted: Mask) -> None:
        seen = [self._read(levels[: len(levels) - back]) for back in range(LEVELS)]
        zigzags = []
        for values in zip(*seen, strict=True):
            a, b, c = np.diff(values, axis=0)
            zigzags.append(np.where((a * b < 0) & (b * c < 0), np.abs([a, b, c]).min(axis=0), 0))
        sizes = counted * largest(self.unknowns.comm, zigzags)
        self._times[sizes > self._zigzags] = levels[-1].time
        self._zigzags = np.maximum(self._zigzags, sizes)
        self._changes = np.max([self._changes, *map(self._change, seen)], axis=0)

    def _change(self, values: list[Array]) -> Array:
        """A field's root mean square. A flux or a stress may be all in a few cells."""
        comm, changes = self.unknowns.comm, list(map(np.subtract, values, self._start))
        squares, counts = total(comm, [(np.sum(part**2), part.size) for part in changes]).T
        return np.where(self._are_fields, np.sqrt(squares / counts), largest(comm, changes))

    def _noise(self, levels: list[Level]) -> Array:
        """How far each quantity moves if the unknowns stir."""
        unknowns, names = self.unknowns, list(self.unknowns.stored)
        *earlier, last = levels
        stirred = last.values.copy()
        rough = np.random.default_rng(0).uniform(-2, 2, len(stirred))
        naturals, sizes = (f(stirred, names) for f in (unknowns.natural_sizes, unknowns.largest))
        for name, natural, size in zip(names, naturals, sizes, strict=True):
            least = LEAST_STRAIN if unknowns.every[name].role == "displacement" else 1e-12
            span = unknowns.stored[name]
            stirred[span] += (least * natural + AT_REST * size) * rough[span]
        both = (self._read([*earlier, last._replace(values=v)]) for v in (stirred, last.values))
        return largest(unknowns.comm, list(map(np.subtract, *both)))

    @np.errstate(all="ignore")
    def _read(self, levels: list[Level]) -> list[Array]:
        self.view.show(levels)
        return np.split(np.nan_to_num(self._points.rows(self._evaluate())), self._ends[:-1])
