"""The contents of a Gmsh file, with each physical group under its name and under its number."""

from pathlib import Path

import numpy as np

from modelgen.case.meshfiles.contents import Contents, Tags
from modelgen.case.meshfiles.msh import MshFile, parse_msh

ENTITIES = ("point", "curve", "surface", "volume")


def read(path: Path, data: bytes) -> Contents:
    mesh = parse_msh(data)
    order = np.argsort(mesh.tags)
    tags, taken = Tags(mesh.tags[order], "nodes"), set(mesh.names.values())
    contents = Contents(mesh.points[order], sort_cells=True)
    blocks = [block for block in mesh.blocks if len(block.nodes)]
    for block in blocks:
        elements = contents.add_block(block.kind, tags.places(block.nodes))
        for tag in block.groups:
            number = str(tag) if str(tag) not in taken else ""
            contents.add_set(elements, mesh.names.get((block.dimension, tag), ""), number)
    _check_groups(mesh, contents)

    element_tags = Tags(np.concatenate([block.tags for block in blocks]), "elements")
    for name, (listed, values) in mesh.element_data.items():
        saved = np.isin(listed, element_tags.listed)
        contents.add_cell_data(name, element_tags.places(listed[saved]), values[saved])
    for name, (listed, values) in mesh.node_data.items():
        saved = np.isin(listed, tags.listed)
        contents.point_data[name] = np.full((len(order), values.shape[1]), np.nan)
        contents.point_data[name][tags.places(listed[saved])] = values[saved]
    _add_links(mesh, contents, tags)
    return contents


def _check_groups(mesh: MshFile, contents: Contents) -> None:
    if not contents.sets and mesh.names:
        raise ValueError(
            "it names physical groups, but no element is in one: Mesh.SaveAll drops them in "
            "format 2.2. Save it without Mesh.SaveAll, or in format 4.1"
        )
    if not contents.sets:
        raise ValueError("it has no physical groups; in Gmsh, name the domain and its boundaries")
    dimension = contents.dimension
    used = np.concatenate([nodes.ravel() for _, nodes, _ in contents.numbered_blocks(dimension)])
    extent = np.ptp(contents.points[used], axis=0)
    if dimension == 0 or extent[dimension:].sum() > 1e-10 * np.ptp(contents.points[used]):
        raise ValueError(
            f"its cells have {dimension} dimension(s), but its points have more. Gmsh saves only "
            "what is in a physical group, so give the domain one; and draw a 2D mesh in x and y"
        )
    saved = {(block.dimension, block.entity) for block in mesh.blocks}
    if left_out := [e for e in mesh.entities if e[0] >= dimension and e not in saved]:
        names = ", ".join(f"{ENTITIES[kind]} {tag}" for kind, tag in left_out[:5])
        contents.note(f"it has no cells in {names}, since Gmsh saves only physical groups")


def _add_links(mesh: MshFile, contents: Contents, tags: Tags) -> None:
    for dimension, pairs in mesh.links:
        nodes = tags.places(pairs[np.isin(pairs, tags.listed).all(axis=1)])
        shifts = contents.points[nodes[:, 1]] - contents.points[nodes[:, 0]]
        contents.periodic = np.r_[contents.periodic, nodes]
        if dimension == contents.dimension:
            contents.periodic_fault = "it repeats cells, and not only parts of the boundary"
        elif len(nodes) and np.ptp(shifts, axis=0).max() > 1e-7 * np.ptp(contents.points):
            contents.periodic_fault = "it turns or mirrors a boundary, and does not only shift it"
