"""The contents of a Gmsh file, with each physical group under its name and under its number."""

from pathlib import Path

import numpy as np

from modelgen.case.limits import check_size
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
        check_size(8.0 * contents.count * values.shape[1] * len(mesh.element_data), len(data))
        saved = np.isin(listed, element_tags.listed)
        contents.add_cell_data(name, element_tags.places(listed[saved]), values[saved])
    for name, (listed, values) in mesh.node_data.items():
        check_size(8.0 * len(order) * values.shape[1] * len(mesh.node_data), len(data))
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
        contents.groupless = (
            "it has no physical groups; name its walls in Gmsh, or by conditions in mesh.boundaries"
        )
    dimension = contents.dimension
    # One face of a solid is flat too, but is not the mesh that was meant.
    is_part = any(kind > dimension for kind, _ in mesh.entities)
    if (
        dimension == 0
        or len(axes := contents.axes) > dimension
        or (is_part and axes[-1] >= dimension)
    ):
        raise ValueError(
            f"its cells have {dimension} dimension(s), but its points have more. Gmsh saves only "
            "what is in a physical group, so give the domain one; and draw a 2D mesh in the plane "
            "of two axes"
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
