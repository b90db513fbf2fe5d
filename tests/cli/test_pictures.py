"""What the pictures show, from results that are written here and so are known exactly."""

import json

import meshio
import numpy as np
import pytest
from click.testing import CliRunner
from vtkmodules import vtkCommonDataModel as vtk

from modelgen.cli import main
from modelgen.errors import InputError, ModelWarning
from modelgen.plot import (
    draw_columns,
    draw_fields,
    draw_history,
    draw_profile,
    read_measured,
    read_units,
)
from modelgen.results import read_history

DAY = 86400
# VTK itself says where each cell's nodes are.
CELLS = {
    "line": vtk.vtkLine,
    "line3": vtk.vtkQuadraticEdge,
    "triangle": vtk.vtkTriangle,
    "triangle6": vtk.vtkQuadraticTriangle,
    "quad": vtk.vtkQuad,
    "quad9": vtk.vtkBiQuadraticQuad,
    "tetra": vtk.vtkTetra,
    "tetra10": vtk.vtkQuadraticTetra,
    "hexahedron": vtk.vtkHexahedron,
    "hexahedron27": vtk.vtkTriQuadraticHexahedron,
}
UNITS = {"time": "s", "u": "m", "p": "Pa", "stress": "Pa", "base.p": "Pa", "top.u_x": "m"}
HISTORY = f"""time,energy,dissipated,stabilized,work,exchanged,defect,mass_rho,base.p,top.u_x,\
left.force_x,right.force_x,right.inflow_rho
0,1,0,0,0,0,0,7,100,0,0,0,0
{2 * DAY},2,0,0,1,0,0,6,50,-1,10,-10,-1
{4 * DAY},3,0,0,2,0,0,5,20,-3,20,-20,-2
"""


def pressure(points, kind):
    linear = 1 + points @ [2, 3, 5]
    return linear**2 if kind[-1].isdigit() else linear


def write_run(folder, kind="line", units=UNITS, time=()):
    """Two cells with a gap between them, from x = 0 and from x = 2. The second is skewed."""
    cell = CELLS[kind]()
    count, dimension = cell.GetNumberOfPoints(), cell.GetCellDimension()
    nodes = np.reshape(cell.GetParametricCoords(), (count, 3))
    points = np.r_[nodes, nodes + np.outer(2 + 0.2 * nodes[:, 1], [1, 0, 0])]
    fields = {"u": 0.1 * points, "p": pressure(points, kind)}
    stress = {"stress": [np.arange(18.0).reshape(2, 9)]}
    cells = {kind: np.arange(2 * count).reshape(2, count)}
    meshio.Mesh(points, cells, fields, stress).write(folder / "0.vtu")
    (folder / "fields.pvd").write_text(f'<a><DataSet timestep="{4 * DAY}" file="0.vtu"/></a>')
    (folder / "history.csv").write_text(HISTORY)
    summary = {"format": 1, "fields": {"u": "displacement"}, "case": {"time": dict(time)}}
    (folder / "summary.json").write_text(json.dumps(summary | ({"units": units} if units else {})))
    return dimension


def plot(*arguments):
    return CliRunner().invoke(main, ["plot", *map(str, arguments)])


@pytest.mark.parametrize("kind", CELLS)
def test_a_profile_is_the_field_itself_and_breaks_outside_the_body(tmp_path, kind):
    dimension = write_run(tmp_path, kind)
    start, end = np.array([[-0.5, 0.1, 0.2], [3.5, 0.3, 0.1]]) * (np.arange(3) < dimension)
    line = ({"run": tmp_path}, start[:dimension], end[:dimension])
    (axes,) = draw_profile(*line, "p").axes
    along, values = axes.lines[0].get_data()
    shares = (along + 0.5 * (dimension == 1)) / np.linalg.norm(end - start)
    points, inside = start + np.outer(shares, end - start), ~np.isnan(values)
    assert values[inside] == pytest.approx(pressure(points[inside], kind))
    x = points[:, 0]
    assert inside[(abs(x - 0.3) < 0.3) | (abs(x - 2.35) < 0.2)].all()
    assert not inside[(x < -0.01) | (abs(x - 1.5) < 0.49)].any()
    assert np.count_nonzero(np.diff(inside)) == 4
    assert (axes.get_ylabel(), axes.get_xlabel()[-3:]) == ("p [Pa]", "[m]")
    (axes,) = draw_profile(*line, "stress_xy").axes
    stresses = axes.lines[0].get_ydata()
    assert set(stresses[~np.isnan(stresses)]) == {1, 10}
    assert axes.get_ylabel() == "stress_xy [Pa]"


@pytest.mark.parametrize(("kind", "area"), [("triangle6", 1), ("quad9", 2), ("quad", 2)])
def test_a_plane_is_covered_once_and_deformed(tmp_path, kind, area):
    write_run(tmp_path, kind)
    axes = draw_fields({"run": tmp_path}, "stress_xx").axes[0]
    corners = [path.vertices.T for path in axes.collections[0].get_paths()]
    areas = [(x[:-1] @ y[1:] - y[:-1] @ x[1:]) / 2 for x, y in corners]
    assert min(areas) > 0
    assert sum(areas) == pytest.approx(area * 1.1**2)
    assert (axes.get_title(), axes.get_xlabel()) == ("t = 4 day", "x [m]")


@pytest.mark.parametrize(("kind", "count"), [("tetra", 8), ("tetra10", 32), ("hexahedron27", 48)])
def test_a_solid_shows_every_node_of_its_surface(tmp_path, kind, count):
    write_run(tmp_path, kind)
    figure = draw_fields({"run": tmp_path}, "p")
    assert len(figure.axes[0].collections[0].get_facecolor()) == count


@pytest.mark.parametrize(
    ("units", "labels", "end"),
    [(UNITS, ("time [day]", "p [Pa]"), 4), (None, ("time", "p"), 4 * DAY)],
)
def test_a_history_has_the_units_that_are_known(tmp_path, units, labels, end):
    write_run(tmp_path, units=units)
    figure = draw_history({"run": read_history(tmp_path)}, read_units([tmp_path]))
    panels = {axes.get_title(): axes for axes in figure.axes}
    probes, forces = panels["p at the probes"], panels["force_x on the body, by wall"]
    assert (probes.get_xlabel(), probes.get_ylabel()) == labels
    assert probes.lines[-1].get_xydata()[-1].tolist() == [end, 20]
    assert forces.get_legend_handles_labels()[1] == ["left", "right"]


def test_one_column_against_another(tmp_path):
    write_run(tmp_path)
    runs = {"run": read_history(tmp_path)}
    (axes,) = draw_columns(runs, "top.u_x", ["left.force_x", "right.force_x"], UNITS).axes
    assert axes.lines[-1].get_xydata().tolist() == [[0, 0], [-1, -10], [-3, -20]]
    assert axes.get_xlabel() == "top.u_x [m]"
    with pytest.raises(InputError, match=r"Did you mean 'base\.p'"):
        draw_columns(runs, "time", ["base.P"])


def test_measured_points_are_converted_and_placed(tmp_path):
    write_run(tmp_path)
    history, gauge = read_history(tmp_path), tmp_path / "gauge.csv"
    gauge.write_text("date,p [kPa]\n2024-01-31,0.08\n2024-02-01,-9999\n2024-02-02,0.03\n")
    options = [f"base.p={gauge}", "mass_rho={ table = [[0, 7.1]] }"]
    measured = read_measured(options, history, UNITS, "2024-01-30", 4 * DAY)
    panels = {axes.get_title(): axes for axes in draw_history({"": history}, UNITS, measured).axes}
    points = panels["p at the probes"].lines[-1].get_xydata()
    np.testing.assert_allclose(points, [[1, 80], [2, np.nan], [3, 30]])
    assert [line.get_ydata()[0] for line in panels["mass_rho"].lines[1:]] == [7, 7.1]
    with pytest.warns(ModelWarning, match="give --origin"):
        read_measured(options, history, UNITS, None, 4 * DAY)


def test_the_command_writes_each_picture(tmp_path):
    write_run(tmp_path, "triangle6", time={"origin": "2024-01-30"})
    (tmp_path / "gauge.csv").write_text("date,p\n2024-01-31,80\n")
    options = ["--field", "p", "--time", "4 day", "--line", "-1,10 cm", "3,0.1", "--y", "base.p"]
    result = plot(tmp_path, *options, "--measured", f"base.p={tmp_path / 'gauge.csv'}")
    assert (result.exit_code, result.stderr) == (0, "")
    written = {path.stem for path in tmp_path.glob("*.png")}
    assert written == {"history", "fields", "profile", "columns"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--line", "0", "1"], "needs 2 coordinate"),
        (["--line", "0,0", "0,0"], "are the same"),
        (["--line", "0,5", "1,5"], "misses the body"),
        (["--x", "base.p"], "give --y"),
        (["--measured", "gauge.csv"], "expected COLUMN=FILE"),
        (["--measured", "bse.p=gauge.csv"], "Did you mean 'base.p'"),
        (["--measured", "base.p={file=}"], "not a TOML table"),
    ],
)
def test_a_wrong_option_is_named(tmp_path, options, message):
    write_run(tmp_path, "quad")
    result = plot(tmp_path, "--field", "p", *options)
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_wide_site_is_stretched_and_says_so(tmp_path):
    write_run(tmp_path, "triangle")
    mesh = meshio.read(tmp_path / "0.vtu")
    mesh.points[:, 0] *= 40 / 3
    mesh.point_data["u"] *= 0
    mesh.write(tmp_path / "0.vtu")
    figure = draw_fields({"run": tmp_path}, "p")
    assert figure.axes[0].get_aspect() == pytest.approx(5)
    assert figure.get_supxlabel() == "heights stretched by 5"
