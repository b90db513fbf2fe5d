"""Parameters from files and by region, and parameters that change in time."""

from dataclasses import replace

import meshio
import numpy as np
import pytest
from mesh_files import HEXAHEDRA, POINTS, write_exodus
from meshes import meshing
from pytest import approx
from sample_model import SOUND, SPEC, case

from modelgen.case import load_case
from modelgen.errors import CaseError

PLACES = np.random.default_rng(0).random((50, 2)) * [2, 1]
UNSTEADY = replace(
    SPEC, parameters=tuple(replace(p, unsteady=p.name == "k") for p in SPEC.parameters)
)


def plane(x, y):
    return 1 + 2 * x + 3 * y


def sampled(path, places=PLACES, name="K", **keys):
    value = case(parameters={name: {"file": path, **keys}}).parameters[name]
    return value.sample(np.array(places, dtype=float))[0]


def write_table(path, header, *columns, delimiter=","):
    np.savetxt(path, np.transpose(columns), delimiter=delimiter, header=header, comments="")
    return path


@pytest.mark.parametrize("scattered", [False, True])
def test_a_plane_is_recovered_from_a_hundred_thousand_values(tmp_path, scattered):
    rng = np.random.default_rng(1)
    x, y = (axis.ravel() for axis in np.meshgrid(np.linspace(-1, 3, 500), np.linspace(-1, 2, 200)))
    x, y = rng.permutation([x, y] + scattered * 1e-3 * rng.random((2, len(x))), axis=1)
    np.savez(tmp_path / "a.npz", x=x, y=y, K=plane(x, y), other=x)
    given = case(parameters__K={"file": tmp_path / "a.npz"})
    assert given.parameters["K"].sample(PLACES)[0] == approx(plane(*PLACES.T))
    assert len(str(given.resolved)) < 2000


@pytest.mark.parametrize(
    ("name", "header", "delimiter", "keys"),
    [
        ("a.csv", "Y [cm],x [cm],modulus [MPa]", ",", {}),
        ("a.txt", "# y x modulus", " ", {"unit": "MPa", "length_unit": "cm"}),
        ("a.csv", "y_cm;x_cm;E (MPa)", ";", {"column": "E"}),
    ],
)
def test_a_table_has_its_units_applied(tmp_path, name, header, delimiter, keys):
    x, y = np.array([[0, 2, 0, 2], [0, 0, 1, 1.0]])
    path = write_table(tmp_path / name, header, 100 * y, 100 * x, plane(x, y), delimiter=delimiter)
    assert sampled(path, name="E", **keys) == approx(1e6 * plane(*PLACES.T))


def test_a_log_in_depth_holds_across_the_mesh_and_beyond_its_ends(tmp_path):
    path = write_table(tmp_path / "a.csv", "y,K", [0.25, 0.75], [1, 100])
    places = [[0, 0], [1, 0.5], [2, 0.55], [7, 1]]
    assert sampled(path, places) == approx([1, 50.5, 60.4, 100])
    assert sampled(path, places, interpolation="log") == approx([1, 10, 10**1.2, 100])
    assert sampled(path, places[2:], interpolation="nearest") == approx([100, 100])


def test_grids_as_arrays_and_as_rasters(tmp_path):
    x, y = np.array([-0.5, 0.5, 1.5, 2.5]), np.array([1.5, 0.5, -0.5])
    np.savez(tmp_path / "a.npz", x=x, y=y, values=plane(x[:, None], y))
    header = "ncols 4\nnrows 3\nxllcorner -1\nyllcorner -1\ncellsize 1\nNODATA_value -9999"
    rows = plane(x, y[:, None])
    np.savetxt(
        tmp_path / "a.asc", np.where(rows == rows[1, 1], -9999, rows), header=header, comments=""
    )
    x, y = (axis.ravel() for axis in np.meshgrid(x, y))
    np.savetxt(tmp_path / "a.xyz", np.c_[x, y, plane(x, y)])
    for name in ("a.npz", "a.asc", "a.xyz"):
        assert sampled(tmp_path / name) == approx(plane(*PLACES.T))


def test_the_data_of_a_mesh_reach_any_other_mesh(tmp_path):
    points = POINTS[:6] * [1, 1, 0] + [[0, 0, 0], [0.5, 0, 0], [0, 0, 0]] * 2
    data = {"K": [[5.0, 9.0]], "pair": [[[1.0, 2.0], [3.0, 4.0]]]}
    nodal = {"head": plane(*points.T[:2])}
    meshio.Mesh(points, [("quad", HEXAHEDRA[:, :4] - 1)], nodal, data).write(tmp_path / "a.vtu")
    right = PLACES[:, 0] > 1.5
    assert sampled(tmp_path / "a.vtu") == approx(5 + 4 * right)
    assert sampled(tmp_path / "a.vtu", array="pair", component=2) == approx(2 + 2 * right)
    assert sampled(tmp_path / "a.vtu", array="head") == approx(plane(*PLACES.T))
    assert 5 < sampled(tmp_path / "a.vtu", [[1.5, 0]])[0] < 9
    with pytest.raises(CaseError, match="2 component"):
        sampled(tmp_path / "a.vtu", array="pair")


def test_the_element_variables_of_exodus(tmp_path):
    blocks = [(n + 1, "", "QUAD4", HEXAHEDRA[n : n + 1, :4]) for n in range(2)]
    path = write_exodus(tmp_path / "a.e", POINTS[:6, :2], blocks, permeability=[2.0, 7.0])
    assert sampled(path, name="k", unit="cm^2") == approx(1e-4 * (2 + 5 * (PLACES[:, 0] > 1)))


@pytest.mark.parametrize(
    ("version", "binary"), [(2.2, False), (2.2, True), (4.1, False), (4.1, True)]
)
def test_the_views_of_gmsh(tmp_path, version, binary):
    import gmsh

    with meshing(tmp_path / "a.msh", 2, version, binary, MeshSizeMax=0.5) as model:
        model.occ.addRectangle(0, 0, 0, 2, 1)
        model.occ.synchronize()
        model.addPhysicalGroup(2, [1])
        model.mesh.generate(2)
        for name, value in {"MshFileVersion": version, "Binary": binary}.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        centres = model.mesh.getBarycenters(2, -1, False, True).reshape(-1, 3)[:, :2]
        nodes, points, _ = model.mesh.getNodes()
        for kind, tags, places in (
            ("ElementData", model.mesh.getElementsByType(2)[0], centres),
            ("NodeData", nodes, points.reshape(-1, 3)[:, :2]),
        ):
            view = gmsh.view.add(kind)
            gmsh.view.addHomogeneousModelData(view, 0, "", kind, tags, plane(*places.T))
            gmsh.view.write(view, str(tmp_path / f"{kind}.msh"))
    assert sampled(tmp_path / "ElementData.msh", centres) == approx(plane(*centres.T))
    assert sampled(tmp_path / "NodeData.msh") == approx(plane(*PLACES.T))


def test_a_resolved_case_reads_back_until_its_file_changes(tmp_path):
    path = write_table(tmp_path / "a.csv", "x,E", [0, 2], [1, 3])
    given = case(parameters={"E": {"file": path}, "k": "1e-13 * (E)"}, regions__a__E=4)
    assert (given.parameters["k"].names, given.regions["a"]["k"].plain) == ({"E"}, 4e-13)
    assert load_case(given.resolved, SPEC).resolved == given.resolved
    write_table(path, "x,E", [0, 2], [1, 4])
    assert (
        case(parameters__E={"file": path}).resolved["parameters"]["E"]
        != given.parameters["E"].plain
    )
    with pytest.raises(CaseError, match="other values by now"):
        load_case(given.resolved, SPEC)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("E", "x,E\n0,1\n1,-1\n", "out of range"),
        ("E", "x,E\n0,1\n1,\n2,3\n", "line 3"),
        ("E", "x,E\n0,1\n1,2\n1,3\n", "two values"),
        ("E", "x,E [kg]\n0,1\n1,2\n", "cannot be converted"),
        ("K", "x,K\n0,1\n1,-9999\n2,2\n", "code for no value"),
        ("E", "x,a,b\n0,1,1\n1,2,2\n", "which of these"),
        ("E", "x,z,E\n0,1,1\n1,2,2\n", "varies in z"),
        ("E", "x,y,E\n0,0,1\n1,1,2\n2,2,3\n", "in a line"),
        ("k", "t,x,k\n0,0,1\n1,1,2\n", "not both"),
        ("E", "east,E\n0,1\n1,2\n", "needs a header with x"),
        ("M", "x,M\n0,1\n1,2\n", "one value everywhere"),
    ],
)
def test_files_that_cannot_be_used(tmp_path, name, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(CaseError, match=f"^parameters.{name}.*{message}"):
        sampled(tmp_path / "a.csv", name=name)


@pytest.mark.parametrize("value", ["1e-13 * (1 + t)", {"table": [[0, 1e-13], [2, 3e-13]]}])
def test_only_a_parameter_of_the_dissipation_may_change_in_time(value):
    given = load_case(SOUND, UNSTEADY, {"parameters.k": value})
    assert given.parameters["k"].evaluate({"t": 1.0}) == approx(2e-13, abs=0)
    for changes in ({"parameters.K": value}, {"parameters": {"k": value, "K": "1e13 * (k)"}}):
        with pytest.raises(CaseError, match=r"^parameters\.K: .* cannot change in time"):
            load_case(SOUND, UNSTEADY, changes)


@pytest.mark.parametrize("header", ["Depth,k", "Elevation (m),k (m2)"])
def test_a_log_by_depth_is_not_taken_for_a_series_in_time(tmp_path, header):
    (tmp_path / "log.csv").write_text(f"{header}\n0,1e-13\n1,2e-13\n")
    with pytest.raises(CaseError, match="neither a time nor a coordinate"):
        load_case(SOUND, UNSTEADY, {"parameters.k": {"file": tmp_path / "log.csv"}})
