"""Exodus II. meshio drops its side sets and the names of its blocks, so netCDF4 reads it here."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from modelgen.case.cells import KINDS, Indices
from modelgen.case.limits import isolated
from modelgen.case.meshfiles.contents import Contents
from modelgen.case.netcdf import read_variables
from modelgen.case.text import decode

TYPES = {
    "vertex": "SPHERE|CIRCLE",
    "line": "BAR|BEAM|TRUSS|EDGE|ROD",
    "triangle": "TRI",
    "quad": "QUAD|SHELL",
    "tetra": "TET",
    "pyramid": "PYR",
    "wedge": "WEDGE",
    "hexahedron": "HEX",
}
# For each side in Exodus's order, its place in `Shape.facets`, where the two differ.
SIDES = {
    "tetra": (1, 2, 3, 0),
    "pyramid": (1, 2, 3, 4, 0),
    "wedge": (2, 3, 4, 0, 1),
    "hexahedron": (2, 3, 4, 5, 0, 1),
}
WHOLE = r"(connect|node_ns|elem_ss|side_ss)\d+|.._prop1"
Variables = dict[str, Any]


def read(path: Path, data: bytes) -> Contents:
    found = isolated(read_variables, data, False, size=len(data))
    # A block or a set with no members may still have its variables.
    variables = {name: v.values for name, v in found.items() if v.values.size or "vals_" in name}
    for name, variable in found.items():
        if "vals_" in name and "_FillValue" in variable.attributes:
            is_fill = variable.values == variable.attributes["_FillValue"]
            variables[name] = np.where(is_fill, np.nan, variable.values)
    if any(v.dtype.kind not in "iu" for n, v in variables.items() if re.fullmatch(WHOLE, n)):
        raise ValueError("the numbers of its nodes or elements are not whole")
    axes = [variables[name] for name in ("coordx", "coordy", "coordz") if name in variables]
    blocks = _groups(variables, "eb", "block", "connect")
    if not blocks or not (axes or "coord" in variables):
        raise ValueError("it is a netCDF file, but has no Exodus mesh")
    contents = Contents(np.array(variables.get("coord", axes), dtype=float).T)
    types = {name: str(v.attributes.get("elem_type", "")).upper() for name, v in found.items()}
    sides = [_add_block(contents, variables, i, names, types[f"connect{i}"]) for i, names in blocks]
    _add_side_sets(contents, variables, np.concatenate(sides))
    for index, names in _groups(variables, "ns", "nodeset", "node_ns"):
        contents.node_sets |= dict.fromkeys(names, variables[f"node_ns{index}"] - 1)
    for index, name in enumerate(_texts(variables, "name_nod_var"), 1):
        if (values := variables.get(f"vals_nod_var{index}")) is not None:
            contents.point_data[name] = values.T
    return contents


def _add_block(
    contents: Contents, variables: Variables, index: int, names: list[str], name: str
) -> Indices:
    """Returns, for each element and each side that Exodus counts, the facet that it means."""
    kind = next((kind for kind, pattern in TYPES.items() if re.match(pattern, name)), None)
    if kind is None:
        raise ValueError(f"it has elements of type {name}, which is not supported")
    nodes = variables[f"connect{index}"] - 1
    kind = "triangle" if kind == "quad" and nodes.shape[-1] in (3, 6) else kind
    elements = contents.add_block(kind, nodes)
    # A bare number is left to the side set, if this block is one of facets too.
    is_solid = KINDS[kind].dimension == contents.dimension
    contents.add_set(elements, *(name for name in names if is_solid or not name.isdigit()))
    for number, title in enumerate(_texts(variables, "name_elem_var"), 1):
        if (values := variables.get(f"vals_elem_var{number}eb{index}")) is not None:
            contents.add_cell_data(title, elements, values.T if len(values) else np.nan * elements)
    for column, title in enumerate(_texts(variables, f"attrib_name{index}")):
        contents.add_cell_data(title, elements, variables[f"attrib{index}"][:, column])
    # The first two sides of a shell are its faces, and a triangle in space is a shell.
    shell = "SHELL" in name or (kind == "triangle" and contents.points.shape[1] == 3)
    order = [*[-1] * 2 * shell, *SIDES.get(kind, range(4)), -1, -1][:6]
    return np.tile(order, (len(elements), 1))


def _add_side_sets(contents: Contents, variables: Variables, facets: Indices) -> None:
    for index, names in _groups(variables, "ss", "sideset", "elem_ss"):
        elements, sides = (variables[f"{part}_ss{index}"] - 1 for part in ("elem", "side"))
        if not ((elements >= 0) & (elements < len(facets)) & (sides >= 0) & (sides < 6)).all():
            raise ValueError(f"its side set {names[0]} refers to sides that it does not have")
        contents.add_set(contents.add_sides(elements, facets[elements, sides]), *names)


def _groups(
    variables: Variables, prefix: str, word: str, members: str
) -> list[tuple[int, list[str]]]:
    """The index and the names of each block or set that has members: "clay", "block_7" and "7"."""
    titles = dict(enumerate(_texts(variables, f"{prefix}_names"), 1))
    found = (re.fullmatch(rf"{members}(\d+)", name) for name in variables)
    indices = sorted(int(match[1]) for match in found if match)
    numbers = dict(enumerate(np.ravel(variables.get(f"{prefix}_prop1", [])).tolist(), 1))
    if len({numbers.get(index) for index in indices} - {None}) < len(indices):
        numbers = {index: index for index in indices}
    groups = []
    for index in indices:
        others = (f"{word}_{numbers[index]}", str(numbers[index]))
        names = (titles.get(index), *(name for name in others if name not in titles.values()))
        groups.append((index, [name for name in names if name]))
    return groups


def _texts(variables: Variables, name: str) -> list[str]:
    return [decode(row.tobytes().partition(b"\0")[0]).strip() for row in variables.get(name, [])]
