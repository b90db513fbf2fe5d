"""Parse Gmsh's formats 2.2 and 4.1, in ASCII and in binary.

meshio and PETSc keep only the first physical group of an entity that is in several, and a
boundary condition would then silently miss part of its boundary.
"""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from modelgen.case.text import MARKS, decode

# The dimension and the number of nodes of each first-order element type.
ELEMENTS = {15: (0, 1), 1: (1, 2), 2: (2, 3), 3: (2, 4), 4: (3, 4), 5: (3, 8)}


class Block(NamedTuple):
    """Elements of one type, as rows of node tags, and the physical groups that they are in."""

    dimension: int
    nodes: NDArray[np.int64]
    groups: tuple[int, ...]


class MshFile(NamedTuple):
    tags: NDArray[np.int64]
    points: NDArray[np.float64]
    blocks: list[Block]
    names: dict[tuple[int, int], str]


class Section:
    """The numbers of one section, read in order. Kinds are NumPy's: "i4", "u8" or "f8"."""

    def __init__(self, data: bytes, name: str, byte_order: str | None) -> None:
        start = re.search(rb"\$%s[ \t]*\r?\n" % name.encode(), data)
        end = data.find(b"$End" + name.encode(), start.end()) if start else -1
        if start is None or end < 0:
            raise ValueError(f"its section ${name} is missing or cut short")
        self.data, self.byte_order, self.position = data[start.end() : end], byte_order, 0
        self._numbers: NDArray[np.float64] | None = None

    def take(self, kind: str, count: int = 1) -> NDArray[np.generic]:
        if self.byte_order:
            values = np.frombuffer(self.data, self.byte_order + kind, count, self.position)
            self.position += values.nbytes
        else:
            if self._numbers is None:
                self._numbers = np.array(self.data.split(), dtype=float)
            values = self._numbers[self.position : self.position + count]
            self.position += count
        if len(values) != count:
            raise ValueError("it is cut short")
        return values.astype(float if kind == "f8" else np.int64)

    def integers(self, kind: str, count: int = 1) -> list[int]:
        return list(self.take(kind, count).tolist())

    def leading_count(self) -> int:
        """The count that starts a section of format 2.2, which is text even in a binary file."""
        line, _, self.data = self.data.partition(b"\n")
        return int(line)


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
    byte_order = None if header[2] == b"0" else "<" if header[3][0] == 1 else ">"
    names = {}
    if b"$PhysicalNames" in data:
        text = decode(Section(data, "PhysicalNames", None).data)
        names = {
            (int(d), int(tag)): name for d, tag, name in re.findall(r'(\d) +(\d+) +"(.*)"', text)
        }
    nodes, elements = (Section(data, name, byte_order) for name in ("Nodes", "Elements"))
    if version != "4.1":
        return MshFile(*_nodes_2(nodes), _elements_2(elements), names)
    if b"$PartitionedEntities" in data:
        raise ValueError("it is partitioned; save it whole")
    groups = _entities(Section(data, "Entities", byte_order)) if b"$Entities" in data else {}
    return MshFile(*_nodes_4(nodes), _elements_4(elements, groups), names)


def _element(kind: int) -> tuple[int, int]:
    if kind not in ELEMENTS:
        raise ValueError(
            f"it has elements of Gmsh's type {kind}; only first-order lines, triangles, "
            "quadrilaterals, tetrahedra and hexahedra are supported"
        )
    return ELEMENTS[kind]


def _entities(section: Section) -> dict[tuple[int, int], tuple[int, ...]]:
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


def _nodes_4(section: Section) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    tags, points = [], []
    for _ in range(section.integers("u8", 4)[0]):
        dimension, _, parametric = section.integers("i4", 3)
        (count,), width = section.integers("u8"), 3 + dimension * parametric
        tags.append(section.take("u8", count))
        points.append(section.take("f8", count * width).reshape(count, width)[:, :3])
    return np.concatenate(tags), np.concatenate(points)


def _elements_4(section: Section, groups: dict[tuple[int, int], tuple[int, ...]]) -> list[Block]:
    blocks = []
    for _ in range(section.integers("u8", 4)[0]):
        _, entity, kind = section.integers("i4", 3)
        (count,), (dimension, corners) = section.integers("u8"), _element(kind)
        rows = section.take("u8", count * (corners + 1)).reshape(count, corners + 1)
        blocks.append(
            Block(dimension, rows[:, 1:].astype(np.int64), groups.get((dimension, entity), ()))
        )
    return blocks


def _nodes_2(section: Section) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    count = section.leading_count()
    if section.byte_order:
        layout = [("tag", section.byte_order + "i4"), ("point", section.byte_order + "f8", 3)]
        records = np.frombuffer(section.data, layout, count)
        return records["tag"].astype(np.int64), records["point"].astype(float)
    rows = section.take("f8", 4 * count).reshape(count, 4).astype(float)
    return rows[:, 0].astype(np.int64), rows[:, 1:]


def _elements_2(section: Section) -> list[Block]:
    left, found = section.leading_count(), dict[tuple[int, int], list[list[int]]]()
    while left > 0:
        first, second, labels = section.integers("i4", 3)
        # A binary file has a header for each run of elements, and a text file one for each element.
        kind, count, skipped = (first, second, 1) if section.byte_order else (second, 1, 0)
        width = skipped + labels + _element(kind)[1]
        for row in section.take("i4", count * width).reshape(count, width).tolist():
            found.setdefault((kind, row[skipped] if labels else 0), []).append(
                row[skipped + labels :]
            )
        left -= max(count, 1)
    return [
        Block(ELEMENTS[kind][0], np.array(rows), (abs(group),) if group else ())
        for (kind, group), rows in found.items()
    ]
