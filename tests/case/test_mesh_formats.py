"""Meshes from other programs, and what is converted on the way."""

import warnings

import meshio
import numpy as np
import pytest
from mesh_files import ABAQUS, HEXAHEDRA, POINTS, write_exodus
from meshes import meshing, polygon, volumes
from pytest import approx
from sample_model import case

from modelgen.errors import CaseError, ModelWarning

SQUARE = [(0, 0), (2, 0), (2, 1), (0, 1)]
SIDES = {"base": [0], "walls": [1, 3]}
FORMATS = [(2.2, False), (2.2, True), (4.1, False), (4.1, True)]


def read(path, note=None, **keys):
    """The grid. It comes with a warning that matches `note`, or with none."""
    with (
        pytest.warns(ModelWarning, match=note) if note else warnings.catch_warnings(action="error")
    ):
        return case(mesh={"file": path, **keys}).mesh


def centres(grid, name):
    if name in grid.regions:
        return sorted(grid.centres(grid.cells[grid.regions[name]]).tolist())
    return sorted(grid.centres(grid.exterior[grid.boundaries[name]]).tolist())


def test_exodus_keeps_its_blocks_side_sets_and_node_sets(tmp_path):
    blocks = [(7, "clay", "HEX8", HEXAHEDRA[:1]), (9, "", "hex", HEXAHEDRA[1:])]
    sides = [(side, f"side{side}", [2], [side]) for side in range(1, 7)]
    nodes = [(1, "", [1, 4, 7, 10]), (6, "", [8, 9, 11, 12]), (8, "all_nodes", [1, 2, 3])]
    grid = read(write_exodus(tmp_path / "a.e", POINTS, blocks, sides, nodes), "set of nodes")
    assert centres(grid, "clay") == centres(grid, "7") == [[0.5, 0.5, 0.5]]
    assert centres(grid, "block_9") == [[1.5, 0.5, 0.5]]
    expected = {1: [1.5, 0, 0.5], 2: [2, 0.5, 0.5], 3: [1.5, 1, 0.5], 5: [1.5, 0.5, 0]}
    for side, centre in expected.items():
        assert centres(grid, f"side{side}") == centres(grid, f"sideset_{side}") == [centre]
    assert centres(grid, "6") == [[1.5, 0.5, 1]]
    assert grid.centres(grid.interior_groups["side4"]).tolist() == [[1, 0.5, 0.5]]
    assert centres(grid, "nodeset_1") == [[0, 0.5, 0.5]]
    assert "share this name" in grid.unusable["1"]
    assert "none of its facets" in grid.unusable["all_nodes"]


@pytest.mark.parametrize(("kind", "columns", "side"), [("QUAD4", 2, 2), ("SHELL4", 3, 4)])
def test_the_edges_of_an_exodus_shell_follow_its_two_faces(tmp_path, kind, columns, side):
    blocks, sides = [(1, "", kind, HEXAHEDRA[:, :4])], [(1, "end", [2], [side])]
    grid = read(write_exodus(tmp_path / "a.g", POINTS[:6, :columns], blocks, sides))
    assert centres(grid, "end") == [[2, 0.5]]


def test_abaqus_keeps_its_sets_its_surfaces_and_the_place_of_its_part(tmp_path):
    (tmp_path / "mesh.txt").write_text(ABAQUS)
    (tmp_path / "a.inp").write_text("*INCLUDE, INPUT=mesh.txt\n")
    grid = read(tmp_path / "a.inp", "steps are not read")
    assert centres(grid, "Clay") == centres(grid, "Set-1") == [[0.5, 0.5, -0.5]]
    assert centres(grid, "Ground-1.Set-1") == [[1.5, 0.5, -0.5]]
    assert centres(grid, "Top") == [[0.5, 0.5, 0], [1.5, 0.5, 0]]
    assert centres(grid, "Base") == [[0.5, 0.5, -1], [1.5, 0.5, -1]]
    assert centres(grid, "Ends") == [[0, 0.5, -0.5], [2, 0.5, -0.5]]
    assert grid.centres(grid.interior_groups["Fault"]).tolist() == [[1, 0.5, -0.5]]
    assert "Corner" in grid.unusable
    turned = ABAQUS.replace("-1.\n", "-1.\n0., 0., 0., 0., 0., 1., 90.\n")
    (tmp_path / "b.inp").write_text(turned)
    assert centres(read(tmp_path / "b.inp", "steps"), "Clay")[0] == approx([-0.5, 0.5, -0.5])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("*Step", "*Tie, name=a", r"\*TIE"),
        ("C3D8P", "COH3D8", "type COH3D8"),
        ("*End Instance", "*End Instance\n*Instance, name=b, part=Ground", "several instances"),
        ("_TOP_S2", "nothing", "set nothing"),
        ("20, 2, 3,", "20, 2, 33,", "nodes that it does not list"),
        ("*Heading", "*Include, input=a.inp", "includes itself"),
    ],
)
def test_abaqus_files_that_cannot_be_used(tmp_path, old, new, message):
    (tmp_path / "a.inp").write_text(ABAQUS.replace(old, new))
    with pytest.raises(CaseError, match=message):
        case(mesh={"file": tmp_path / "a.inp"})


@pytest.mark.parametrize("order", [1, 2])
def test_gmsh_writes_the_same_mesh_for_abaqus_and_vtk(tmp_path, order):
    note = "second-order" if order == 2 else None
    grids = [
        read(polygon(tmp_path / f"a.{suffix}", SQUARE, SIDES, (3, 2), ElementOrder=order), note)
        for suffix in ("msh", "inp", "vtk")
    ]
    for grid, walls in zip(grids, ("walls", "walls", "2"), strict=True):
        assert (len(grid.points), volumes(grid).sum()) == (12, approx(2))
        assert np.ravel(centres(grid, walls)) == approx([0, 0.25, 0, 0.75, 2, 0.25, 2, 0.75])


@pytest.mark.parametrize("suffix", ["vtu", "vtk"])
def test_whole_numbers_on_cells_make_groups(tmp_path, suffix):
    cells = [("hexahedron", HEXAHEDRA - 1), ("quad", HEXAHEDRA[:, 4:] - 1)]
    data = {"MaterialIDs": [[0, 3], [5, 5]], "zone": [[1, 1], [2, 3]], "k": [[0.5, 1], [0, 0]]}
    meshio.Mesh(POINTS, cells, cell_data=data).write(tmp_path / f"a.{suffix}")
    grid = read(tmp_path / f"a.{suffix}")
    assert set(grid.regions) == {"0", "3", "MaterialIDs_0", "MaterialIDs_3", "zone_1"}
    assert centres(grid, "3") == [[1.5, 0.5, 0.5]]
    assert centres(grid, "5") == [[0.5, 0.5, 1], [1.5, 0.5, 1]]
    assert centres(grid, "zone_2") == [[0.5, 0.5, 1]]


def test_a_gmsh_mesh_that_meshio_converted_for_abaqus(tmp_path):
    meshio.read(polygon(tmp_path / "a.msh", SQUARE, SIDES, (3, 2))).write(tmp_path / "a.inp")
    grid = read(tmp_path / "a.inp")
    assert np.ravel(centres(grid, "walls")) == approx([0, 0.25, 0, 0.75, 2, 0.25, 2, 0.75])


def test_facets_in_a_file_of_their_own(tmp_path):
    points, lines = np.array([[2, 1, 0], [1, 1, 0], [0, 1, 0]], dtype=float), [[0, 1], [2, 1]]
    meshio.Mesh(points, [("line", lines)], cell_data={"tag": [[3, 4]]}).write(tmp_path / "a.vtu")
    given = {"lid": {"file": tmp_path / "a.vtu"}, "part": {"file": tmp_path / "a.vtu", "group": 3}}
    mesh = {"size": [2, 1], "cells": [2, 1], "refine": 1, "boundaries": given}
    grid = case(mesh=mesh).mesh
    assert (centres(grid, "lid"), centres(grid, "part")) == (
        centres(grid, "top"),
        [[1.25, 1], [1.75, 1]],
    )
    with pytest.raises(CaseError, match="not facets of this mesh"):
        case(mesh=mesh | {"cells": [3, 1]})


@pytest.mark.parametrize("suffix", ["e", "inp", "vtu", "vtk", "xdmf", "obj"])
@pytest.mark.parametrize("data", [b"", b"CDF\x01 no mesh\n", b"<Xdmf/>"])
def test_a_damaged_file_of_any_format_is_refused(tmp_path, suffix, data):
    (tmp_path / f"a.{suffix}").write_bytes(data)
    with pytest.raises(CaseError, match=r"^mesh\.file: .* cannot be used"):
        read(tmp_path / f"a.{suffix}")


@pytest.mark.parametrize("order", [1, 2])
def test_mixed_cells_are_split_so_that_neighbours_agree(tmp_path, order):
    with meshing(tmp_path / "a.msh", 3, ElementOrder=order, MeshSizeMax=0.4) as model:
        squares = [model.occ.addRectangle(x, 0, 0, 1, 1) for x in (0, 1)]
        model.occ.fragment([(2, squares[0])], [(2, squares[1])])
        model.occ.extrude([(2, tag) for tag in squares], 0, 0, 1, [2], recombine=True)
        model.occ.addBox(0, 0, -1, 1, 1, 1)
        model.occ.removeAllDuplicates()
        model.occ.synchronize()
        for _, tag in model.getEntitiesInBoundingBox(-0.1, -0.1, -0.1, 1.1, 1.1, 0.1, 2):
            model.mesh.setRecombine(2, tag)
        model.addPhysicalGroup(3, [tag for _, tag in model.getEntities(3)])
        model.addPhysicalGroup(3, [2], name="prisms")
        front = model.getEntitiesInBoundingBox(-1, -0.1, -2, 3, 0.1, 2, 2)
        model.addPhysicalGroup(2, [tag for _, tag in front], name="front")
    grid = read(tmp_path / "a.msh", "hexahedron, pyramid, tetra, wedge.* split")
    assert volumes(grid).sum() == approx(3)
    assert volumes(grid)[grid.regions["prisms"]].sum() == approx(1)
    a, b, c = grid.points[grid.exterior].swapaxes(0, 1)
    areas = np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2
    assert (areas.sum(), areas[grid.boundaries["front"]].sum()) == approx((14, 3))


def test_a_dented_quadrilateral_is_cut_through_its_dent(tmp_path):
    points = np.array([[2, 0, 0], [0, 0, 0], [0.5, 0.5, 0], [0, 2, 0], [0, -1, 0]])
    cells = [("quad", [[0, 1, 3, 2]]), ("triangle", [[1, 4, 0]])]
    meshio.Mesh(points, cells).write(tmp_path / "a.vtu")
    assert volumes(read(tmp_path / "a.vtu", "split")).sum() == approx(2)


def test_a_hanging_node_is_a_crack(tmp_path):
    points = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [1, 0.5, 0], [2, 0, 0]], dtype=float)
    meshio.Mesh(points, [("triangle", [[0, 1, 2], [1, 4, 3], [3, 4, 2]])]).write(tmp_path / "a.vtu")
    with pytest.raises(CaseError, match="without sharing a facet"):
        read(tmp_path / "a.vtu")


@pytest.mark.parametrize(("version", "binary"), FORMATS)
def test_parametric_nodes_change_nothing(tmp_path, version, binary):
    plain, parametric = (
        polygon(
            tmp_path / f"{saved}.msh",
            SQUARE,
            SIDES,
            (3, 2),
            version=version,
            binary=binary,
            SaveParametric=saved,
        )
        for saved in (0, 1)
    )
    assert read(parametric).fingerprint == read(plain).fingerprint


def test_save_all_is_named_where_it_loses_the_groups(tmp_path):
    assert (
        read(polygon(tmp_path / "a.msh", SQUARE, SIDES, (2, 2), SaveAll=1)).boundaries["base"].any()
    )
    with pytest.raises(CaseError, match=r"Mesh\.SaveAll"):
        read(polygon(tmp_path / "a.msh", SQUARE, SIDES, (2, 2), SaveAll=1, version=2.2))


@pytest.mark.parametrize(("version", "note"), [(4.1, "no cells in surface 2"), (2.2, "left out")])
def test_a_surface_left_out_of_the_groups_is_named(tmp_path, version, note):
    with meshing(tmp_path / "a.msh", 2, version, MeshSizeMin=0.5) as model:
        model.occ.fragment(*([(2, model.occ.addRectangle(x, 0, 0, 1, 1))] for x in (0, 1)))
        model.occ.synchronize()
        model.addPhysicalGroup(2, [1])
        base = model.getEntitiesInBoundingBox(-1, -0.1, -1, 3, 0.1, 1, 1)
        model.addPhysicalGroup(1, [tag for _, tag in base], name="base")
    assert "left out of Gmsh's physical groups" in read(tmp_path / "a.msh", note).unusable["base"]


def periodic_square(path, affine, version=4.1, binary=False):
    with meshing(path, 2, version, binary, MeshSizeMax=0.3) as model:
        model.occ.addRectangle(0, 0, 0, 1, 1)
        model.occ.synchronize()
        model.addPhysicalGroup(2, [1])
        model.addPhysicalGroup(1, [1, 2, 3, 4], name="sides")
        model.mesh.setPeriodic(1, [2], [4 if affine[0] else 1], affine)
    return path


@pytest.mark.parametrize(("version", "binary"), FORMATS)
def test_a_periodic_section_pairs_two_sides(tmp_path, version, binary):
    shift = [1, 0, 0, 1, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1]
    path = periodic_square(tmp_path / "a.msh", shift, version, binary)
    grid = read(path, refine=1)
    (period,) = grid.periods
    x = grid.centres(grid.exterior)[:, 0]
    assert period.shift == approx([1, 0])
    assert (period.source == (x < 1e-9)).all() and (period.image == (x > 1 - 1e-9)).all()
    assert read(path, periodic=False).fingerprint != read(path).fingerprint
    assert read(path, periodic=["x"]).fingerprint == read(path).fingerprint


def test_a_turned_period_is_refused_unless_it_is_waived(tmp_path):
    turn = [0, -1, 0, 1, 1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1]
    path = periodic_square(tmp_path / "a.msh", turn)
    with pytest.raises(CaseError, match=r"turns or mirrors.*mesh\.periodic = false"):
        read(path)
    assert not read(path, periodic=False).periods
