"""Run the build in a cache folder: one at a time, with a log, and resuming where it stopped."""

import fcntl
import os
import shlex
import subprocess
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import click

from modelgen.errors import ModelgenError
from modelgen.install import recipe, system
from modelgen.install.recipe import Step

_SECONDS_BETWEEN_REPORTS = 30
# These would send the build to another PETSc, HDF5 or Python environment.
_MISLEADING_VARIABLES = ("PETSC_", "HDF5_", "PYTHONPATH", "PIP_USER", "PIP_TARGET", "PIP_PREFIX")


def cache_directory() -> Path:
    """Return the folder that holds the builds of Firedrake."""
    if chosen := os.environ.get("MODELGEN_CACHE_DIR"):
        return Path(chosen).expanduser().resolve()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").resolve() / "modelgen"


class Build:
    """One build of Firedrake, finished or not. It holds no copy of modelgen."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder or cache_directory() / recipe.build_name()
        self.venv = self.folder / "venv"
        self.python = self.venv / "bin" / "python"
        self.log = self.folder / "build.log"

    def is_finished(self) -> bool:
        """Tell whether every step of the recipe has succeeded."""
        return all(self._stamp(step).exists() for step in recipe.build_steps(self.venv))

    def complete(self) -> None:
        """Install the missing system packages, and run the steps that have not yet succeeded."""
        system.require_debian()
        if any(character.isspace() for character in str(self.folder)):
            raise ModelgenError(
                f"PETSc cannot be built in a path with a space in it: {self.folder}. "
                "Set MODELGEN_CACHE_DIR to another folder."
            )
        if not self.is_finished():
            click.echo(
                f"Building Firedrake {recipe.FIREDRAKE_VERSION}: about 15 minutes on two cores.\n"
                f"It is safe to interrupt and run again. Log: {self.log}"
            )
        with self.locked() as lock:
            if missing := system.missing_packages(recipe.debian_packages()):
                self._run(system.package_step(missing), "[system]", lock)
            self.run_steps(recipe.build_steps(self.venv), lock)

    @contextmanager
    def locked(self) -> Iterator[IO[str]]:
        """Wait for any other installer that works in this folder, then keep others out."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / "lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                click.echo("Another installer is at work on this build. Waiting for it.")
                fcntl.flock(lock, fcntl.LOCK_EX)
            yield lock

    def run_steps(self, steps: list[Step], lock: IO[str]) -> None:
        """Run each step that has not succeeded before."""
        groups: list[list[tuple[Step, str]]] = []
        for number, step in enumerate(steps, start=1):
            if not (step.alongside and groups):
                groups.append([])
            groups[-1].append((step, f"[{number}/{len(steps)}]"))
        for first, *others in groups:
            with ThreadPoolExecutor() as pool:
                running = [pool.submit(self._run_once, *other, lock) for other in others]
                self._run_once(*first, lock)
                for future in running:
                    future.result()

    def _run_once(self, step: Step, label: str, lock: IO[str]) -> None:
        if self._stamp(step).exists():
            click.echo(f"{label} {step.title}: already done")
            return
        self._run(step, label, lock)
        self._stamp(step).parent.mkdir(parents=True, exist_ok=True)
        self._stamp(step).touch()

    def _stamp(self, step: Step) -> Path:
        # Inside the environment, so that deleting the environment forgets the steps too.
        return self.venv / "finished-steps" / step.title.lower().replace(" ", "-")

    def _run(self, step: Step, label: str, lock: IO[str]) -> None:
        click.echo(f"{label} {step.title}")
        # In one log, the last lines before a failure could be those of the other step.
        file = self.folder / f"{self._stamp(step).name}.log" if step.alongside else self.log
        started = time.monotonic()
        for command in step.commands:
            with file.open("a", encoding="utf-8") as log:
                print(f"\n{time.ctime()}: {shlex.join(command)}", file=log, flush=True)
                process = subprocess.Popen(
                    command,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=subprocess.STDOUT,
                    cwd=self.folder,
                    env=self._environment() | step.environment,
                    pass_fds=[lock.fileno()],  # a compiler that outlives us keeps the lock
                )
            if _wait(process, started) != 0:
                tail = file.read_text(encoding="utf-8", errors="replace").splitlines()[-20:]
                raise ModelgenError(
                    "\n  ".join([f"{step.title} failed. The end of {file}:", *tail])
                    + "\nMend the cause and run the command again: finished steps are kept."
                )

    def _environment(self) -> dict[str, str]:
        kept = {k: v for k, v in os.environ.items() if not k.startswith(_MISLEADING_VARIABLES)}
        return kept | {
            "PATH": f"{self.python.parent}{os.pathsep}{kept.get('PATH', os.defpath)}",
            "VIRTUAL_ENV": str(self.venv),
            "OMPI_ALLOW_RUN_AS_ROOT": "1",  # PETSc's configuration starts MPI programs
            "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        }


def _wait(process: subprocess.Popen[bytes], started: float) -> int:
    while True:
        try:
            return process.wait(_SECONDS_BETWEEN_REPORTS)
        except subprocess.TimeoutExpired:
            minutes, seconds = divmod(int(time.monotonic() - started), 60)
            click.echo(f"      still working, {minutes}:{seconds:02} so far")
