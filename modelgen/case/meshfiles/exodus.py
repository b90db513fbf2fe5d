"""Exodus II. meshio drops its side sets and the names of its blocks, so netCDF4 reads it here."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from modelgen.case.cells import KINDS, Indices
from modelgen.case.meshfiles.contents import Contents, library_errors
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
Variables = dict[str, Any]


def read(path: Path, data: bytes) -> Contents:
    with library_errors("Exodus"):
        import netCDF4

        with netCDF4.Dataset(path.name, memory=data) as file:
            file.set_auto_mask(False)
            file.set_auto_chartostring(False)
            types = {name: getattr(v, "elem_type", "") for name, v in file.variables.items()}
            variables = {name: variable[...] for name, variable in file.variables.items()}
    axes = [variables[name] for name in ("coordx", "coordy", "coordz") if name in variables]
    if "connect1" not in variables or not (axes or "coord" in variables):
        raise ValueError("it is a netCDF file, but has no Exodus mesh")
    contents = Contents(np.array(variables.get("coord", axes), dtype=float).T)
    sides = [
        _add_block(contents, variables, index, names, types[f"connect{index}"].upper())
        for index, names in _groups(variables, "eb", "block", "connect")
    ]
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
    kind = "triangle" if kind == "quad" and nodes.shape[1] in (3, 6) else kind
    elements = contents.add_block(kind, nodes)
    # A bare number is left to the side set, if this block is one of facets too.
    is_solid = KINDS[kind].dimension == contents.dimension
    contents.add_set(elements, *(name for name in names if is_solid or not name.isdigit()))
    for number, title in enumerate(_texts(variables, "name_elem_var"), 1):
        if (values := variables.get(f"vals_elem_var{number}eb{index}")) is not None and len(values):
            contents.add_cell_data(title, elements, values.T)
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
    count = sum(bool(re.fullmatch(rf"{members}\d+", name)) for name in variables)
    numbers = list(variables.get(f"{prefix}_prop1", []))
    if len({*numbers}) < count:
        numbers = list(range(1, count + 1))
    groups = []
    for index, number in enumerate(numbers, 1):
        others = [name for name in (f"{word}_{number}", str(number)) if name not in titles.values()]
        if f"{members}{index}" in variables:
            groups.append((index, [name for name in (titles.get(index), *others) if name]))
    return groups


def _texts(variables: Variables, name: str) -> list[str]:
    return [decode(row.tobytes().partition(b"\0")[0]).strip() for row in variables.get(name, [])]
