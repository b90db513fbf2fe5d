"""Gmsh files and boxes."""

import numpy as np
import pytest
from meshes import meshing, polygon, volumes
from pytest import approx
from sample_model import case

from modelgen.errors import CaseError

SQUARE = [(0, 0), (2, 0), (2, 1), (0, 1)]
SIDES = {"côté bas": [0], "walls": [1, 3], "left": [3]}
FORMATS = [(2.2, False), (2.2, True), (4.1, False), (4.1, True)]


def read(path):
    return case(mesh={"file": path}).mesh


@pytest.mark.parametrize(("version", "binary"), FORMATS)
@pytest.mark.parametrize("quadrilaterals", [False, True])
def test_groups_by_name_and_number_may_overlap(tmp_path, version, binary, quadrilaterals):
    options = {"version": version, "binary": binary, "RecombineAll": quadrilaterals}
    grid = read(polygon(tmp_path / "a.msh", SQUARE, SIDES, (4, 3), **options))
    assert len(grid.cells) == (12 if quadrilaterals else 24)
    centres = grid.centres(grid.exterior)
    assert centres[grid.boundaries["côté bas"], 1] == approx([0] * 4)
    assert sorted(centres[grid.boundaries["walls"], 0]) == approx([0, 0, 0, 2, 2, 2])
    assert centres[grid.boundaries["left"], 0] == approx([0] * 3)
    assert grid.regions["ground"].all()
    assert grid.regions["77"].all()


@pytest.mark.parametrize(("version", "binary"), FORMATS)
def test_a_truncated_file_is_refused_wherever_it_ends(tmp_path, version, binary):
    data = polygon(
        tmp_path / "a.msh", SQUARE, SIDES, (2, 2), version=version, binary=binary
    ).read_bytes()
    for length in range(0, len(data) - 2, 23):
        (tmp_path / "cut.msh").write_bytes(data[:length])
        with pytest.raises(CaseError, match=r"^mesh\.file: "):
            read(tmp_path / "cut.msh")


def test_a_windows_copy_reads_the_same(tmp_path):
    path = polygon(tmp_path / "a.msh", SQUARE, SIDES, (2, 2))
    (tmp_path / "b.msh").write_bytes(
        path.read_text("utf-8").replace("\n", "\r\n").encode("utf-8-sig")
    )
    assert read(tmp_path / "b.msh").fingerprint == read(path).fingerprint


@pytest.mark.parametrize(
    ("groups", "options", "message"),
    [
        ((), {}, "no physical groups"),
        ((2,), {}, "give the domain one"),
        ((3,), {"ElementOrder": 3}, "first-order"),
    ],
)
def test_meshes_that_cannot_be_used(tmp_path, groups, options, message):
    with meshing(tmp_path / "a.msh", 3, MeshSizeMin=1, **options) as model:
        model.occ.addBox(0, 0, 0, 1, 1, 1)
        model.occ.synchronize()
        for dimension in groups:
            model.addPhysicalGroup(dimension, [tag for _, tag in model.getEntities(dimension)])
    with pytest.raises(CaseError, match=message):
        read(tmp_path / "a.msh")


def test_parts_that_only_touch_are_refused(tmp_path):
    with meshing(tmp_path / "a.msh", 2, MeshSizeMin=1) as model:
        parts = [model.occ.addRectangle(x, 0, 0, 1, 1) for x in (0, 1)]
        model.occ.synchronize()
        model.addPhysicalGroup(2, parts)
    with pytest.raises(CaseError, match="not joined"):
        read(tmp_path / "a.msh")


@pytest.mark.parametrize("size", [[2], [2, 3], [2, 3, 4]])
def test_a_box_is_filled_and_its_sides_are_named(size):
    grid = case(mesh={"size": size, "cells": size}).mesh
    assert volumes(grid).sum() == approx(np.prod(size))
    assert (sum(grid.boundaries.values()) == 1).all()
    assert grid.points[
        grid.exterior[grid.boundaries["top" if size[1:] else "right"]], -1
    ] == approx(size[-1])


def test_a_graded_box_grows_by_one_factor_from_its_origin():
    mesh = {"size": ["15 m", 7], "cells": [4, 3], "origin": ["100 cm", -7], "grading": [8, 0.25]}
    grid = case(mesh=mesh).mesh
    assert np.unique(grid.points[:, 0]) == approx([1, 2, 4, 8, 16])
    assert np.unique(grid.points[:, 1]) == approx([-7, -3, -1, 0])
    assert grid.centres(grid.exterior)[grid.boundaries["left"], 0] == approx([1] * 3)
    assert (sum(grid.boundaries.values()) == 1).all()


def test_a_symmetry_makes_another_mesh_and_a_plain_box_keeps_its_fingerprint():
    plain, axial = case(), case(mesh__symmetry="axial")
    assert (plain.mesh.symmetry, axial.mesh.symmetry) == (None, "axial")
    assert plain.mesh.fingerprint == "f9dc1de41137fd59" != axial.mesh.fingerprint
    assert not {"origin", "grading", "symmetry"} & set(plain.resolved["mesh"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"symmetry": "spherical"}, "symmetry: this mesh is 2D"),
        ({"symmetry": "axial", "size": [1] * 3, "cells": [1] * 3}, "symmetry: this mesh is 3D"),
        ({"symmetry": "axial", "origin": [-1, 0]}, "symmetry: x is the radius"),
        ({"origin": [1]}, "origin: expected 2"),
        ({"origin": [1e17, 0]}, "origin: the smallest cell"),
        ({"grading": [0, 1]}, "grading: .* above zero"),
        ({"grading": [2, 1], "cells": [1, 1]}, "grading: an axis with one cell"),
    ],
)
def test_boxes_that_make_no_sense(changes, message):
    with pytest.raises(CaseError, match=f"^mesh.{message}"):
        case(**{f"mesh__{key}": value for key, value in changes.items()})


@pytest.mark.parametrize("shape", ["simplex", "tensor"])
@pytest.mark.parametrize("size", [[2], [2, 3], [2, 3, 1]])
def test_a_refined_box_is_the_box_with_twice_the_cells(size, shape):
    def sorted_centres(grid, entities):
        return sorted(grid.centres(entities).round(12).tolist())

    mesh = {"size": size, "shape": shape, "regions": {"near": "x < 1"}}
    refined = case(mesh=mesh | {"cells": size, "refine": 2}).mesh
    fine = case(mesh=mesh | {"cells": [4 * count for count in size]}).mesh
    assert volumes(refined) == approx(volumes(fine))
    assert sorted(refined.points.tolist()) == sorted(fine.points.tolist())
    assert len(refined.exterior) == len(fine.exterior)
    assert volumes(refined)[refined.regions["near"]].sum() == approx(np.prod(size) / 2)
    for name, members in fine.boundaries.items():
        assert sorted_centres(refined, refined.exterior[refined.boundaries[name]]) == (
            sorted_centres(fine, fine.exterior[members])
        )


def test_the_groups_of_a_file_follow_its_refinement(tmp_path):
    with meshing(tmp_path / "a.msh", 2, MeshSizeMin=0.5) as model:
        model.occ.fragment(*([(2, model.occ.addRectangle(x, 0, 0, 1, 1))] for x in (0, 1)))
        model.occ.synchronize()
        for tag in (1, 2):
            model.addPhysicalGroup(2, [tag], tag)
        model.addPhysicalGroup(1, [2], name="drain")
    coarse, fine = (case(mesh={"file": tmp_path / "a.msh", "refine": n}).mesh for n in (0, 1))
    assert (fine.regions["2"] == (fine.centres(fine.cells)[:, 0] > 1)).all()
    assert len(fine.interior_groups["drain"]) == 2 * len(coarse.interior_groups["drain"])
    assert fine.points[fine.interior_groups["drain"], 0] == approx(1)


@pytest.mark.parametrize(("cells", "facets"), [([10], 1), ([10, 3], 3), ([10, 3, 2], 12)])
def test_a_condition_may_name_facets_inside_the_mesh(cells, facets):
    mesh = {"size": [1] * len(cells), "cells": cells, "boundaries": {"drain": "x == 0.3"}}
    grid = case(mesh=mesh).mesh
    assert len(grid.interior_groups["drain"]) == facets
    assert grid.points[grid.interior_groups["drain"], 0] == approx(0.3)


def test_facets_that_only_cross_a_plane_are_not_on_it():
    with pytest.raises(CaseError, match="holds nowhere"):
        case(mesh__boundaries__drain="x == 0.25 and y > 0.1 and y < 0.9")
