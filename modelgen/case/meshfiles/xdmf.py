"""XDMF. meshio reads one grid to a file, and FEniCS writes one more for each set of tags."""

from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import meshio
import numpy as np
from meshio.xdmf.main import XdmfReader

from modelgen.case.meshfiles.contents import Contents, library_errors
from modelgen.case.meshfiles.vtk import add_mesh, add_tagged_sets


def read(path: Path, data: bytes) -> Contents:
    with library_errors("XDMF"):
        root = ElementTree.fromstring(data)
        grids = [grid for grid in root.iter("Grid") if grid.find("Topology") is not None]
        geometry = next(root.iter("Geometry"))
        meshes = [_mesh(path, grid, geometry) for grid in grids]
        contents = Contents(np.asarray(meshes[0].points, dtype=float))
        sets = [[_set(path, found) for found in grid.findall("Set")] for grid in grids]
    for mesh, own_sets in zip(meshes, sets, strict=True):
        if not np.array_equal(mesh.points, meshes[0].points):
            raise ValueError("its grids have different points; save one mesh to a file")
        first = contents.count
        add_mesh(contents, mesh)
        for name, kind, members in own_sets:
            if kind == "Node":
                contents.node_sets[name] = members
            elif kind == "Cell" and np.isin(first + members, range(first, contents.count)).all():
                contents.add_set(first + members, name)
            else:
                contents.note(f"its set {name} is left out, since it lists neither nodes nor cells")
    if len(list(root.iter("Time"))) > 1:
        contents.cell_data.clear()
        contents.point_data.clear()
        contents.note("its values are left out, since it has several times")
    add_tagged_sets(contents, meshes[0].field_data)
    return contents


def _mesh(path: Path, grid: Element, geometry: Element) -> meshio.Mesh:
    """One grid, as meshio reads it from a file of its own."""
    root = Element("Xdmf")
    alone = ElementTree.SubElement(ElementTree.SubElement(root, "Domain"), "Grid")
    alone.extend([*grid.findall("Topology"), *(grid.findall("Geometry") or [geometry])])
    alone.extend(grid.findall("Attribute"))
    alone.extend(note for note in grid.findall("Information") if "<map" in (note.text or ""))
    for topology in alone.findall("Topology"):
        # FEniCS writes "triangle" or "Triangle", and "PolyLine" for "Polyline".
        kind = topology.attrib.pop("Type", "") or topology.attrib["TopologyType"]
        topology.set("TopologyType", kind.capitalize())
    for attribute in alone.findall("Attribute"):
        attribute.attrib.setdefault("Center", "Node")
    return XdmfReader(path).read_xdmf3(root)


def _set(path: Path, found: Element) -> tuple[str, str, np.ndarray]:
    members = XdmfReader(path)._read_data_item(found[0]).ravel().astype(np.int64)
    return found.attrib["Name"], found.get("SetType") or found.attrib.get("Type", "Node"), members
