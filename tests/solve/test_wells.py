"""Wells at points and along paths, and drains inside the mesh."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import exp1
from series import Rock
from shipped import nodal, solve

from modelgen.errors import CaseError

# The skeleton is left out of it, so that flow is plain diffusion.
AQUIFER = Rock(alpha=0)


def aquifer(well, **more):
    return {
        "parameters": {"alpha": 0},
        "mesh": {"size": [100, 100], "cells": [4, 4]},
        "time": {"end": 10, "step": 5, "scheme": "bdf2", "lumping": False},
        "boundary": {"all": {"u": "fixed"}},
        "wells": {"pump": {"inflow": {"rho": -1e-3}} | well},
        **more,
    }


def test_a_well_anywhere_in_a_cell_draws_theis_cone():
    changes = {
        "mesh.cells": [48, 48],
        "time.step": 0.25,
        "time.end": 5,
        "probes.piezometer": [62.5, 50],
    }
    history = solve("biot", aquifer({"at": [48.3, 51.1]}), changes).history
    assert history["pump.inflow_rho"] == approx(-1e-3 * history["time"], rel=1e-13)
    well_function = exp1((14.2**2 + 1.1**2) / (4 * AQUIFER.diffusivity * 5))
    drawdown = 1e-6 / (4 * np.pi * AQUIFER.mobility) * well_function
    assert history["piezometer.p"][-1] == approx(-drawdown, rel=0.01)


@pytest.mark.parametrize("shape", ["simplex", "tensor"])
@pytest.mark.parametrize(
    ("well", "centre"),
    [
        ({"at": [50, 25]}, (50, 25)),
        ({"at": [0, 100]}, (0, 100)),
        ({"at": [33, 71]}, (33, 71)),
        ({"path": [[25, 0], [25, 60]]}, (25, 30)),
        ({"path": [[0, 0], [100, 100]]}, (50, 50)),
        ({"path": [[0, 10], [0, 40], [0, 40], [90, 40]]}, (33.75, 36.25)),
    ],
)
def test_a_well_takes_its_whole_rate_from_where_it_is(shape, well, centre):
    import firedrake as fd

    # In rock this tight, the water that is missing stays missing where it was taken.
    result = solve("biot", aquifer(well), {"parameters.k": 1e-30, "mesh.shape": shape})
    missing = -1000 / AQUIFER.M * result.field("p")
    x, y = fd.SpatialCoordinate(result.field("p").function_space().mesh())
    moments = [fd.assemble(missing * weight * fd.dx) / 0.01 for weight in (1, x, y)]
    assert moments == approx([1, *centre], abs=1e-5)


def layers(x):
    changes = {"mesh": {"size": [100, 100], "cells": [4, 4], "regions": {"sand": "y < 25"}}}
    walls = {"all": {"u": "fixed"}, "right": {"p": 0}, "left": {"p": 0}}
    more = {"regions": {"sand": {"k": 1.5e-11}}, "boundary": walls, "start": "steady"}
    return aquifer({"path": [[x, 0], [x, 100]]}) | changes | more


def test_a_path_shares_its_rate_so_that_every_layer_has_one_drawdown():
    result = solve("biot", layers(50))
    points, p = nodal(result, "p")
    transmissivity = AQUIFER.mobility * (75 + 100 * 25)
    assert p == approx(-0.5e-6 / transmissivity * (50 - np.abs(points[:, 0] - 50)), abs=1e-7)
    assert result.history["left.inflow_rho"] == approx(0.5e-3 * result.history["time"], rel=1e-8)


def test_a_well_at_a_given_pressure():
    well = {"at": [33], "inflow": {"rho": "1e-6 * (-5e3 - p)"}}
    case = aquifer(well, start="steady", mesh={"size": [100], "cells": [100]})
    history = solve("biot", case, {"boundary.right.p": 0}).history
    resistance = 1e6 + 67 / (1000 * AQUIFER.mobility)
    assert history["pump.inflow_rho"] == approx(-5e3 / resistance * history["time"], rel=1e-7)


def test_a_drain_inside_the_mesh_takes_water_from_both_sides():
    mesh = {"size": [100, 100], "cells": [4, 4], "boundaries": {"drain": "abs(x - 25) < 1e-6"}}
    walls = {"all": {"u": "fixed"}, "drain": {"p": 0}, "left": {"p": 1e4}, "right": {"p": 1e4}}
    case = aquifer({}, mesh=mesh, boundary=walls, wells={}, start="steady")
    history = solve("biot", case).history
    rate = 1000 * AQUIFER.mobility * 100 * 1e4 * (1 / 25 + 1 / 75)
    assert history["drain.inflow_rho"] == approx(-rate * history["time"], rel=1e-7)
    with pytest.raises(CaseError, match=r"boundary\.drain: .*inside the mesh"):
        solve("biot", case, {"boundary.drain.load": 1})


def test_a_drain_inside_the_mesh_takes_heat_with_the_water():
    mesh = {"size": [1], "cells": [10], "boundaries": {"drain": "abs(x - 0.3) < 1e-6"}}
    walls = {"all": {"u": "fixed", "p": 100}, "drain": {"p": 0}}
    case = aquifer({}, mesh=mesh, boundary=walls, wells={}, initial={"T": 303.15, "p": 0})
    changes = {"time.end": 1e6, "time.step": 5e5, "parameters.beta": 0, "parameters.a_s": 0}
    result = solve("thermal_biot", case, changes)
    assert nodal(result, "T")[1] == approx(303.15, abs=1e-3)
    heat, mass = (result.history[f"drain.inflow_{name}"][-1] for name in ("T", "rho"))
    assert heat == approx(4180 * 10 * mass, rel=1e-4)


@pytest.mark.parametrize(
    ("well", "message"),
    [
        ({"at": [50, 100.1]}, r"wells\.pump\.at: \[50, 100\.1\] is outside the mesh"),
        ({"path": [[50, 50], [50, 120]]}, r"wells\.pump\.path: \[50, 110\] is outside the mesh"),
        ({}, "give either at"),
        ({"path": [[5, 5], [5, 5]]}, "two different points"),
        ({"at": [5]}, "expected 2 coordinate"),
        ({"at": [5, 5], "inflow": {"u": 1}}, "unknown field 'u'"),
        ({"at": [5, 5], "inflow": {"rho": "1 kg/s"}}, r"wells\.pump\.inflow\.rho"),
    ],
)
def test_mistakes_in_a_well_are_refused(well, message):
    with pytest.raises(CaseError, match=message):
        solve("biot", aquifer(well))
