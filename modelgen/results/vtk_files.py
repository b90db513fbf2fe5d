"""Snapshots in VTK's formats: one .vtu file, or a .pvtu file that lists a piece for each rank."""

from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import meshio
import numpy as np

from modelgen.case.cells import KINDS

# What reading a missing or damaged file raises.
FAULTS = (OSError, ValueError, KeyError, ElementTree.ParseError, meshio.ReadError)
QUADRATIC = {
    "line": "line3",
    "triangle": "triangle6",
    "quad": "quad9",
    "tetra": "tetra10",
    "hexahedron": "hexahedron27",
}
# Pieces have these arrays too, by which they are put together. No field can have such a name.
NODE_KEYS, CELL_NUMBERS = "node key", "cell number"


def write(path: Path, mesh: meshio.Mesh) -> None:
    meshio.vtu.write(path, mesh, compression=None)


def write_index(path: Path, sample: meshio.Mesh, pieces: Iterable[str]) -> None:
    """The .pvtu file of pieces that have the arrays of `sample`."""
    root = Element("VTKFile", type="PUnstructuredGrid", version="0.1")
    grid = SubElement(root, "PUnstructuredGrid", GhostLevel="0")
    cell_data = {name: values[0] for name, values in sample.cell_data.items()}
    sections = {
        "PPoints": {"Points": sample.points},
        "PPointData": sample.point_data,
        "PCellData": cell_data,
    }
    for tag, arrays in sections.items():
        section = SubElement(grid, tag)
        for name, values in arrays.items():
            kind, width = values.dtype.name.capitalize(), str(np.prod(values.shape[1:], dtype=int))
            SubElement(section, "PDataArray", type=kind, Name=name, NumberOfComponents=width)
    for piece in pieces:
        SubElement(grid, "Piece", Source=piece)
    ElementTree.ElementTree(root).write(path, "utf-8", xml_declaration=True)


def read(path: Path | str) -> meshio.Mesh:
    """Pieces are joined into what one rank would have written."""
    if Path(path).suffix != ".pvtu":
        return meshio.vtu.read(path)
    sources = [piece.attrib["Source"] for piece in ElementTree.parse(path).iter("Piece")]
    pieces = [meshio.vtu.read(Path(path).parent / source) for source in sources]
    keys = [piece.point_data.pop(NODE_KEYS) for piece in pieces]
    distinct, nodes = np.unique(np.concatenate(keys), return_index=True)
    order = np.argsort(np.concatenate([piece.cell_data.pop(CELL_NUMBERS)[0] for piece in pieces]))
    cells = np.concatenate([k[piece.cells[0].data] for k, piece in zip(keys, pieces, strict=True)])
    return meshio.Mesh(
        np.concatenate([piece.points for piece in pieces])[nodes],
        {pieces[0].cells[0].type: np.searchsorted(distinct, cells[order])},
        {n: np.concatenate([p.point_data[n] for p in pieces])[nodes] for n in pieces[0].point_data},
        {
            n: [np.concatenate([p.cell_data[n][0] for p in pieces])[order]]
            for n in pieces[0].cell_data
        },
    )


def corners_only(mesh: meshio.Mesh) -> meshio.Mesh:
    """The snapshot on first-order cells."""
    (block,) = mesh.cells
    kind = block.type.rstrip("0123456789")
    cells = block.data[:, : KINDS[kind].corners]
    vertices = slice(cells.max() + 1)
    point_data = {name: values[vertices] for name, values in mesh.point_data.items()}
    return meshio.Mesh(mesh.points[vertices], {kind: cells}, point_data, mesh.cell_data)


# Programs that open every snapshot with meshio.read then work for both kinds.
meshio.register_format("pvtu", [".pvtu"], read, {})
