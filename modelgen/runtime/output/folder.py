"""The folder of a run's results. The first rank writes all but the pieces of snapshots."""

import csv
import fcntl
import io
import json
import os
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, TypeVar

import meshio
import numpy as np
from mpi4py import MPI

from modelgen.errors import InputError, ModelgenError, SolveError
from modelgen.results import (
    CHECKPOINT,
    FIELDS,
    HISTORY,
    SUMMARY,
    header_cell,
    read_snapshots,
    vtk_files,
)

Mode = Literal["new", "overwrite", "resume"]
T = TypeVar("T")
SNAPSHOT = re.compile(r"(fields_\d+)(_\d+)?\.p?vtu")


class Folder:
    """Constructing one only checks that nothing would be lost; `start` is the first to write."""

    def __init__(self, path: Path, comm: MPI.Comm, mode: Mode) -> None:
        self.path, self.comm, self.mode = path, comm, mode
        self.snapshots: list[tuple[float, Path]] = []
        self._lock: int | None = None
        self._status: str | None = None
        self.on_first_rank(self._check, InputError)

    def on_first_rank(
        self, action: Callable[[], T], failure: type[ModelgenError] = SolveError
    ) -> T | None:
        """Run `action` there, and raise whatever error it has on every rank."""
        return self._on_ranks(action if self.comm.rank == 0 else lambda: None, failure)

    def _on_ranks(self, action: Callable[[], T | None], failure: type[ModelgenError]) -> T | None:
        result = error = None
        try:
            result = action()
        except OSError as cause:
            error = failure(f"cannot write to {self.path}: {cause.strerror or cause}")
        except ModelgenError as cause:
            error = cause
        if self.comm.allreduce(error is not None):
            raise next(filter(None, self.comm.allgather(error)))
        return result

    def start(self, columns: list[str], rows: int, snapshots: int) -> None:
        """Begin afresh, or cut the results back to the `rows` and `snapshots` of a checkpoint."""

        def action() -> None:
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(self.path, os.O_RDONLY)
            try:
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"{self.path}: another run is writing here") from None
            except OSError:
                pass  # Some network file systems have no locks.
            self._check()
            if rows:
                self._cut_history(rows)
                self.snapshots = read_snapshots(self.path)[:snapshots] if snapshots else []
            else:
                for name in (CHECKPOINT, SUMMARY, FIELDS):
                    (self.path / name).unlink(missing_ok=True)
                (self.path / HISTORY).write_bytes(_line(map(header_cell, columns)))
            kept = {file.stem for _, file in self.snapshots}
            for file in self.path.glob("fields/*"):
                if (ours := SNAPSHOT.fullmatch(file.name)) and ours[1] not in kept:
                    file.unlink()
            self._write_index()

        self.on_first_rank(action, InputError)

    def write_row(self, row: Mapping[str, float]) -> None:
        def action() -> None:
            with open(self.path / HISTORY, "ab") as file:
                end = file.tell()
                try:
                    file.write(_line(row.values()))
                    file.flush()
                except OSError:
                    os.truncate(self.path / HISTORY, end)
                    raise

        self.on_first_rank(action)

    def write_snapshot(self, time: float, fields: meshio.Mesh) -> None:
        """Each rank gives the fields in its own cells. The index comes last, once all are there."""
        comm, folder = self.comm, self.path / "fields"
        stem = f"fields_{comm.bcast(len(self.snapshots)):05}"
        name = f"{stem}_{comm.rank}.vtu" if comm.size > 1 else f"{stem}.vtu"
        pieces = comm.gather(name if len(fields.points) else None)

        def write_piece() -> None:
            folder.mkdir(exist_ok=True)
            if len(fields.points):
                _atomically(folder / name, lambda part: vtk_files.write(part, fields))

        def write_indices() -> None:
            file = folder / (f"{stem}.pvtu" if comm.size > 1 else name)
            if comm.size > 1:
                sources = filter(None, pieces or ())
                _atomically(file, lambda part: vtk_files.write_index(part, fields, sources))
            self.snapshots.append((time, file))
            self._write_index()

        self._on_ranks(write_piece, SolveError)
        self.on_first_rank(write_indices)

    def write_summary(self, summary: Mapping[str, Any]) -> None:
        self.on_first_rank(
            lambda: _atomically(
                self.path / SUMMARY, lambda p: p.write_text(_json(summary), "utf-8")
            )
        )
        self._status = summary["status"]

    def abandon(self, summary: Mapping[str, Any]) -> None:
        """Replace a summary that says "running". No other rank is awaited: it may not come."""
        if self._status != "running":
            return
        file, part = self.path / SUMMARY, self.path / f".{SUMMARY}.{self.comm.rank}"
        with suppress(OSError):
            try:
                part.write_text(_json(summary), "utf-8")
                part.replace(file)
            except OSError:
                # A full disk still has the room that the old summary takes.
                part.unlink(missing_ok=True)
                file.write_text(_json(summary), "utf-8")

    def write_checkpoint(self, arrays: Mapping[str, Any]) -> None:
        def save(part: Path) -> None:
            with open(part, "wb") as file:
                np.savez(file, **arrays)

        def action() -> None:
            # A checkpoint must never be ahead of the history on disk.
            _sync(self.path / HISTORY)
            _atomically(self.path / CHECKPOINT, save)

        self.on_first_rank(action)

    def close(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def _check(self) -> None:
        if any(part.exists() and not part.is_dir() for part in (self.path, *self.path.parents)):
            raise InputError(f"{self.path}: the output must be a folder, but a file is in its way")
        found = [
            name for name in (HISTORY, SUMMARY, FIELDS, CHECKPOINT) if (self.path / name).exists()
        ]
        if found and self.mode == "new":
            raise InputError(
                f"{self.path} already holds results; give --overwrite to replace them, "
                "--resume to go on from them, or another folder with -o"
            )
        orphaned = self.mode == "resume" and HISTORY in found and CHECKPOINT not in found
        if orphaned and (self.path / HISTORY).read_bytes().count(b"\n") > 2:
            raise InputError(
                f"{self.path} has results but no {CHECKPOINT}; start afresh with --overwrite"
            )

    def _cut_history(self, rows: int) -> None:
        history = self.path / HISTORY
        lines = history.read_bytes().splitlines(keepends=True) if history.exists() else []
        if len(lines) <= rows or not lines[rows].endswith(b"\n"):
            raise InputError(
                f"{history} has lost rows that its checkpoint had, so the run cannot go on"
            )
        os.truncate(history, sum(map(len, lines[: rows + 1])))

    def _write_index(self) -> None:
        if not self.snapshots:
            (self.path / FIELDS).unlink(missing_ok=True)
            return
        entries = [
            f'<DataSet timestep="{t!r}" file="fields/{file.name}"/>' for t, file in self.snapshots
        ]
        opening = [
            '<?xml version="1.0"?>',
            '<VTKFile type="Collection" version="0.1">',
            "<Collection>",
        ]
        text = "\n".join([*opening, *entries, "</Collection>", "</VTKFile>", ""])
        _atomically(self.path / FIELDS, lambda part: part.write_text(text))


def _json(summary: Mapping[str, Any]) -> str:
    return json.dumps(summary, indent=2, ensure_ascii=False) + "\n"


def _line(cells: Iterable[Any]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue().encode()


def _sync(path: Path) -> None:
    with open(path, "rb") as file:
        os.fsync(file.fileno())


def _atomically(path: Path, write: Callable[[Path], Any]) -> None:
    """Whatever happens, `path` is afterwards either as it was or complete."""
    part = path.with_name(f".{path.name}.part")
    try:
        write(part)
        _sync(part)
        part.replace(path)
    finally:
        part.unlink(missing_ok=True)
