"""A whole run: set-up, the time loop, and its summary."""

import platform
import time as clock
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc
from mpi4py import MPI
from pyadjoint import no_annotations
from tqdm import tqdm

from modelgen import __version__
from modelgen.case.document import Overrides, Source
from modelgen.case.schema import Case
from modelgen.errors import Interrupted, ModelgenError, ModelWarning, SolveError, noting
from modelgen.results import SUMMARY_FORMAT, read_history
from modelgen.runtime.adapter.compiler import explaining_compiler_errors
from modelgen.runtime.output.accuracy import errors
from modelgen.runtime.output.final_warnings import final_warnings
from modelgen.runtime.output.folder import Folder, Mode
from modelgen.runtime.output.interrupts import interrupts
from modelgen.runtime.output.probes import Probes
from modelgen.runtime.output.recorder import Recorder
from modelgen.runtime.output.resume import as_begun, kept_columns, load_state
from modelgen.runtime.output.units import result_units
from modelgen.runtime.output.view import View
from modelgen.runtime.output.zigzag import ZigzagWatch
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

    @no_annotations
    def field(self, name: str) -> fd.Function:
        """An unknown, `p`, a stress or a flux at the end of the run."""
        if name not in self._view.quantities:
            raise KeyError(f"no field {name!r}; there are {', '.join(self._view.quantities)}")
        return self._view.function(name)

    @property
    def fields(self) -> dict[str, fd.Function]:
        """Every field at the end of the run."""
        return {name: self.field(name) for name in self._view.quantities}


# A run is no part of what a tape records: its assembly and its solves pass Firedrake by.
@no_annotations
def simulate(
    module: ModuleType,
    case: Source,
    output: Path | None = None,
    overrides: Overrides = (),
    mode: Mode = "new",
) -> Result:
    """Solve a case with a generated module. Without `output`, nothing is written."""
    notices: list[str] = []
    with noting(notices), explaining_compiler_errors():
        simulation = Simulation(module, shared_case(case, module.SPEC, overrides), output, mode)
    return simulation.run(notices)


class Simulation:
    """Constructing one checks the case and solves for the initial state; it writes nothing."""

    def __init__(self, module: ModuleType, case: Case, output: Path | None, mode: Mode) -> None:
        self._began = clock.perf_counter()
        self.output, comm = output, MPI.COMM_WORLD
        folder = output and Folder(output, comm, mode)
        self.problem = problem = Problem(module, as_begun(folder, case) if folder else case, comm)
        self.case = case = problem.case
        self.view = View(problem)
        probed = self.view.probed | self.view.probed_too
        self.probes = Probes(problem.domain, case.probes, probed, problem.data.space)
        stored, self._snapshots_kept = load_state(folder, problem) if folder else (None, None)

        count = case.output.fields
        even = np.linspace(0, case.time.end, count + 1).tolist() if count else []
        # Fixed steps keep to their grid, so that asking for pictures changes no result.
        self.march = March(problem, [*case.output.times, *(() if case.time.step else even)], stored)
        self.recorder = folder and Recorder(folder, problem, self.view, [*even, *case.output.times])
        self._references = reference_totals(problem)
        self._counted, self._notices = np.zeros(2, dtype=int), list[str]()
        self._columns = self._all_columns()
        if folder and stored:
            self._columns = kept_columns(folder, self._columns, stored)
        self._rows = [self._row()]
        is_centred = self.march.stepper.scheme != "bdf2" and not problem.solution
        shown = [*even, *case.output.times, case.time.end]
        self._zigzags = ZigzagWatch(self.view, self.march.state, shown) if is_centred else None
        self._timings = {"setup": clock.perf_counter() - self._began, "steps": 0.0, "output": 0.0}

    def run(self, notices: Iterable[str] = ()) -> Result:
        """Step to the end. A failure or an interruption keeps what was computed, and raises.

        The summary's warnings begin with `notices`.
        """
        self._notices += notices
        state, recorder = self.march.state, self.recorder
        kept = f"\nWhat was computed is in {self.output}; --resume goes on from there." * bool(
            recorder
        )
        with ExitStack() as stack:
            stop_requested = stack.enter_context(interrupts(self.problem.comm))
            if recorder:
                stack.enter_context(closing(recorder.folder))
                recorder.start(state, self._rows[0], self._snapshots_kept)
                stack.enter_context(self._marked_as_running(recorder.folder))
            hidden = True if self.problem.comm.rank else None
            bar = tqdm(
                total=self.case.time.end,
                initial=state.time,
                bar_format=PROGRESS,
                disable=hidden,
                leave=False,
            )
            try:
                with bar, noting(self._notices), closing(self.march), explaining_compiler_errors():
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

    @contextmanager
    def _marked_as_running(self, folder: Folder) -> Iterator[None]:
        """Whatever ends the block, the status does not stay so."""
        running = self._summary("running")
        folder.write_summary(running)
        try:
            yield
        except BaseException as error:
            state, cause = self.march.state, f"{type(error).__name__}: {error}"
            status = "interrupted" if isinstance(error, KeyboardInterrupt) else "failed"
            reached = {"steps": state.step, "time": state.time, "warnings": list(self._notices)}
            folder.abandon(running | reached | {"status": status, "message": cause})
            raise

    def _step(self) -> None:
        began = clock.perf_counter()
        self.march.advance()
        solved = clock.perf_counter()
        if self._zigzags:
            self._zigzags.follow(self.march.state, self.march.is_at_jump)
        self._rows.append(self._row())
        if self.recorder:
            self.recorder.record(self.march.state, self._rows[-1])
        self._timings["steps"] += solved - began
        self._timings["output"] += clock.perf_counter() - solved

    def _all_columns(self) -> list[str]:
        """Those of walls and wells, and those that `output.probe` adds, come last."""
        added = {f"{probe}.{name}" for probe in self.case.probes for name in self.view.probed_too}
        sites, state = self.march.stepper.sites, self.march.state
        return [
            *("step", "time", "dt", *state.ledger.row(self._references)),
            *("newton_iterations", "linear_iterations"),
            *sorted(self.probes.columns, key=added.__contains__),
            *sites.inflow_columns,
            *sites.force_columns,
        ]

    def _row(self) -> dict[str, float]:
        state, sites = self.march.state, self.march.stepper.sites
        if self.case.probes:
            self.view.show(state.levels)
        counted, self._counted = self._counted, self.march.iterations
        newton, linear = (self._counted - counted).tolist()
        row = {
            "step": state.step,
            "time": state.time,
            "dt": state.time - state.levels[-2:][0].time,
            **state.ledger.row(self._references),
            "newton_iterations": newton,
            "linear_iterations": linear,
            **self.probes.read(),
            **{name: state.ledger.sums.get(name, 0.0) for name in sites.inflow_columns},
            **(sites.on_walls(state.forces[-1]) if state.forces else {}),
        }
        return {name: row[name] for name in self._columns}

    def _finish(self, status: str, **more: Any) -> dict[str, Any]:
        state = self.march.state
        if status == "completed":
            zigzags = self._zigzags.found(state.levels) if self._zigzags else {}
            with noting(self._notices):
                for sign in final_warnings(self.march, zigzags):
                    warnings.warn(sign, ModelWarning, stacklevel=2)
        self.view.show(state.levels)
        if self.problem.solution and status == "completed":
            more["errors"] = errors(self.problem, self.view.fields, state.time)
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
            "fields": {
                field.name: field.role
                for field in problem.module.SPEC.fields
                if field.role != "wall"
            },
            "units": result_units(
                problem.module.SPEC, self.case, [*self._columns, *self.view.quantities]
            ),
            "warnings": list(self._notices),
            "case": self.case.resolved,
            "preset": self.march.stepper.newton.preset,
            "lumping": state.lumped or self.case.time.at_vertices,
            "ranks": problem.comm.size,
            "dofs": problem.unknowns.space.dim(),
            "steps": state.step,
            "time": state.time,
            "timings": self._timings | {"total": clock.perf_counter() - self._began},
        }
