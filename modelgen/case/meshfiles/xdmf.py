"""XDMF, as meshio, FEniCS and OpenGeoSys write it. FEniCS has one more grid for each set of tags.

meshio reads one grid to a file, and neither parts of arrays nor their byte order.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from modelgen.case.cells import Indices, Points
from modelgen.case.limits import library_errors
from modelgen.case.meshfiles.contents import Contents
from modelgen.case.meshfiles.tags import add_tagged_sets
from modelgen.case.meshfiles.xdmf_data import DataItems

# Each topology's name, its number in a mixed one, its kind, and its nodes unless it says them.
TOPOLOGIES = (
    ("polyvertex", 1, "vertex", 0),
    ("polyline", 2, "line", 0),
    ("edge_?3", 34, "line", 3),
    ("triangle", 4, "triangle", 3),
    ("tri(angle)?_?6", 36, "triangle", 6),
    ("quadrilateral", 5, "quad", 4),
    ("quad(rilateral)?_?8", 37, "quad", 8),
    ("quad(rilateral)?_?9", 35, "quad", 9),
    ("tetrahedron", 6, "tetra", 4),
    ("tet(rahedron)?_?10", 38, "tetra", 10),
    ("pyramid", 7, "pyramid", 5),
    ("pyramid_?13", 39, "pyramid", 13),
    ("wedge", 8, "wedge", 6),
    ("wedge_?15", 40, "wedge", 15),
    ("wedge_?18", 41, "wedge", 18),
    ("hexahedron", 9, "hexahedron", 8),
    ("hex(ahedron)?_?20", 48, "hexahedron", 20),
    ("hex(ahedron)?_?24", 49, "hexahedron", 24),
    ("hex(ahedron)?_?27", 50, "hexahedron", 27),
)
BY_NUMBER = {number: (kind, nodes) for _, number, kind, nodes in TOPOLOGIES}


def read(path: Path, data: bytes) -> Contents:
    with library_errors("XDMF"):
        root = ElementTree.fromstring(data)
    series = [g for g in root.iter("Grid") if g.get("CollectionType", "").lower() == "temporal"]
    later = {grid for g in series for step in g.findall("Grid")[1:] for grid in step.iter("Grid")}
    grids = [g for g in root.iter("Grid") if g.find("Topology") is not None and g not in later]
    if not grids or (geometry := root.find(".//Geometry")) is None:
        raise ValueError("it has no grid with a Topology and a Geometry")
    items = DataItems(path, root)
    contents, changing = Contents(_points(items, geometry)), _changing(root, later)
    for grid in grids:
        for own in (found for found in grid.findall("Geometry") if found is not geometry):
            if not np.array_equal(_points(items, own), contents.points):
                raise ValueError("its grids have different points; save one mesh to a file")
        first = contents.count
        for kind, nodes in _blocks(items, grid.findall("Topology")[0]):
            contents.add_block(kind, nodes)
        _add_data(contents, items, grid, np.arange(first, contents.count), changing)
    if changing:
        contents.note("its values that change in time are left out")
    add_tagged_sets(contents, _titles(root))
    # A grid of results takes the first one's cells by reference.
    for grid in root.iter("Grid"):
        if (
            len(grids) == 1
            and grid not in later
            and grid is not grids[0]
            and grid.find("{*}include") is not None
        ):
            with suppress(ValueError):
                _add_data(contents, items, grid, np.arange(contents.count), changing)
    return contents


def _type(element: Element, default: str) -> str:
    return (element.get(f"{element.tag}Type") or element.get("Type") or default).lower()


def _points(items: DataItems, geometry: Element) -> Points:
    kind, parts = _type(geometry, "xyz"), [items.read(i) for i in geometry.findall("DataItem")]
    if kind in ("x_y", "x_y_z"):
        return np.array([part.ravel() for part in parts], dtype=float).T
    if kind not in ("x", "xy", "xyz"):
        raise ValueError(f"its geometry is {kind.upper()}, which is not supported")
    return np.array(parts[0] if parts[0].ndim == 2 else parts[0].reshape(-1, len(kind)), float)


def _blocks(items: DataItems, topology: Element) -> Iterator[tuple[str, Indices]]:
    name, base = _type(topology, ""), int(topology.get("BaseOffset", 0))
    known = [(kind, nodes) for form, _, kind, nodes in TOPOLOGIES if re.fullmatch(form, name)]
    if "Order" in topology.attrib or not (known or name == "mixed"):
        what = "an Order of its own" if "Order" in topology.attrib else f"the type {name}"
        raise ValueError(f"its topology has {what}, which is not supported")
    numbers = items.read(topology.findall("DataItem")[0]).astype(np.int64)
    if name == "mixed":
        for (kind, _), run in groupby(
            _mixed(numbers.ravel().tolist()), lambda c: (c[0], len(c[1]))
        ):
            yield kind, np.array([nodes for _, nodes in run]) - base
        return
    ((kind, nodes),) = known
    nodes = nodes or int(topology.get("NodesPerElement", 1 + (kind == "line")))
    yield kind, (numbers if numbers.ndim == 2 else numbers.reshape(-1, nodes)) - base


def _mixed(numbers: list[int]) -> Iterator[tuple[str, list[int]]]:
    at = 0
    while at < len(numbers):
        if numbers[at] not in BY_NUMBER:
            raise ValueError(f"it has cells of XDMF's type {numbers[at]}, which is not supported")
        kind, nodes = BY_NUMBER[numbers[at]]
        at, nodes = (at + 1, nodes) if nodes else (at + 2, numbers[at + 1])
        if not 0 < nodes <= len(numbers) - at:
            raise ValueError("its topology is cut short")
        yield kind, numbers[at : (at := at + nodes)]


def _changing(root: Element, later: set[Element]) -> set[str | None]:
    """The attributes that are not the same array at every time."""
    sources: dict[str | None, set[str]] = {}
    for found in root.iter("Attribute"):
        sources.setdefault(found.get("Name"), set()).add("".join(found.itertext()).strip())
    timed = {found.get("Name") for grid in later for found in grid.findall("Attribute")}
    return {name for name in timed if len(sources[name]) > 1}


def _add_data(
    contents: Contents, items: DataItems, grid: Element, cells: Indices, left_out: set[str | None]
) -> None:
    for found in grid.findall("Attribute"):
        name, centre = found.attrib["Name"], found.get("Center", "Node").lower()
        if name in left_out or centre not in ("cell", "node") or found.get("ItemType"):
            continue
        values = np.array(items.read(found.findall("DataItem")[0]), dtype=float)
        if centre == "node":
            contents.point_data[name] = values.reshape(len(contents.points), -1)
        elif len(cells):
            contents.add_cell_data(name, cells, values)
    for found in grid.findall("Set"):
        name, kind = found.attrib["Name"], _type(found, "node")
        members = items.read(found[0]).ravel().astype(np.int64)
        if kind == "node":
            contents.node_sets[name] = members
        elif kind == "cell" and ((members >= 0) & (members < len(cells))).all():
            contents.add_set(cells[members], name)
        else:
            contents.note(f"its set {name} is left out, since it lists neither nodes nor cells")


def _titles(root: Element) -> dict[str, Indices]:
    """The names of Gmsh's groups, each with its number and dimension, as meshio keeps them."""
    text = "".join(note.text or "" for note in root.iter("Information"))
    found = re.findall(r'<map key="([^"]*)" dim="(\d)">(\d{1,9})<', text)
    return {name: np.array([int(number), int(dimension)]) for name, dimension, number in found}
