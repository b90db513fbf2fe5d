"""VTK's unstructured grids, by meshio. Arrays of whole numbers on the cells make the groups."""

import contextlib
import io
import re
from pathlib import Path

import meshio
import numpy as np

from modelgen.case.cells import KINDS, Indices
from modelgen.case.meshfiles.contents import Contents, library_errors

# An array with more or larger values than these numbers the cells, or is a measurement.
MOST_GROUPS, LARGEST_TAG = 10_000, 1e9
# Arrays whose numbers name groups on their own, even beside other arrays.
MATERIAL_ARRAYS = ("gmsh:physical", "MaterialIDs", "CellEntityIds")


def read(path: Path, data: bytes) -> Contents:
    reader = meshio.vtu if path.suffix.lower() == ".vtu" else meshio.vtk
    # meshio prints a warning, and goes on, where it does not know a kind of cell.
    with library_errors("VTK"), contextlib.redirect_stderr(io.StringIO()):
        mesh = reader.read(str(path))
    contents = Contents(np.asarray(mesh.points, dtype=float))
    add_mesh(contents, mesh)
    counts = re.findall(rb"""NumberOfCells=["'] *(\d+)|\nCELL_TYPES (\d+)""", data)
    if counts and contents.count != sum(int(xml or legacy) for xml, legacy in counts):
        raise ValueError(
            "it has several pieces, or kinds of cells that cannot be read, such as voxels; in "
            "ParaView, apply Clean to Grid and Tetrahedralize"
        )
    add_tagged_sets(contents, mesh.field_data)
    return contents


def add_mesh(contents: Contents, mesh: meshio.Mesh) -> None:
    """Add the cells and the data of a mesh that has the same points."""
    for index, block in enumerate(mesh.cells):
        elements = contents.add_block(*_corners_first(block))
        for name, values in mesh.cell_data.items() if len(elements) else ():
            contents.add_cell_data(name, elements, values[index])
    for name, values in mesh.point_data.items():
        contents.point_data[name] = np.asarray(values, dtype=float).reshape(len(mesh.points), -1)


def add_tagged_sets(contents: Contents, titles: dict[str, np.ndarray]) -> None:
    """The cells where the array `layer` is 3 are "layer_3", and "3" if no other array competes."""
    tags = {name: data[:, 0] for name, data in contents.cell_data.items() if _holds_tags(data)}
    main = next((name for name in MATERIAL_ARRAYS if name in tags), None)
    main = main or (next(iter(tags)) if len(tags) == 1 else None)
    for name, values in tags.items():
        order = np.argsort(values, kind="stable")[: np.isfinite(values).sum()]
        numbers, starts = np.unique(values[order].astype(int), return_index=True)
        for number, members in zip(numbers, np.split(order, starts[1:]), strict=True):
            contents.add_set(members, f"{name}_{number}", str(number) * (name == main))
    for title, meaning in titles.items() if main == "gmsh:physical" else ():
        for _, _, elements in contents.numbered_blocks(meaning[-1]) if len(meaning) == 2 else ():
            contents.add_set(elements[tags["gmsh:physical"][elements] == meaning[0]], title)


def _holds_tags(data: np.ndarray) -> bool:
    values = np.unique(data[np.isfinite(data)])
    whole = (values == np.round(values)).all() and (np.abs(values) < LARGEST_TAG).all()
    return bool(data.shape[1] == 1 and 0 < len(values) <= MOST_GROUPS and whole)


def _corners_first(block: meshio.CellBlock) -> tuple[str, Indices]:
    if block.type == "pixel":
        return "quad", block.data[:, [0, 1, 3, 2]]
    name = block.type.lower().removeprefix("vtk_lagrange_").replace("curve", "line")
    kind = next((kind for kind in KINDS if name.startswith(kind)), None)
    if kind is None:
        raise ValueError(f"it has cells of the kind {block.type}, which is not supported")
    return kind, block.data
