"""Runs on meshes and data from files, and what they write."""

import json
import os
import subprocess
import sys

import meshio
import numpy as np
import pytest
from meshes import meshing, polygon
from pytest import approx
from shipped import module, solve

from modelgen.errors import CaseError, ModelWarning
from modelgen.results import read_history, read_snapshot, read_snapshots

# The defaults of biot: the constrained modulus, and the diffusivity of a fluid on its own.
STIFFNESS, DIFFUSIVITY = 80e9, 1.5e-13 / 1e-3 * 160e9
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


def bar(cells, **more):
    """A dry bar under a load, whose end moves by the integral of load / (K + 4 G / 3)."""
    return {
        "parameters": {"alpha": 0, "G": 3e9},
        "mesh": {"size": [1], "cells": [cells]},
        "time": {"end": 1, "step": 1, "stabilization": 0},
        "boundary": {"left": {"u": "fixed"}, "right": {"load": 1e6}},
        "probes": {"end": [1]},
        **more,
    }


def shortening(moduli):
    return -1e6 * np.mean(1 / (moduli + 4e9))


def layered(count, value):
    conditions = {f"r{i}": f"x > {i / count} and x < {(i + 1) / count}" for i in range(count)}
    regions = {f"r{i}": {"K": value(i)} for i in range(count)}
    return bar(1000, regions=regions) | {
        "mesh": {"size": [1], "cells": [1000], "regions": conditions}
    }


def signature(case):
    import firedrake as fd

    from modelgen.case import load_case
    from modelgen.runtime.setup.data.case_data import Data
    from modelgen.runtime.setup.mesh.domain import Domain

    loaded = load_case(case, module("biot").SPEC)
    data = Data(module("biot"), loaded, Domain(loaded.mesh, fd.COMM_WORLD))
    assert (data.varying, data.changing) == ({"K"}, set())
    return (data.parameter_values["K"] * fd.dx).signature()


def test_a_thousand_layers_add_their_compliances():
    moduli = np.random.default_rng(0).uniform(1e9, 5e10, 1000)
    result = solve("biot", layered(1000, lambda i: moduli[i]))
    assert result.history["end.u_x"][-1] == approx(shortening(moduli), rel=1e-8)


@pytest.mark.parametrize("value", [lambda i: 1e9 * (i + 1), lambda i: f"{i + 2}e9 * (1 + x^2)"])
def test_the_number_of_regions_does_not_reach_a_kernel(value):
    assert signature(layered(2, value)) == signature(layered(200, value))


def test_regions_keep_their_own_formulas_and_files(tmp_path):
    (tmp_path / "K.csv").write_text("x,K [GPa]\n0.75,10\n1,30\n")
    values = [1e9, "4e9 * x", "2e9 * exp(x)", {"file": tmp_path / "K.csv"}]
    x = (np.arange(1000) + 0.5) / 1000
    moduli = np.choose((4 * x).astype(int), [1e9, 4e9 * x, 2e9 * np.exp(x), 8e10 * x - 5e10])
    result = solve("biot", layered(4, values.__getitem__))
    assert result.history["end.u_x"][-1] == approx(shortening(moduli), rel=1e-6)


def test_cell_data_follow_refinement_and_a_resume_notices_their_change(tmp_path):
    moduli, path = np.array([1.5e9, 7e9, 2e9]), tmp_path / "bar.vtu"
    points, cells = np.outer([1, 0, 1 / 3, 2 / 3], [1, 0, 0]), [("line", [[1, 2], [3, 0], [3, 2]])]
    meshio.Mesh(points, cells, cell_data={"K": [moduli]}).write(path)
    mesh = {"file": path, "refine": 2, "boundaries": {"left": "x == 0", "right": "x == 1"}}
    changes = {"mesh": mesh, "parameters.K": {"file": path}}
    result = solve("biot", bar(1), changes, output=tmp_path / "run")
    assert result.history["end.u_x"][-1] == approx(shortening(moduli), rel=1e-8)

    path = path.rename(tmp_path / "moved.vtu")
    changes = {"mesh": mesh | {"file": path}, "parameters.K": {"file": path}, "time.end": 2}
    assert (
        solve("biot", bar(1), changes, output=tmp_path / "run", resume=True).summary["steps"] == 2
    )
    meshio.Mesh(points, cells, cell_data={"K": [2 * moduli]}).write(path)
    with pytest.raises(CaseError, match=r"parameters\.K\.digest"):
        solve("biot", bar(1), changes, output=tmp_path / "run", resume=True)


def test_an_initial_value_from_a_file_that_must_cover_the_mesh(tmp_path):
    (tmp_path / "p.csv").write_text("x,p [kPa]\n0,1\n0.25,2\n0.5,5\n")
    case = bar(10, initial={"p": {"file": tmp_path / "p.csv"}}, probes={"a": [0.3], "b": [1]})
    case["boundary"].pop("right")
    with pytest.warns(ModelWarning, match="initial.p: .* do not cover the mesh"):
        history = solve("biot", case).history
    assert (history["a.p"][0], history["b.p"][0]) == approx((2600, 5000))
    with pytest.raises(CaseError, match="lie away from the mesh"):
        solve("biot", case, {"mesh.origin": [10], "probes": {}})


@pytest.mark.parametrize("k", ["1e-20 + 3e-11 * t", {"table": [[0, 1e-20], [0.01, 3e-13]]}])
def test_a_permeability_that_grows_in_time(k):
    case = bar(100, initial={"p": "1000 * cos(pi * x)"}, boundary={"all": {"u": "fixed"}})
    changes = {"parameters.k": k, "time": {"end": 0.01, "step": 1e-4}}
    decay = np.exp(-(np.pi**2) * DIFFUSIVITY * 100 * 0.01**2)
    assert solve("biot", case, changes).history["end.p"][-1] == approx(-1000 * decay, rel=2e-3)


def test_a_group_named_rest_is_the_meshs_own(tmp_path):
    def widening(name):
        sides = {"bottom": [0], "top": [2], name: [3]}
        boundary = {"bottom": {"u": "roller"}, name: {"u": "roller"}, "top": {"load": 1e6}}
        mesh = {"file": polygon(tmp_path / "a.msh", SQUARE, sides, (2, 2))}
        case = bar(1, mesh=mesh, boundary=boundary, probes={"=a": [1, 1]})
        solve("biot", case, output=tmp_path / name)
        return read_history(tmp_path / name)["=a.u_x"][-1]

    lame = 40e9 - 2e9
    assert widening("rest") == approx(1e6 * lame / (4 * 3e9 * (lame + 3e9)))
    assert ",'=a.u_x," in (tmp_path / "rest" / "history.csv").read_text()


def test_a_drain_inside_the_mesh_halves_the_way_out():
    case = bar(
        100, boundary={"all": {"u": "fixed"}, "drain": {"p": 0}}, probes={"a": [0], "b": [1]}
    )
    changes = {"mesh.boundaries.drain": "x == 0.5", "initial.p": "1000 * abs(cos(pi * x))"}
    history = solve("biot", case, changes | {"time": {"end": 0.004, "step": 4e-5}}).history
    expected = 1000 * np.exp(-(np.pi**2) * DIFFUSIVITY * 0.004)
    assert (history["a.p"][-1], history["b.p"][-1]) == approx((expected, expected), rel=1e-3)


def test_a_wave_decays_in_place_on_a_periodic_gmsh_mesh(tmp_path):
    with meshing(tmp_path / "a.msh", 2, MeshSizeMax=0.02) as model:
        model.occ.addRectangle(0, 0, 0, 1, 0.1)
        model.occ.synchronize()
        model.addPhysicalGroup(2, [1])
        model.mesh.setPeriodic(1, [2], [4], [1, 0, 0, 1, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1])
    case = {
        "mesh": {"file": tmp_path / "a.msh"},
        "time": {"end": 1e-3, "step": 2e-5},
        "initial": {"p": "1000 * sin(2 * pi * x)"},
        "boundary": {"all": {"u": "roller"}},
        "probes": {"a": [0, 0.05], "b": [0.25, 0.05], "c": [0.5, 0.05]},
    }
    history = solve("biot", case).history
    diffusivity = DIFFUSIVITY / (1 + 0.6**2 * 160e9 / STIFFNESS)
    amplitude = 1000 * np.exp(-4 * np.pi**2 * diffusivity * 1e-3)
    assert (history["a.p"][-1], history["b.p"][-1]) == approx((0, amplitude), abs=3)
    motion = history["c.u_x"][-1] - history["a.u_x"][-1]
    assert motion == approx(0.6 * amplitude / STIFFNESS / np.pi, rel=1e-2)
    assert np.ptp(history["mass_rho"]) < 1e-12


def test_a_mesh_may_have_no_wall_at_all():
    mesh = {"size": [1, 1], "cells": [32, 32], "periodic": ["x", "y"]}
    case = bar(1, mesh=mesh, boundary={}, probes={"a": [0, 0], "b": [1, 1], "c": [0.5, 1]})
    changes = {"initial.p": "1000 * sin(2 * pi * (x + y) + 1)", "time": {"end": 2e-4, "step": 1e-5}}
    history = solve("biot", case, changes).history
    expected = 1000 * np.sin(1) * np.exp(-8 * np.pi**2 * DIFFUSIVITY * 2e-4)
    assert [history[f"{probe}.p"][-1] for probe in "abc"] == approx(
        [expected, expected, -expected], rel=1e-2
    )


def cell_of_a_row(origin):
    """A strip load and a drain that repeat along x. The box may start anywhere."""
    strip = "cos(2 * pi * (x - 0.125)) > 0.7 and y == 1"
    return {
        "mesh": {"size": [1, 1], "cells": [8, 4], "origin": [origin, 0], "periodic": ["x"]}
        | {"boundaries": {"strip": strip}},
        "time": {"end": 0.02, "step": 0.005},
        "boundary": {"bottom": {"u": "roller"}, "strip": {"u_x": 0, "p": 0}, "top": {"plate": 1e6}},
        "probes": {"a": [0.75, 0.5], "b": [0.5, 1]},
        "output": {"fields": 2},
    }


def test_the_seam_of_a_periodic_box_may_be_anywhere():
    first, second = (solve("biot", cell_of_a_row(origin)).history for origin in (0, 0.5))
    for name in ("a.p", "a.u_x", "a.u_y", "b.u_y", "work", "inflow_rho"):
        assert first[name][-1] == approx(second[name][-1], rel=1e-6, abs=0), name
    with pytest.raises(CaseError, match="periodic there"):
        solve("biot", cell_of_a_row(0), {"boundary.left.u": "fixed"})


@pytest.mark.parametrize("shape", ["simplex", "tensor"])
@pytest.mark.parametrize("size", [[2], [2, 3], [2, 3, 1]])
def test_vtk_finds_a_quadratic_field_between_the_nodes_and_the_whole_volume(tmp_path, size, shape):
    import firedrake as fd
    import vtk
    from vtk.util.numpy_support import vtk_to_numpy

    from modelgen.case import load_case
    from modelgen.results import vtk_files
    from modelgen.runtime.output.snapshots import Snapshots
    from modelgen.runtime.setup.mesh.domain import Domain

    mesh = {"size": size, "cells": [2] * len(size), "shape": shape}
    grid = load_case(bar(1, mesh=mesh, probes={}), module("biot").SPEC).mesh
    domain = Domain(grid, fd.COMM_WORLD)
    x = fd.SpatialCoordinate(domain.mesh)
    vtk_files.write(tmp_path / "a.vtu", Snapshots(domain, {"u": x * sum(x)}, {}, True).take())
    reader = vtk.vtkXMLUnstructuredGridReader(file_name=str(tmp_path / "a.vtu"))
    reader.Update()
    found = reader.GetOutput()
    field, inner = vtk_to_numpy(found.GetPointData().GetArray("u")), [0.1, 0.2, 0.3]
    for index in range(found.GetNumberOfCells()):
        cell, place = found.GetCell(index), [0.0] * 3
        weights = [0.0] * cell.GetNumberOfPoints()
        cell.EvaluateLocation(vtk.reference(0), inner, place, weights)
        nodes = [cell.GetPointId(node) for node in range(len(weights))]
        assert weights @ field[nodes] == approx(np.multiply(place, sum(place)))
    sizes = vtk.vtkCellSizeFilter(input_data=found)
    sizes.Update()
    measure = ("Length", "Area", "Volume")[len(size) - 1]
    assert vtk_to_numpy(sizes.GetOutput().GetCellData().GetArray(measure)).sum() == approx(
        np.prod(size)
    )
    linear = read_snapshot(tmp_path / "a.vtu", linear=True)
    assert linear.points[:, : len(size)].tolist() == grid.points.tolist()
    assert np.sort(linear.cells[0].data).tolist() == np.sort(grid.cells).tolist()


@pytest.mark.parametrize("storage", ["XML", "HDF"])
def test_xdmf_with_a_grid_of_facet_tags_as_fenics_writes_it(tmp_path, storage):
    from modelgen.case import load_case

    points, path = np.array(SQUARE, dtype=float), tmp_path / "a.xdmf"
    mesh = meshio.Mesh(points, [("triangle", [[0, 1, 2], [0, 2, 3]])], cell_data={"k": [[0.5, 2]]})
    meshio.xdmf.write(path, mesh, data_format=storage)
    tags = """<Grid Name="facets"><Topology TopologyType="PolyLine" NodesPerElement="2">
        <DataItem Dimensions="1 2" NumberType="Int" Format="XML">2 3</DataItem></Topology>
        <Attribute Name="facets" Center="Cell">
        <DataItem Dimensions="1 1" Format="XML">7</DataItem></Attribute></Grid></Domain>"""
    path.write_text(path.read_text().replace("</Domain>", tags))
    case = bar(1, mesh={"file": path}, probes={}, parameters={"k": {"file": path}})
    loaded = load_case(case, module("biot").SPEC)
    assert loaded.mesh.centres(loaded.mesh.exterior[loaded.mesh.boundaries["7"]]).tolist() == [
        [0.5, 1]
    ]
    assert loaded.parameters["k"].sample(np.array([[0.7, 0.1], [0.1, 0.7]]))[0] == approx([0.5, 2])


def test_netcdf_and_firedrakes_parallel_hdf5_share_a_process(tmp_path):
    import firedrake as fd
    import h5py

    from modelgen.case import load_case

    points = np.pad(np.array(SQUARE, dtype=float), [(0, 0), (0, 1)])
    meshio.Mesh(points, [("quad", [[0, 1, 2, 3]])]).write(tmp_path / "a.e")
    assert (tmp_path / "a.e").read_bytes().startswith(b"\x89HDF") and h5py.get_config().mpi
    with fd.CheckpointFile(str(tmp_path / "a.h5"), "w") as file:
        file.save_mesh(fd.UnitIntervalMesh(3, name="bar"))
        case = load_case(bar(1, mesh={"file": tmp_path / "a.e"}, probes={}), module("biot").SPEC)
    assert case.mesh.points.tolist() == points[:, :2].tolist()


ON_RANKS = """
import json, sys, modelgen
from mpi4py import MPI
case = json.loads(sys.argv[1])
if MPI.COMM_WORLD.rank:
    case["parameters"]["K"]["file"] = "only the first rank reads files"
modelgen.run("biot", case, output=sys.argv[2])
"""


@pytest.mark.filterwarnings("ignore:.*put on suddenly")
def test_three_ranks_write_pieces_that_read_as_one_ranks_file(tmp_path):
    import vtk

    x, y = np.random.default_rng(0).uniform(-0.2, 1.2, (2, 300))
    np.savez(tmp_path / "a.npz", x=x, y=y, K=4e10 * (2 + np.sin(9 * x * y)), p=1e3 * y)
    data = {"file": str(tmp_path / "a.npz")}
    case = cell_of_a_row(0) | {"parameters": {"K": data}, "regions": {"soft": {"K": 1e9}}}
    case["initial"], case["mesh"]["regions"] = {"p": data}, {"soft": "y < 0.25"}
    solve("biot", case, output=tmp_path / "one")
    command = [sys.executable, "-c", ON_RANKS, json.dumps(case), tmp_path / "three"]
    subprocess.run(["mpiexec", "-n", "3", *command], env=os.environ, check=True, timeout=600)
    one, three = (read_snapshots(tmp_path / name)[-1][1] for name in ("one", "three"))
    whole, joined = read_snapshot(one), meshio.read(three)
    assert np.array_equal(whole.points, joined.points)
    assert np.array_equal(whole.cells_dict["triangle6"], joined.cells_dict["triangle6"])
    expected, found = (mesh.point_data | mesh.cell_data for mesh in (whole, joined))
    assert list(found) == list(expected)
    for name, values in expected.items():
        assert np.abs(np.subtract(found[name], values)).max() < 1e-6 * np.abs(values).max(), name
    reader = vtk.vtkXMLPUnstructuredGridReader(file_name=str(three))
    reader.Update()
    assert (reader.GetNumberOfPieces(), reader.GetOutput().GetNumberOfCells()) == (3, 64)
    assert reader.GetOutput().GetPointData().GetArray("p").GetRange() == approx(
        (expected["p"].min(), expected["p"].max())
    )

    solve("biot", case, {"time.end": 0.03}, output=tmp_path / "three", resume=True)
    assert {file.suffix for _, file in read_snapshots(tmp_path / "three")} == {".pvtu", ".vtu"}
    solve("biot", case, output=tmp_path / "three", overwrite=True)
    assert len(list((tmp_path / "three" / "fields").iterdir())) == 3
