"""Units, coordinates and gaps in files of values over space."""

import meshio
import netCDF4
import numpy as np
import pytest
from mesh_files import HEXAHEDRA, POINTS, write_exodus
from pytest import approx
from sample_model import case
from test_maps import PLACES, plane, sampled, write_table

from modelgen.errors import CaseError, ModelWarning

pytestmark = pytest.mark.filterwarnings("error")
MILLIDARCY = 9.869233e-16
X, Y = np.array([[0, 2, 0, 2, 1], [0, 0, 1, 1, 0.3]])
SQUARES = [("quad", HEXAHEDRA[:, :4] - 1)]


@pytest.mark.parametrize(("label", "size"), [("k_mD", 1), ("k mD", 1), ("k_darcy", 1e3)])
def test_the_unit_that_ends_a_name_is_applied(tmp_path, label, size):
    write_table(tmp_path / "a.csv", f"x,{label}", [0, 2], [5, 5])
    np.savez(tmp_path / "a.npz", **{"x": [0, 2], label: [5, 5]})
    meshio.Mesh(POINTS[:6], SQUARES, cell_data={label: [[5.0, 5]]}).write(tmp_path / "a.vtu")
    for name in ("a.csv", "a.npz", "a.vtu"):
        assert sampled(tmp_path / name, name="k") / MILLIDARCY == approx(5 * size)


def test_a_column_of_units_is_applied(tmp_path):
    (path := tmp_path / "a.csv").write_text("x,k,Unit\n0,5,mD\n2,5,mD\n")
    assert sampled(path, name="k") / MILLIDARCY == approx(5)
    path.write_text("x,k,Unit\n0,5,mD\n2,5,darcy\n")
    with pytest.raises(CaseError, match="only one unit"):
        sampled(path, name="k", unit="mD")


def test_a_unit_that_overrules_an_arrays_name_is_pointed_out(tmp_path):
    np.savez(tmp_path / "a.npz", x=[0, 2], k_mD=[5, 5])
    with pytest.warns(ModelWarning, match="mD is passed over"):
        assert sampled(tmp_path / "a.npz", name="k", unit="darcy") / MILLIDARCY == approx(5e3)


@pytest.mark.parametrize("attribute", ["Units", "unit", "long_name"])
def test_a_unit_in_any_attribute_is_used_or_pointed_out(tmp_path, attribute):
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w") as file:
        file.createDimension("x", 2)
        file.createVariable("x", "f8", "x")[:] = [0, 2]
        file.createVariable("K", "f8", "x")[:] = 5
        file["K"].setncattr(attribute, "MPa")
    if attribute == "long_name":
        with pytest.warns(ModelWarning, match="'MPa' may give a unit"):
            sampled(path)
    else:
        assert sampled(path) == approx(5e6)


def test_a_raster_with_decimal_commas_and_a_projection_in_feet(tmp_path):
    header = "ncols 2\nnrows 2\nxllcorner -1\nyllcorner -1\ncellsize 2\n"
    (path := tmp_path / "a.asc").write_text(header + "1,5 1,5\n1,5 1,5\n")
    assert sampled(path) == approx(1.5)
    (tmp_path / "a.prj").write_text('PROJCS["Plane",UNIT["Foot_US",0.3048006]]')
    with pytest.warns(ModelWarning, match="a.prj is in feet.*length_unit"):
        sampled(path)


def test_points_that_resampling_missed_are_gaps(tmp_path):
    valid = POINTS[:6, 0] < POINTS[:6, 0].max()
    data = {"K": 5.0 * valid, "vtkValidPointMask": valid.astype("i1")}
    meshio.Mesh(POINTS[:6], SQUARES, point_data=data).write(tmp_path / "a.vtu")
    with pytest.raises(CaseError, match="gaps"):
        sampled(tmp_path / "a.vtu")


def test_a_log_of_layers_is_pointed_out(tmp_path):
    path = write_table(tmp_path / "a.csv", "From [m],To [m],K", [0, 0.2, 1], [0.2, 1, 2], [1, 2, 3])
    with pytest.warns(ModelWarning, match="layers between 'From' and 'To'"):
        sampled(path, coordinates={"depth": "From"}, surface=1)


def test_a_letter_that_may_be_a_unit_is_pointed_out(tmp_path):
    with pytest.warns(ModelWarning, match="'k_D' may hold a unit"):
        assert sampled(write_table(tmp_path / "a.csv", "x,k_D", [0, 2], [5, 5]), name="k")[0] == 5


@pytest.mark.parametrize("header", ["x,depth", "x,Elevation [m]", "Easting,y", "x,Y-coord"])
def test_a_coordinate_that_is_not_used_is_refused(tmp_path, header):
    with pytest.raises(CaseError, match=r"is not used; .*coordinates = \{"):
        sampled(write_table(tmp_path / "a.csv", f"{header},K", X, Y, plane(X, Y)))


@pytest.mark.parametrize(("header", "other"), [("y,depth", 1 - Y), ("y,Abstand [m]", X)])
def test_what_may_be_a_coordinate_is_pointed_out(tmp_path, header, other):
    path = write_table(tmp_path / "a.csv", f"{header},K", Y, other, plane(0, Y))
    with pytest.warns(ModelWarning, match="is not used"):
        assert sampled(path) == approx(plane(0, PLACES[:, 1]))
    assert sampled(path, coordinates={}) == approx(plane(0, PLACES[:, 1]))


@pytest.mark.parametrize(
    ("header", "columns", "keys"),
    [
        ("E [km],N", (X / 1000, Y), {"coordinates": {"x": "E", "y": "N"}}),
        ("x,z", (X, Y), {"coordinates": {"y": "z"}}),
        ("x,d [cm]", (X, 100 * (3 - Y)), {"coordinates": {"depth": "d"}, "surface": "3 m"}),
        ("x,d,top", (X, 1 + X - Y, 1 + X), {"coordinates": {"depth": 2, "surface": "top"}}),
    ],
)
def test_a_key_says_which_column_is_which_coordinate(tmp_path, header, columns, keys):
    path = write_table(tmp_path / "a.csv", f"{header},K", *columns, plane(X, Y))
    assert sampled(path, **keys) == approx(plane(*PLACES.T))


def test_a_log_by_depth_follows_a_sloping_surface(tmp_path):
    path = write_table(tmp_path / "a.csv", "Depth,K", [0, 10], [1, 21])
    found = sampled(path, coordinates={"depth": "Depth"}, surface="1 + x / 2")
    assert found == approx(1 + 2 * (1 + PLACES[:, 0] / 2 - PLACES[:, 1]))
    with pytest.raises(CaseError, match="surface: a depth needs"):
        sampled(path, coordinates={"depth": "Depth"})


def test_the_nearest_borehole_covers_the_ground_between_them(tmp_path):
    x, y = np.repeat([0, 40], 21), np.r_[np.arange(21) / 2, np.arange(21) / 2 + 0.1]
    path = write_table(tmp_path / "a.csv", "x,y,K", x, y, 1 + x)
    found = case(parameters__K={"file": path, "interpolation": "nearest"}).parameters["K"]
    values, beyond = found.sample(np.array([[15.0, 5], [25, 5], [50, 5]]))
    assert (values.tolist(), beyond.tolist()) == ([1, 41, 41], [False, False, True])


@pytest.mark.parametrize("fill", [9.97e36, 1e20, -3.4e38, np.nan])
def test_a_fill_value_is_a_gap_in_every_format(tmp_path, fill):
    values = np.r_[plane(X, Y)[:-1], fill]
    write_table(tmp_path / "a.csv", "x,y,K", X, Y, values)
    np.savez(tmp_path / "a.npz", x=X, y=Y, K=values.astype("f4"))
    for name in ("a.csv", "a.npz"):
        with pytest.raises(CaseError, match='gaps = "bridge"'):
            sampled(tmp_path / name)
        assert sampled(tmp_path / name, gaps="bridge") == approx(plane(*PLACES.T))
    header = "ncols 3\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value 3.40282347e+38\n"
    (tmp_path / "a.asc").write_text(f"{header}5 5 5\n5 {fill} 5\n5 3.402823e+38 5\n")
    assert sampled(tmp_path / "a.asc") == approx(5)


def test_an_exodus_variable_that_was_never_written(tmp_path):
    blocks = [(n + 1, "", "QUAD4", HEXAHEDRA[n : n + 1, :4]) for n in range(2)]
    fill = netCDF4.default_fillvals["f8"]
    path = write_exodus(tmp_path / "a.e", POINTS[:6, :2], blocks, permeability=[2.0, fill])
    with pytest.raises(CaseError, match="entry 3 of k lacks a number"):
        sampled(path, name="k")
    assert sampled(path, name="k", gaps="bridge") == approx(2)


def write_grid(path, axes, form="NETCDF4", **attributes):
    """A plane in MPa, packed, with one hole. `axes` has each one's values and attributes."""
    with netCDF4.Dataset(path, "w", format=form) as file:
        for name, (values, own) in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name).setncatts(own)
            file[name][:] = values
        file.createVariable("crs", "i4")
        modulus = file.createVariable("modulus", "i2", tuple(axes), fill_value=-1)
        modulus.setncatts({"scale_factor": 0.5, "units": "MPa", **attributes})
        values = plane(np.arange(3.0), np.array([[1], [0.5], [0]]))
        modulus[:] = np.ma.masked_equal(values, values[1, 1])
    return path


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_netcdf_grid(tmp_path, form):
    across = {"east": ([0, 1e-3, 2e-3], {"axis": "X", "units": "km"})}
    axes = {"time": ([7], {}), "y": ([1, 0.5, 0], {"units": "meters"}), **across}
    found = sampled(write_grid(tmp_path / "a.nc", axes, form), name="E")
    assert found == approx(1e6 * plane(*PLACES.T))
    path = write_grid(tmp_path / "b.nc", {"z": ([0, 0.5, 1], {"positive": "down"}), **across}, form)
    with pytest.raises(CaseError, match="depth"):
        sampled(path, name="E")
    assert sampled(path, name="E", coordinates={"depth": "z"}, surface=1) == approx(found)


def test_a_grid_in_degrees_is_refused(tmp_path):
    axes = {n: ([0, 1, 2], {"units": f"degrees_{way}"}) for n, way in (("y", "N"), ("x", "E"))}
    with pytest.raises(CaseError, match="not in degrees"):
        sampled(write_grid(tmp_path / "a.nc", axes), name="E")


def test_an_initial_stress_from_files(tmp_path):
    header = "x,y,stress_xx [kPa],stress_yy [kPa]"
    path = write_table(tmp_path / "a.csv", header, X, Y, -plane(X, Y), -2 * plane(X, Y))
    for given in ({"file": path}, {"xx": -1, "yy": {"file": path, "column": "stress_yy"}}):
        found = case(initial__stress=given).initial_stress
        assert found.keys() == {(0, 0), (1, 1)}
        assert found[1, 1].sample(PLACES)[0] == approx(-2e3 * plane(*PLACES.T))
    tensor = np.array([[1.0, 4, 0], [4, 2, 0], [0, 0, 3]])
    data = {"sigma": [[tensor.ravel()] * 2]}
    meshio.Mesh(POINTS[:6], SQUARES, cell_data=data).write(tmp_path / "a.vtu")
    found = case(initial__stress={"file": tmp_path / "a.vtu"}).initial_stress
    assert {index: value.mean for index, value in found.items()} == {
        index: value for index, value in np.ndenumerate(tensor) if value
    }
