"""A whole run: set-up, the time loop, and its summary."""

import platform
import time as clock
import warnings
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc
from mpi4py import MPI
from tqdm import tqdm

from modelgen import __version__
from modelgen.case.document import Overrides, Source
from modelgen.case.schema import Case
from modelgen.errors import Interrupted, ModelgenError, ModelWarning, SolveError
from modelgen.results import SUMMARY_FORMAT, read_history
from modelgen.runtime.output.accuracy import errors
from modelgen.runtime.output.doubts import doubts
from modelgen.runtime.output.folder import Folder, Mode
from modelgen.runtime.output.interrupts import interrupts
from modelgen.runtime.output.probes import Probes
from modelgen.runtime.output.recorder import Recorder
from modelgen.runtime.output.resume import load_state
from modelgen.runtime.output.view import View
from modelgen.runtime.parallel import Array
from modelgen.runtime.setup.problem import Problem
from modelgen.runtime.setup.sharing import shared_case
from modelgen.runtime.stepping.ledger import reference_totals
from modelgen.runtime.stepping.march import March

PROGRESS = "{percentage:3.0f}%|{bar}| t = {n:.4g} of {total:.4g} [{elapsed}<{remaining}]"


@dataclass(frozen=True)
class Result:
    """A finished run: the history by column, the summary, and the final fields."""

    history: dict[str, Array]
    summary: dict[str, Any]
    _view: View

    def field(self, name: str) -> fd.Function:
        """An unknown, `p`, a stress or a flux at the end of the run."""
        if name not in self._view.quantities:
            raise KeyError(f"no field {name!r}; there are {', '.join(self._view.quantities)}")
        return self._view.function(name)

    @property
    def fields(self) -> dict[str, fd.Function]:
        """Every field at the end of the run."""
        return {name: self.field(name) for name in self._view.quantities}


def simulate(
    module: ModuleType,
    case: Source,
    output: Path | None = None,
    overrides: Overrides = (),
    mode: Mode = "new",
) -> Result:
    """Solve a case with a generated module. Without `output`, nothing is written."""
    return Simulation(module, shared_case(case, module.SPEC, overrides), output, mode).run()


class Simulation:
    """Constructing one checks the case and solves for the initial state; it writes nothing."""

    def __init__(self, module: ModuleType, case: Case, output: Path | None, mode: Mode) -> None:
        self._began = clock.perf_counter()
        self.output, comm = output, MPI.COMM_WORLD
        folder = output and Folder(output, comm, mode)
        self.problem = problem = Problem(module, case, comm)
        self.case = case = problem.case
        self.view = View(problem)
        self.probes = Probes(problem.domain, case.probes, self.view.probed)
        stored, self._snapshots_kept = load_state(folder, problem) if folder else (None, None)

        count = case.output.fields
        even = np.linspace(0, case.time.end, count + 1).tolist() if count else []
        # Fixed steps keep to their grid, so that asking for pictures changes no result.
        self.march = March(problem, [*case.output.times, *(() if case.time.step else even)], stored)
        self.recorder = folder and Recorder(folder, problem, self.view, [*even, *case.output.times])
        self._references = reference_totals(problem)
        self._counted = (0, 0)
        self._rows = [self._row()]
        self._timings = {"setup": clock.perf_counter() - self._began, "steps": 0.0, "output": 0.0}

    def run(self) -> Result:
        """Step to the end. A failure or an interruption keeps what was computed, and raises."""
        state, recorder = self.march.state, self.recorder
        kept = f"\nWhat was computed is in {self.output}; --resume goes on from there." * bool(
            recorder
        )
        with ExitStack() as stack:
            stack.enter_context(closing(self.march.stepper.newton))
            stop_requested = stack.enter_context(interrupts(self.problem.comm))
            if recorder:
                stack.enter_context(closing(recorder.folder))
                recorder.start(state, self._rows[0], self._snapshots_kept)
                recorder.folder.write_summary(self._summary("running"))
            hidden = True if self.problem.comm.rank else None
            bar = tqdm(
                total=self.case.time.end,
                initial=state.time,
                bar_format=PROGRESS,
                disable=hidden,
                leave=False,
            )
            try:
                with bar:
                    while not self.march.finished and not stop_requested():
                        self._step()
                        bar.update(state.time - bar.n)
            except ModelgenError as error:
                # If the disk is full this fails too, and the first error is the one to report.
                with suppress(SolveError):
                    self._finish("failed", message=str(error))
                raise SolveError(f"{error}{kept}") from None
            summary = self._finish("completed" if self.march.finished else "interrupted")
        if not self.march.finished:
            raise Interrupted(f"interrupted at t = {state.time:g}{kept}")
        if self.output and self._snapshots_kept is not None:
            return Result(read_history(self.output), summary, self.view)
        history = {name: np.array([row[name] for row in self._rows]) for name in self._rows[0]}
        return Result(history, summary, self.view)

    def _step(self) -> None:
        began = clock.perf_counter()
        self.march.advance()
        solved = clock.perf_counter()
        self._rows.append(self._row())
        if self.recorder:
            self.recorder.record(self.march.state, self._rows[-1])
        self._timings["steps"] += solved - began
        self._timings["output"] += clock.perf_counter() - solved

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

    def _finish(self, status: str, **more: Any) -> dict[str, Any]:
        state = self.march.state
        self.view.show(state.levels)
        if self.problem.solution and status == "completed":
            more["errors"] = errors(self.problem, self.view.fields, state.time)
        more["warnings"] = doubts(self.march) if status == "completed" else []
        for doubt in more["warnings"]:
            warnings.warn(doubt, ModelWarning, stacklevel=2)
        summary = self._summary(status) | more
        if self.recorder:
            self.recorder.finish(state, summary)
        return summary

    def _summary(self, status: str) -> dict[str, Any]:
        problem, state = self.problem, self.march.state
        return {
            "format": SUMMARY_FORMAT,
            "status": status,
            "versions": {
                "modelgen": __version__,
                "firedrake": version("firedrake"),
                "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
                "python": platform.python_version(),
            },
            "model": problem.module.SPEC.name,
            "fields": {field.name: field.role for field in problem.module.SPEC.fields},
            "case": self.case.resolved,
            "preset": self.march.stepper.newton.preset,
            "lumping": state.lumped,
            "ranks": problem.comm.size,
            "dofs": problem.unknowns.space.dim(),
            "steps": state.step,
            "time": state.time,
            "timings": self._timings | {"total": clock.perf_counter() - self._began},
        }
