"""A whole run: the time loop, and what it records."""

import time as clock
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, Literal

import firedrake as fd
import numpy as np
from mpi4py import MPI

from modelgen.case import load_case
from modelgen.case.schema import Case
from modelgen.errors import Interrupted, ModelgenError, SolveError
from modelgen.results import read_history
from modelgen.runtime.accuracy import errors
from modelgen.runtime.ledger import reference_totals
from modelgen.runtime.march import March
from modelgen.runtime.options import choose_preset
from modelgen.runtime.output import Folder, Interrupts, Probes, Progress
from modelgen.runtime.parallel import Array
from modelgen.runtime.problem import Problem
from modelgen.runtime.resume import load_state, save_state
from modelgen.runtime.view import View

Mode = Literal["new", "overwrite", "resume"]


@dataclass(frozen=True)
class Result:
    """A finished run: the history by column, the summary, and the final fields."""

    history: dict[str, Array]
    summary: dict[str, Any]
    view: View

    def field(self, name: str) -> fd.Function:
        """An unknown, `p`, a stress or a flux at the end of the run."""
        if name not in self.view.quantities:
            raise KeyError(f"no field {name!r}; there are {', '.join(self.view.quantities)}")
        return self.view.function(name)

    @property
    def fields(self) -> dict[str, fd.Function]:
        """Every field at the end of the run."""
        return {name: self.field(name) for name in self.view.quantities}


def simulate(
    module: ModuleType,
    case: Path | str | Mapping[str, Any],
    output: Path | None = None,
    overrides: Sequence[str] | Mapping[str, Any] = (),
    mode: Mode = "new",
) -> Result:
    """Solve a case with a generated module. Without `output`, nothing is written."""
    return Simulation(module, load_case(case, module.SPEC, overrides), output, mode).run()


class Simulation:
    """Constructing one checks the case and solves for the initial state; it writes nothing."""

    def __init__(
        self,
        module: ModuleType,
        case: Case,
        output: Path | None = None,
        mode: Mode = "new",
        comm: MPI.Comm = MPI.COMM_WORLD,
    ) -> None:
        self._began = clock.perf_counter()
        self.case, self.output = case, output
        self.folder = None if output is None else Folder(output, comm, mode)
        self.problem = problem = Problem(module, case, comm)
        self.view = View(problem)
        self.probes = Probes(problem.domain, case.probes, self.view.probed)
        resumes = self.folder is not None and mode == "resume"
        stored, self._snapshots = load_state(self.folder, problem) if resumes else (None, 0)
        self._resumed = stored is not None

        even = np.linspace(0, case.time.end, case.output.fields + 1).tolist()
        self._snapshot_times = np.array([*(even if case.output.fields else ()), *case.output.times])
        landings = [*case.output.times, *(even if case.time.step is None else ())]
        self.march = March(problem, landings, stored)
        self._references = reference_totals(problem)
        self._counted, self._recorded = (0, 0), self.march.state.step
        self._rows: list[dict[str, float]] = []
        self._timings = {"setup": clock.perf_counter() - self._began, "steps": 0.0, "output": 0.0}

    def run(self) -> Result:
        """Step to the end. A failure or an interruption keeps what was computed, and raises."""
        try:
            with Interrupts(self.problem.comm) as interrupts:
                self._start()
                try:
                    self._loop(interrupts)
                except ModelgenError as error:
                    self._finish("failed", message=str(error))
                    raise SolveError(f"{error}{self._kept}") from None
                summary = self._finish("completed" if self.march.finished else "interrupted")
        finally:
            self.march.stepper.newton.close()
            if self.folder:
                self.folder.close()
        if not self.march.finished:
            raise Interrupted(f"interrupted at t = {self.march.state.time:g}{self._kept}")
        if self._resumed and self.output:
            return Result(read_history(self.output), summary, self.view)
        history = {name: np.array([row[name] for row in self._rows]) for name in self._rows[0]}
        return Result(history, summary, self.view)

    @property
    def _kept(self) -> str:
        where = f"\nWhat was computed is in {self.output}; --resume goes on from there."
        return where if self.output else ""

    def _start(self) -> None:
        state = self.march.state
        row = self._row()
        if self.folder:
            self.folder.start(list(row), (state.step + 1) * self._resumed, self._snapshots)
            self.folder.write_summary(self._summary("running"))
        if not self._resumed:
            self._record(row, since=-np.inf)

    def _loop(self, interrupts: Interrupts) -> None:
        state = self.march.state
        with Progress(self.case.time.end, self.problem.comm) as progress:
            while not self.march.finished and not interrupts.requested():
                began, before = clock.perf_counter(), state.time
                self.march.advance()
                solved = clock.perf_counter()
                self._record(self._row(), since=before)
                self._timings["steps"] += solved - began
                self._timings["output"] += clock.perf_counter() - solved
                progress.update(state.time, state.step)

    def _row(self) -> dict[str, float]:
        state, newton = self.march.state, self.march.stepper.newton
        if self.case.probes:
            self.view.show(state.levels)
        counted, self._counted = self._counted, (newton.iterations, newton.linear_iterations)
        return {
            "step": state.step,
            "time": state.time,
            "dt": state.time - state.levels[-2:][0].time,
            **state.ledger.row(self._references),
            "newton_iterations": self._counted[0] - counted[0],
            "linear_iterations": self._counted[1] - counted[1],
            **self.probes.read(),
        }

    def _record(self, row: dict[str, float], since: float) -> None:
        self._rows.append(row)
        if self.folder is None:
            return
        state, every = self.march.state, self.case.output.checkpoint_every
        self.folder.write_row(row)
        due = self._snapshot_times - self.march.events.instant
        if np.any((since < due) & (due <= state.time)):
            self.view.show(state.levels)
            self.folder.write_snapshot(state.time, self.view.quantities)
            self._snapshots += 1
        if every and state.step % every == 0:
            save_state(self.folder, self.problem, state, self._snapshots)
        self._recorded = state.step

    def _finish(self, status: str, **more: Any) -> dict[str, Any]:
        state = self.march.state
        self.view.show(state.levels)
        if self.problem.solution and status == "completed":
            more["errors"] = errors(self.problem, self.view.fields, state.time)
        summary = self._summary(status) | more
        if self.folder:
            # After a failed write the files lag the state, and the last checkpoint must stand.
            if self._recorded == state.step:
                save_state(self.folder, self.problem, state, self._snapshots)
            self.folder.write_summary(summary)
        return summary

    def _summary(self, status: str) -> dict[str, Any]:
        problem, state = self.problem, self.march.state
        return {
            "status": status,
            "model": problem.module.SPEC.name,
            "fields": {field.name: field.role for field in problem.module.SPEC.fields},
            "case": self.case.resolved,
            "preset": choose_preset(problem),
            "lumping": state.lumped,
            "ranks": problem.comm.size,
            "dofs": problem.unknowns.space.dim(),
            "steps": state.step,
            "time": state.time,
            "timings": self._timings | {"total": clock.perf_counter() - self._began},
        }
