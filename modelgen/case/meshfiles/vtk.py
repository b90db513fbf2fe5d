"""VTK's grids, by VTK itself. Arrays of whole numbers on the cells make the groups."""

import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from modelgen.case.limits import isolated
from modelgen.case.meshfiles.contents import Contents
from modelgen.case.meshfiles.tags import add_tagged_sets

# VTK's types of cell, of any order. Each lists its corners first.
TYPES = {
    number: kind
    for kind, numbers in {
        "vertex": (1,),
        "line": (3, 21, 35, 68, 75),
        "triangle": (5, 22, 34, 69, 76),
        "quad": (8, 9, 23, 28, 30, 70, 77),
        "tetra": (10, 24, 71, 78),
        "hexahedron": (11, 12, 25, 29, 33, 72, 79),
        "wedge": (13, 26, 31, 32, 73, 80),
        "pyramid": (14, 27, 37),
    }.items()
    for number in numbers
}
# Polyvertices, polylines and polygons that are no more than these, by their numbers of points.
POLYGONS = {(2, 1): "vertex", (4, 2): "line", (7, 3): "triangle", (7, 4): "quad"}
# Pixels, voxels and wedges.
ORDERS = {8: [0, 1, 3, 2], 11: [0, 1, 3, 2, 4, 5, 7, 6], 13: [0, 2, 1, 3, 5, 4]}


def read(path: Path, data: bytes) -> Contents:
    return isolated(_read, path.absolute(), data.lstrip()[:1] == b"#", size=len(data))


def _read(path: Path, is_legacy: bool) -> Contents:
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkCommonDataModel import vtkCellTypes

    grid, titles = _unstructured(path, is_legacy)
    contents = Contents(np.array(vtk_to_numpy(grid.GetPoints().GetData()), dtype=float))
    starts = vtk_to_numpy(grid.GetCells().GetOffsetsArray())
    nodes = vtk_to_numpy(grid.GetCells().GetConnectivityArray())
    types = np.fromiter(map(grid.GetCellType, range(len(starts) - 1)), int)
    changes = np.flatnonzero(np.diff(types) | np.diff(starts, 2)) + 1
    for first, after in pairwise([0, *changes.tolist(), len(types)]):
        block, number = (
            nodes[starts[first] : starts[after]].reshape(after - first, -1),
            types[first],
        )
        if not (kind := TYPES.get(number) or POLYGONS.get((number, block.shape[1]))):
            name = vtkCellTypes.GetClassNameFromTypeId(number).removeprefix("vtk")
            raise ValueError(
                f"it has cells of the kind {name}, which is not supported; in ParaView, apply "
                "Tetrahedralize"
            )
        contents.add_block(kind, block[:, ORDERS.get(number, slice(None))])
    for name, values in _arrays(grid.GetCellData()).items():
        contents.add_cell_data(name, np.arange(contents.count), values)
    for name, values in _arrays(grid.GetPointData()).items():
        contents.point_data[name] = np.array(values, dtype=float).reshape(len(contents.points), -1)
    # Resampling writes zeros where it found no data, and marks those points.
    if (valid := contents.point_data.pop("vtkValidPointMask", None)) is not None:
        for values in contents.point_data.values():
            values[valid[:, 0] == 0] = np.nan
    add_tagged_sets(contents, titles)
    return contents


def _unstructured(path: Path, is_legacy: bool) -> tuple[Any, dict[str, Any]]:
    """The file's grid, whatever its kind, and its field data."""
    from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow
    from vtkmodules.vtkFiltersCore import vtkAppendFilter
    from vtkmodules.vtkIOLegacy import vtkDataSetReader
    from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

    # VTK reports a fault in words, and goes on with what it has.
    vtkOutputWindow.SetInstance(messages := vtkStringOutputWindow())
    reader = vtkDataSetReader() if is_legacy else vtkXMLGenericDataObjectReader()
    for kind in ("Scalars", "Vectors", "Tensors", "Fields") if is_legacy else ():
        getattr(reader, f"ReadAll{kind}On")()
    reader.SetFileName(str(path))
    reader.Update()
    grid = reader.GetOutputDataObject(0)
    if re.search("(?i)error|mismatch", said := messages.GetOutput()):
        cause = re.sub(r"^.*?\): ", "", [*said.splitlines(), ""][1]).strip()[:200]
        raise ValueError(f"it cannot be read as VTK ({cause})")
    if not (
        grid and grid.IsA("vtkDataSet") and grid.GetNumberOfCells() and grid.GetNumberOfPoints()
    ):
        raise ValueError("it has no cells")
    titles = {name: values.ravel() for name, values in _arrays(grid.GetFieldData()).items()}
    if not grid.IsA("vtkUnstructuredGrid"):
        converter = vtkAppendFilter()
        converter.SetOutputPointsPrecision(converter.DOUBLE_PRECISION)
        converter.AddInputData(grid)
        converter.Update()
        grid = converter.GetOutput()
    return grid, titles


def _arrays(data: Any) -> dict[str, Any]:
    """Those of numbers. VTK gives None for the others."""
    from vtkmodules.util.numpy_support import vtk_to_numpy

    arrays = (data.GetArray(index) for index in range(data.GetNumberOfArrays()))
    kept = (a for a in arrays if a is not None and a.GetName() and not a.IsA("vtkBitArray"))
    return {array.GetName(): vtk_to_numpy(array) for array in kept}
