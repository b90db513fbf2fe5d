"""Read what a run wrote. Firedrake is not needed."""

import csv
import json
import re
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from modelgen.errors import InputError

if TYPE_CHECKING:
    import meshio

HISTORY, SUMMARY, FIELDS, CHECKPOINT = "history.csv", "summary.json", "fields.pvd", "checkpoint.npz"
SUMMARY_FORMAT = 1
# How a cell starts that a spreadsheet would take for a formula, after any apostrophes of ours.
FORMULA = re.compile(r"'*\s*[=+\-@]")


def header_cell(column: str) -> str:
    """A column's name, behind an apostrophe if a spreadsheet would otherwise evaluate it."""
    return f"'{column}" if FORMULA.match(column) else column


def read_history(folder: Path | str) -> dict[str, NDArray[np.float64]]:
    """The history by column. A last row that was cut off mid-line is left out."""
    path = Path(folder) / HISTORY
    try:
        header, *rows = csv.reader(path.read_text("utf-8-sig").split("\n")[:-1])
        header = [cell.removeprefix("'") if FORMULA.match(cell) else cell for cell in header]
        return dict(
            zip(header, np.array(rows, dtype=float).reshape(-1, len(header)).T, strict=True)
        )
    except (OSError, ValueError) as error:
        raise _unreadable(path, error) from None


def read_summary(folder: Path | str) -> dict[str, Any]:
    """The summary, with the resolved case."""
    path = Path(folder) / SUMMARY
    try:
        summary: dict[str, Any] = json.loads(path.read_text("utf-8"))
    except (OSError, ValueError) as error:
        raise _unreadable(path, error) from None
    if summary.get("format") != SUMMARY_FORMAT:
        raise InputError(f"{path} has format {summary.get('format')}; upgrade modelgen to read it")
    return summary


def read_snapshots(folder: Path | str) -> list[tuple[float, Path]]:
    """The time and the file of each snapshot; `read_snapshot` and ParaView read the files."""
    path = Path(folder) / FIELDS
    try:
        entries = ElementTree.parse(path).iter("DataSet") if path.exists() else ()
    except (OSError, ElementTree.ParseError) as error:
        raise _unreadable(path, error) from None
    found = [(float(e.attrib["timestep"]), Path(folder) / e.attrib["file"]) for e in entries]
    if any(file.suffix == ".pvtu" for _, file in found):
        import_module("modelgen.results.vtk_files")  # It teaches meshio this format.
    return found


def read_snapshot(path: Path | str, linear: bool = False) -> "meshio.Mesh":
    """One snapshot, whole, whatever the number of ranks that wrote it.

    The mesh's vertices come first, in its order. Cells are of second order where a field is
    quadratic; `linear` leaves only their corners, and the values there.
    """
    from modelgen.results import vtk_files

    try:
        mesh = vtk_files.read(Path(path))
    except vtk_files.FAULTS as error:
        raise _unreadable(Path(path), error) from None
    return vtk_files.corners_only(mesh) if linear else mesh


def _unreadable(path: Path, error: Exception) -> InputError:
    return InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}")
