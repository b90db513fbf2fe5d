"""The sections of a Gmsh file, as streams of numbers."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray


class Section:
    """The numbers of one section, read in order. Kinds are NumPy's: "i4", "u8" or "f8"."""

    def __init__(self, data: bytes, byte_order: str | None) -> None:
        self.data, self.byte_order, self.position = data, byte_order, 0
        self._numbers: NDArray[np.float64] | None = None

    def take(self, kind: str, count: int = 1) -> np.ndarray:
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

    def tagged_rows(self, count: int, width: int) -> tuple[np.ndarray, np.ndarray]:
        """Rows of a tag and `width` real numbers, which end the section."""
        if self.byte_order:
            layout = [("tag", self.byte_order + "i4"), ("row", self.byte_order + "f8", (width,))]
            records = np.frombuffer(self.data, layout, count)
            return records["tag"].astype(np.int64), records["row"].astype(float)
        rows = self.take("f8", count * (width + 1)).reshape(count, width + 1)
        return rows[:, 0].astype(np.int64), rows[:, 1:]

    def line(self) -> bytes:
        """One of the lines that start some sections, which are text even in a binary file."""
        if not self.data:
            raise ValueError("it is cut short")
        line, _, self.data = self.data.partition(b"\n")
        return line.strip()


def sections(data: bytes, name: str, byte_order: str | None) -> Iterator[Section]:
    """Each section of this name."""
    for start in re.finditer(rb"\$%s[ \t]*\r?\n" % name.encode(), data):
        end = data.find(b"$End" + name.encode(), start.end())
        if end < 0:
            raise ValueError(f"its section ${name} is cut short")
        yield Section(data[start.end() : end], byte_order)


def only_section(data: bytes, name: str, byte_order: str | None) -> Section:
    found = list(sections(data, name, byte_order))
    if not found:
        raise ValueError(f"its section ${name} is missing")
    if any(other.data != found[0].data for other in found[1:]):
        raise ValueError(f"it has several sections ${name}; open it in Gmsh, and save it anew")
    return found[0]
