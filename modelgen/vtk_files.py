"""Snapshots in VTK's formats."""

from pathlib import Path
from xml.etree import ElementTree

import meshio

# What reading a missing or damaged file raises.
FAULTS = (OSError, ValueError, KeyError, ElementTree.ParseError, meshio.ReadError)
# The first-order cell within each second-order one, and its number of corners.
LINEAR = {
    "line3": ("line", 2),
    "triangle6": ("triangle", 3),
    "quad9": ("quad", 4),
    "tetra10": ("tetra", 4),
    "hexahedron27": ("hexahedron", 8),
}


def read(path: Path) -> meshio.Mesh:
    return meshio.vtu.read(path)


def corners_only(mesh: meshio.Mesh) -> meshio.Mesh:
    """The snapshot on first-order cells."""
    (block,) = mesh.cells
    if block.type not in LINEAR:
        return mesh
    kind, corners = LINEAR[block.type]
    cells = block.data[:, :corners]
    vertices = slice(cells.max() + 1)
    point_data = {name: values[vertices] for name, values in mesh.point_data.items()}
    return meshio.Mesh(mesh.points[vertices], {kind: cells}, point_data, mesh.cell_data)
