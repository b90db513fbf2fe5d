"""Parse Gmsh's formats 2.2 and 4.1, in ASCII and in binary.

meshio and PETSc keep only the first physical group of an entity that is in several, and a
boundary condition would then silently miss part of its boundary.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from modelgen.case.cells import KINDS, Indices, Points
from modelgen.case.meshfiles.msh_sections import Section, only_section, sections
from modelgen.case.text import MARKS, decode

# Gmsh's types of element, of first and second order, with their numbers of nodes.
ELEMENTS = {
    number: (kind, nodes)
    for kind, types in {
        "vertex": {15: 1},
        "line": {1: 2, 8: 3},
        "triangle": {2: 3, 9: 6},
        "quad": {3: 4, 16: 8, 10: 9},
        "tetra": {4: 4, 11: 10},
        "hexahedron": {5: 8, 17: 20, 12: 27},
        "wedge": {6: 6, 18: 15, 13: 18},
        "pyramid": {7: 5, 19: 13, 14: 14},
    }.items()
    for number, nodes in types.items()
}
Entities = dict[tuple[int, int], tuple[int, ...]]
Data = dict[str, tuple[Indices, Points]]
Link = tuple[int, Indices]


class Block(NamedTuple):
    """Elements of one type, as rows of node tags, and the physical groups that they are in."""

    kind: str
    tags: Indices
    nodes: Indices
    groups: tuple[int, ...]
    entity: int = 0

    @property
    def dimension(self) -> int:
        return KINDS[self.kind].dimension


class MshFile(NamedTuple):
    """A periodic link has the dimension of its entities, and pairs of a node and its image."""

    tags: Indices
    points: Points
    blocks: list[Block]
    names: dict[tuple[int, int], str]
    entities: Entities
    links: list[Link]
    node_data: Data
    element_data: Data


def parse_msh(data: bytes) -> MshFile:
    """The contents of a file. Raises ValueError with what is wrong."""
    if data.startswith(tuple(mark for mark, _ in MARKS)):
        data = decode(data).encode()
    header = re.search(
        rb"\$MeshFormat\s+([\d.]+) ([01]) \d+[ \t]*\r?\n(....)", data[:4096], re.DOTALL
    )
    if header is None:
        raise ValueError("it is not a Gmsh mesh")
    version = header[1].decode()
    if version != "4.1" and not version.startswith("2"):
        raise ValueError(f"it has Gmsh's format {version}; save it as 4.1 or 2.2")
    if b"$PartitionedEntities" in data:
        raise ValueError("it is partitioned; save it whole")
    order = None if header[2] == b"0" else "<" if header[3][0] == 1 else ">"
    entities: Entities = {}
    if version == "4.1":
        if b"$Entities" in data:
            entities = _entities(only_section(data, "Entities", order))
        nodes = _nodes_4(only_section(data, "Nodes", order))
        blocks = _elements_4(only_section(data, "Elements", order), entities)
        links = [link for found in sections(data, "Periodic", order) for link in _links_4(found)]
    else:
        parametric = b"$ParametricNodes" in data
        nodes = _nodes_2(only_section(data, "Parametric" * parametric + "Nodes", order), parametric)
        blocks = _elements_2(only_section(data, "Elements", order))
        links = [link for found in sections(data, "Periodic", None) for link in _links_2(found)]
    views = (_views(sections(data, name, order)) for name in ("NodeData", "ElementData"))
    return MshFile(*nodes, blocks, _names(data), entities, links, *views)


def _names(data: bytes) -> dict[tuple[int, int], str]:
    text = "".join(decode(section.data) for section in sections(data, "PhysicalNames", None))
    return {(int(d), int(tag)): name for d, tag, name in re.findall(r'(\d) +(\d+) +"(.*)"', text)}


def _element(number: int) -> tuple[str, int]:
    if number not in ELEMENTS:
        raise ValueError(
            f"it has elements of Gmsh's type {number}; only first-order and second-order ones are "
            "supported, so set Mesh.ElementOrder to 1"
        )
    return ELEMENTS[number]


def _entities(section: Section) -> Entities:
    groups = {}
    for dimension, count in enumerate(section.integers("u8", 4)):
        for _ in range(count):
            (tag,) = section.integers("i4")
            section.take("f8", 6 if dimension else 3)
            groups[dimension, tag] = tuple(
                map(abs, section.integers("i4", *section.integers("u8")))
            )
            if dimension:
                section.take("i4", *section.integers("u8"))
    return groups


def _nodes_4(section: Section) -> tuple[Indices, Points]:
    tags, points = [], []
    for _ in range(section.integers("u8", 4)[0]):
        dimension, _, parametric = section.integers("i4", 3)
        (count,), width = section.integers("u8"), 3 + dimension * parametric
        tags.append(section.take("u8", count))
        points.append(section.take("f8", count * width).reshape(count, width)[:, :3])
    return np.concatenate(tags), np.concatenate(points)


def _elements_4(section: Section, entities: Entities) -> list[Block]:
    blocks = []
    for _ in range(section.integers("u8", 4)[0]):
        dimension, entity, number = section.integers("i4", 3)
        (count,), (kind, nodes) = section.integers("u8"), _element(number)
        rows = section.take("u8", count * (nodes + 1)).reshape(count, nodes + 1)
        groups = entities.get((dimension, entity), ())
        blocks.append(Block(kind, rows[:, 0], rows[:, 1:], groups, entity))
    return blocks


def _links_4(section: Section) -> Iterator[Link]:
    for _ in range(*section.integers("u8")):
        dimension = section.integers("i4", 3)[0]
        section.take("f8", *section.integers("u8"))
        yield dimension, section.take("u8", 2 * section.integers("u8")[0]).reshape(-1, 2)[:, ::-1]


def _nodes_2(section: Section, parametric: bool) -> tuple[Indices, Points]:
    count = int(section.line())
    if not parametric:
        return section.tagged_rows(count, 3)
    tags, points = [], []
    for _ in range(count):
        tags += section.integers("i4")
        points.append(section.take("f8", 3))
        # A node on a curve has one parameter, one on a surface two, and one in a volume none.
        section.take("f8", section.integers("i4", 2)[0] % 3)
    return np.array(tags), np.array(points)


def _elements_2(section: Section) -> list[Block]:
    left, found = int(section.line()), dict[tuple[int, int], list[list[int]]]()
    while left > 0:
        first, second, labels = section.integers("i4", 3)
        # A binary file has a header for each run of elements, and a text file one for each element.
        number, count, tag = (first, second, []) if section.byte_order else (second, 1, [first])
        width = 1 - len(tag) + labels + _element(number)[1]
        for rest in section.take("i4", count * width).reshape(count, width).tolist():
            row = tag + rest
            found.setdefault((number, row[1] if labels else 0), []).append(
                row[:1] + row[1 + labels :]
            )
        left -= max(count, 1)
    arrays = {key: np.array(rows) for key, rows in found.items()}
    return [
        Block(ELEMENTS[number][0], rows[:, 0], rows[:, 1:], (abs(group),) if group else ())
        for (number, group), rows in arrays.items()
    ]


def _links_2(section: Section) -> Iterator[Link]:
    numbers = Section(re.sub(rb"Affine.*", b"", section.data), None)
    for _ in range(*numbers.integers("i4")):
        dimension, _, _, count = numbers.integers("i4", 4)
        yield dimension, numbers.take("i4", 2 * count).reshape(-1, 2)[:, ::-1]


def _views(found: Iterable[Section]) -> Data:
    """Each view's values by tag. Those of several time steps become one wide array."""
    views: Data = {}
    for section in found:
        texts, _, counts = ([section.line() for _ in range(int(section.line()))] for _ in range(3))
        name = decode(texts[0]).strip('"') if texts else ""
        _, width, count = map(int, counts[:3])
        tags, values = section.tagged_rows(count, width)
        if name in views and np.array_equal(tags, views[name][0]):
            values = np.c_[views[name][1], values]
        views[name] = tags, values
    return views
