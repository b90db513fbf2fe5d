"""The arrays of an XDMF file: in its text, in raw files, or in HDF5. Faults raise ValueError."""

import math
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from modelgen.case.limits import check_size, library_errors

KINDS = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u"}
BYTE_ORDERS = {"native": "=", "big": ">", "little": "<"}


class DataItems:
    """Reads the elements `DataItem` of the file at `path`."""

    def __init__(self, path: Path, root: Element) -> None:
        self._folder, self._root = path.parent, root
        self._sizes, self._taken = {path: path.stat().st_size}, 0

    def read(self, item: Element) -> Any:
        if reference := item.get("Reference"):
            where = (item.text or "").strip() if reference == "XML" else reference
            with library_errors(f"XDMF, with the reference {where}"):
                item = self._root.findall("." + where.removeprefix("/Xdmf"))[0]
        if (kind := item.get("ItemType", "Uniform")) != "Uniform":
            raise ValueError(f"it has a DataItem of the type {kind}, which is not supported")
        shape = [int(length) for length in item.get("Dimensions", "-1").split()]
        text, form = (item.text or "").strip(), item.get("Format", "XML").upper()
        if form == "XML":
            return np.array(text.split(), dtype=float).astype(_dtype(item)).reshape(shape)
        if form == "BINARY":
            file, seek = self._file(text), int(item.get("Seek", 0))
            if item.get("Compression", "Raw") != "Raw" or not 0 <= seek < self._sizes[file]:
                raise ValueError(f"its data in {file.name} are compressed, or are not there")
            self._take(math.prod(shape))
            return np.fromfile(file, _dtype(item), math.prod(shape), offset=seek).reshape(shape)
        if form != "HDF":
            raise ValueError(f"its data are in the format {form}, which is not supported")
        values = self._from_hdf(text)
        return values.reshape(shape) if values.size == math.prod(shape) else values

    def _from_hdf(self, text: str) -> Any:
        """From "file:/name", or "file:/name|start:stride:count:shape" for a part of the array."""
        source, _, part = text.partition("|")
        name, _, inner = source.rpartition(":")
        file, picked = self._file(name), []
        if part:
            rows = ([int(n) for n in numbers.split()] for numbers in part.split(":")[:3])
            picked = [slice(a, a + step * n, step) for a, step, n in zip(*rows, strict=True)]
        with library_errors(f"XDMF, with {inner} in {file.name}"), _opened(file) as opened:
            array = opened[inner]
            lengths = [len(range(n)[s]) for n, s in zip(array.shape, picked, strict=False)]
            self._take(math.prod([*lengths, *array.shape[len(picked) :]]))
            return np.asarray(array[tuple(picked) or ...])

    def _file(self, name: str) -> Path:
        """meshio names a raw file from the folder in which it was run."""
        file = self._folder / name
        file = file if file.is_file() else self._folder / Path(name).name
        if not file.is_file():
            raise ValueError(f"its data are in {self._folder / name}, which is missing")
        self._sizes[file] = file.stat().st_size
        return file

    def _take(self, count: int) -> None:
        self._taken += 8 * abs(count)
        check_size(self._taken, sum(self._sizes.values()))


def _dtype(item: Element) -> np.dtype:
    name = (item.get("NumberType") or item.get("DataType") or "Float").lower()
    size = "1" if name.endswith("char") else item.get("Precision", "4")
    order = BYTE_ORDERS.get(item.get("Endian", "Native").lower())
    if (
        name not in KINDS
        or not order
        or size not in (("4", "8") if name == "float" else tuple("1248"))
    ):
        raise ValueError(f"it has numbers of an unknown kind: {item.attrib}")
    return np.dtype(order + KINDS[name] + size)


def _opened(file: Path) -> Any:
    """h5py comes with Firedrake. Without it, netCDF4 reads plain arrays."""
    if find_spec("h5py"):
        import h5py

        return h5py.File(file, "r")
    import netCDF4

    opened = netCDF4.Dataset(file)
    opened.set_auto_maskandscale(False)
    return opened
