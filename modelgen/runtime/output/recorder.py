"""Writes a run to its folder as it goes."""

from functools import cached_property
from typing import Any

import numpy as np

from modelgen.runtime.output.folder import Folder
from modelgen.runtime.output.resume import save_state
from modelgen.runtime.output.snapshots import Snapshots
from modelgen.runtime.output.view import View
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.stepping.march import State


class Recorder:
    """A snapshot is taken at the first step that reaches each of `snapshot_times`."""

    def __init__(
        self, folder: Folder, problem: Problem, view: View, snapshot_times: list[float]
    ) -> None:
        self.folder, self.problem, self.view = folder, problem, view
        self._due = np.array(snapshot_times) - 1e-11 * problem.case.time.end
        self._recorded_step = self._saved_step = -1

    def start(self, state: State, row: dict[str, float], snapshots_kept: int | None) -> None:
        """Begin with the initial row, or after a checkpoint that had `snapshots_kept`."""
        if snapshots_kept is None:
            self.folder.start(list(row), rows=0, snapshots=0)
            self.record(state, row)
        else:
            self.folder.start(list(row), state.step + 1, snapshots_kept)

    def record(self, state: State, row: dict[str, float]) -> None:
        self.folder.write_row(row)
        since = state.levels[-2].time if state.step else -np.inf
        if np.any((since < self._due) & (self._due <= state.time)):
            self.view.show(state.levels)
            self.view.flows.update()
            self.folder.write_snapshot(state.time, self._snapshots.take())
        self._recorded_step = state.step
        every = self.problem.case.output.checkpoint_every
        if state.step == 0 or (every and state.step % every == 0):
            self._save(state)

    def finish(self, state: State, summary: dict[str, Any]) -> None:
        # After a failed write the files lag the state, and the last checkpoint must stand.
        if self._saved_step < self._recorded_step == state.step:
            self._save(state)
        self.folder.write_summary(summary)

    def _save(self, state: State) -> None:
        save_state(self.folder, self.problem, state)
        self._saved_step = state.step

    @cached_property
    def _snapshots(self) -> Snapshots:
        quantities = self.view.quantities
        continuous = {
            name: quantities[name] for name in quantities if self.view.is_continuous(name)
        }
        others = {name: value for name, value in quantities.items() if name not in continuous}
        fields = self.problem.unknowns.fields.values()
        quadratic = any(field.continuous and field.degree > 1 for field in fields)
        return Snapshots(self.problem.domain, continuous, others, quadratic)
