"""Meshes as VTK, OpenGeoSys and Abaqus write them, with their odd corners."""

import meshio
import netCDF4
import numpy as np
import pytest
from mesh_files import HEXAHEDRA, POINTS, write_exodus
from meshes import meshing, volumes
from pytest import approx
from sample_model import case
from test_mesh_formats import centres, read
from vtkmodules import vtkCommonDataModel as cells
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkFiltersSources import vtkCellTypeSource
from vtkmodules.vtkIOLegacy import vtkDataSetWriter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

from modelgen.errors import CaseError, ModelWarning

SQUARES = "*Node\n" + "".join(f"{n},{x},{y}\n" for n, (x, y, _) in enumerate(POINTS[:6], 1))
QUADS = "*Element, type=CPE4\n1,1,2,5,4\n2,2,3,6,5\n"


def deck(tmp_path, text):
    (tmp_path / "a.inp").write_text(text)
    return tmp_path / "a.inp"


@pytest.mark.parametrize(
    ("kind", "setting"),
    [
        ("QUADRATIC_WEDGE", "SetCompressorTypeToLZ4"),
        ("LAGRANGE_HEXAHEDRON", "EncodeAppendedDataOff"),
        ("LAGRANGE_TRIANGLE", "SetByteOrderToBigEndian"),
        ("QUADRATIC_TETRA", None),
    ],
)
def test_what_vtk_writes(tmp_path, kind, setting):
    source = vtkCellTypeSource()
    source.SetCellType(getattr(cells, f"VTK_{kind}"))
    source.SetBlocksDimensions(2, 1, 1)
    source.Update()
    written = source.GetOutput()
    tags = numpy_to_vtk(np.full(written.GetNumberOfCells(), 7, dtype=np.int64), deep=True)
    tags.SetName("MaterialIDs")
    written.GetCellData().AddArray(tags)
    writer = vtkXMLUnstructuredGridWriter() if setting else vtkDataSetWriter()
    getattr(writer, setting or "SetFileTypeToBinary")()
    writer.SetFileName(str(path := tmp_path / ("a.vtu" if setting else "a.vtk")))
    writer.SetInputData(written)
    writer.Write()
    grid = read(path, "second-order")
    assert volumes(grid).sum() == approx(2)
    assert grid.regions["7"].all()


def test_voxels_are_hexahedra_and_a_polygon_is_named(tmp_path):
    start = "# vtk DataFile Version 3.0\n\nASCII\nDATASET "
    (tmp_path / "a.vtk").write_text(f"{start}STRUCTURED_POINTS\nDIMENSIONS 3 2 2\nSPACING 1 2 3\n")
    assert volumes(read(tmp_path / "a.vtk")) == approx([6, 6])
    meshio.Mesh(POINTS[:6], [("polygon", [[0, 1, 2, 5, 3]])]).write(tmp_path / "a.vtu")
    with pytest.raises(CaseError, match="Polygon"):
        read(tmp_path / "a.vtu")


def test_xdmf_with_parts_of_arrays_at_several_times(tmp_path):
    arrays = {"geometry": [POINTS[:6]], "topology": [[5, 0, 1, 4, 3, 4, 1, 2, 5, 4, 1, 5, 4]]}
    arrays |= {"MaterialIDs": [[3, 4, 4]], "step": [[1, 1, 1], [2, 2, 2]]}
    with netCDF4.Dataset(tmp_path / "a.h5", "w") as file:
        for name, values in arrays.items():
            axes = [file.createDimension(f"{name}{i}", n) for i, n in enumerate(np.shape(values))]
            file.createVariable(name, np.array(values).dtype, axes)[:] = values

    def item(name, time=0):
        shape = " ".join(map(str, np.shape(arrays[name])[1:]))
        zeros, ones = (" ".join([digit] * len(shape.split())) for digit in "01")
        part = f"{time} {zeros}:1 {ones}:1 {shape}:{len(arrays[name])} {shape}"
        return f'<DataItem Dimensions="{shape}" Format="HDF">a.h5:/{name}|{part}</DataItem>'

    steps = "".join(
        f'<Grid><Time Value="{time}"/><Geometry Type="XYZ">{item("geometry")}</Geometry>'
        f'<Topology Type="Mixed">{item("topology")}</Topology>'
        f'<Attribute Name="MaterialIDs" Center="Cell">{item("MaterialIDs")}</Attribute>'
        f'<Attribute Name="step" Center="Cell">{item("step", time)}</Attribute></Grid>'
        for time in (0, 1)
    )
    series = f'<Grid GridType="Collection" CollectionType="Temporal">{steps}</Grid>'
    (tmp_path / "a.xdmf").write_text(f"<Xdmf><Domain>{series}</Domain></Xdmf>")
    grid = read(tmp_path / "a.xdmf", "change in time")
    assert {name: volumes(grid)[grid.regions[name]].sum() for name in grid.regions} == approx(
        dict.fromkeys(("3", "4", "MaterialIDs_3", "MaterialIDs_4"), 1)
    )


@pytest.mark.parametrize(("order", "mark"), [("Big", ">"), ("Little", "<")])
def test_xdmf_in_either_byte_order(tmp_path, order, mark):
    (tmp_path / "a.bin").write_bytes(b"head" + (5e6 * POINTS[:6]).astype(f"{mark}f8").tobytes())
    (tmp_path / "a.xdmf").write_text(
        f"""<Xdmf><Domain><Grid><Geometry><DataItem Dimensions="6 3" Precision="8" Seek="4"
        Format="Binary" Endian="{order}">a.bin</DataItem></Geometry>
        <Topology TopologyType="Quadrilateral" BaseOffset="1"><DataItem NumberType="Int"
        Dimensions="2 4">1 2 5 4 2 3 6 5</DataItem></Topology></Grid></Domain></Xdmf>"""
    )
    assert read(tmp_path / "a.xdmf").points.tolist() == (5e6 * POINTS[:6, :2]).tolist()


def test_an_empty_exodus_block_is_passed_over(tmp_path):
    blocks = [(4, "none", "QUAD4", HEXAHEDRA[:, :4]), (9, "clay", "QUAD4", HEXAHEDRA[:, :4])]
    path = write_exodus(tmp_path / "a.e", POINTS[:6, :2], blocks)
    with netCDF4.Dataset(path, "a") as file:
        file.renameVariable("connect1", "unused")
    assert set(read(path).regions) == {"clay", "block_9", "9"}
    with netCDF4.Dataset(path, "a") as file:
        file.createVariable("connect1", "i4", file.createDimension("none", 0)).elem_type = "NULL"
    assert set(read(path).regions) == {"clay", "block_9", "9"}


def test_a_reference_point_is_not_the_parts_first_node(tmp_path):
    text = f"*Part, name=A\n{SQUARES}{QUADS}*End Part\n*Assembly\n*Instance, name=B, part=A\n"
    text += "*End Instance\n*Node\n1,5,5\n2,6,6\n*Nset, nset=RP\n1,2\n"
    grid = read(deck(tmp_path, text + "*Nset, nset=Top, instance=B\n4,5,6\n"), "set of nodes")
    assert (volumes(grid).sum(), centres(grid, "Top")) == (2, [[0.5, 1], [1.5, 1]])
    assert "RP" in grid.unusable


@pytest.mark.parametrize(
    ("elements", "volume"),
    [
        ("CPE4\n1,1,2,5,4\n2,2,3,5,5", 1.5),
        ("C3D8\n1,1,2,5,4,7,8,11,10\n2,2,3,5,5,8,9,11,11", 1.5),
        ("C3D8\n1,1,2,5,4,7,7,7,7", 1 / 3),
    ],
)
def test_collapsed_cells(tmp_path, elements, volume):
    nodes = "".join(f"{n},{x},{y},{z}\n" for n, (x, y, z) in enumerate(POINTS, 1))
    text = f"*Node\n{nodes}*Element, elset=all, type={elements}\n*Surface, name=wall\nall, S1\n"
    assert volumes(read(deck(tmp_path, text), "collapsed")).sum() == approx(volume)


def test_cylindrical_nodes(tmp_path):
    text = "*Node, system=C\n1,1,0\n2,2,0\n3,2,30\n4,1,30\n*Element, type=CPE4\n1,1,2,3,4\n"
    assert read(deck(tmp_path, text)).points[2:] == approx(np.outer([2, 1], [3**0.5 / 2, 0.5]))


def test_axisymmetric_elements_need_the_symmetry(tmp_path):
    path = deck(tmp_path, SQUARES + QUADS.replace("CPE4", "CAX4P"))
    with pytest.raises(CaseError, match="CAX4P are axisymmetric"):
        read(path)
    assert read(path, symmetry="axial").symmetry == "axial"


@pytest.mark.parametrize("others", ["", "*Nset, nset=end\n1,4\n"])
def test_the_nodes_of_both_sides_do_not_take_in_the_ends(tmp_path, others):
    path = deck(tmp_path, f"{SQUARES}{QUADS}*Nset, nset=sides, generate\n1,6\n{others}")
    with pytest.warns(ModelWarning, match="set of nodes"):
        grid = case(mesh={"file": path}, boundary__sides__u="roller").mesh
    assert centres(grid, "sides") == [[0.5, 0], [0.5, 1], [1.5, 0], [1.5, 1]]


def test_the_four_sides_of_a_solid_column(tmp_path):
    nodes = [(1, "sides", np.arange(1, 13))]
    path = write_exodus(tmp_path / "a.e", POINTS, [(1, "", "HEX8", HEXAHEDRA)], node_sets=nodes)
    with pytest.warns(ModelWarning, match="set of nodes"):
        grid = case(mesh={"file": path}, boundary__sides__u="roller").mesh
    assert sorted(x for x, _, _ in centres(grid, "sides")) == [0.5] * 4 + [1.5] * 4


def test_a_section_in_x_and_z_with_its_wall_and_its_values(tmp_path):
    points, data = POINTS[:6][:, [0, 2, 1]] + [0, 7, 0], {"K": [[5.0, 9.0]]}
    meshio.Mesh(points, [("quad", HEXAHEDRA[:, :4] - 1)], cell_data=data).write(tmp_path / "a.vtu")
    meshio.Mesh(points[3:], [("line", [[0, 1], [1, 2]])]).write(tmp_path / "top.vtu")
    mesh = {"file": tmp_path / "a.vtu", "boundaries": {"top": {"file": tmp_path / "top.vtu"}}}
    with pytest.warns(ModelWarning, match="along x and z, which .* call x and y"):
        found = case(mesh=mesh, parameters__K={"file": tmp_path / "a.vtu"})
    assert centres(found.mesh, "top") == [[0.5, 1], [1.5, 1]]
    assert found.parameters["K"].sample(np.array([[0.5, 0.9], [1.5, 0.1]]))[0].tolist() == [5, 9]


def test_a_gmsh_file_with_no_groups_takes_walls_by_conditions(tmp_path):
    with meshing(tmp_path / "a.msh", 2, MeshSizeMin=1) as model:
        model.occ.addRectangle(0, 0, 0, 2, 1)
        model.occ.synchronize()
    grid = read(tmp_path / "a.msh", boundaries={"top": "y == 1"})
    assert np.ravel(centres(grid, "top")) == approx([0.5, 1, 1.5, 1])
