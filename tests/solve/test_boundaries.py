"""Rollers, prescribed values, loads, supplies, and conditions that cannot hold."""

import numpy as np
import pytest
from meshes import meshing, polygon
from pytest import approx
from series import Rock
from shipped import nodal, solve

from modelgen.errors import CaseError

ROCK = Rock()


def turned_strip(folder, angle):
    """The case of a bedded block under a load on part of its top, and the rotation."""
    rotation = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    corners = [rotation @ corner for corner in ((0, 0), (2, 0), (2, 1), (0, 1))]
    mesh = polygon(folder / f"{angle}.msh", corners, {"walls": [0, 1, 3], "top": [2]}, (6, 3))
    along = f"({rotation[0, 0]} * x + {rotation[1, 0]} * y)"
    return rotation, {
        "walls": "spatial",
        "parameters": {"angle": 0.3 + angle},
        "mesh": {"file": mesh},
        "time": {"end": 1, "step": 0.1},
        "boundary": {
            "walls": {"u": "roller"},
            "top": {"load": f"20 * t * ({along} < 1)", "rho": 1},
        },
        "probes": {"inside": list(rotation @ (0.7, 0.6))},
    }


def test_turning_material_and_problem_together_changes_nothing(tmp_path):
    rows = []
    for angle in (0, 0.6):
        rotation, case = turned_strip(tmp_path, angle)
        last = {name: values[-1] for name, values in solve("anisotropic", case).history.items()}
        rows.append(
            [
                *(rotation.T @ (last["inside.u_x"], last["inside.u_y"])),
                last["inside.p"] - 1,
                last["work"],
            ]
        )
    assert rows[1] == approx(rows[0], rel=1e-7)


def test_a_curved_roller_holds_the_normal_and_lets_the_wall_slide(tmp_path):
    with meshing(tmp_path / "ring.msh", 2, MeshSizeMax=0.08) as model:
        geo = model.geo
        centre, *points = (
            geo.addPoint(x, y, 0) for x, y in ((0, 0), (1, 0), (2, 0), (0, 2), (0, 1))
        )
        lines = [geo.addLine(*points[:2]), geo.addCircleArc(points[1], centre, points[2])]
        lines += [geo.addLine(*points[2:]), geo.addCircleArc(points[3], centre, points[0])]
        surface = geo.addPlaneSurface([geo.addCurveLoop(lines)])
        geo.synchronize()
        for name, line in zip(("start", "outer", "end", "inner"), lines, strict=True):
            model.addPhysicalGroup(1, [line], name=name)
        model.addPhysicalGroup(2, [surface])

    def displacements(**boundaries):
        case = {
            "mesh": {"file": tmp_path / "ring.msh"},
            "time": {"end": 1, "step": 1},
            "boundary": boundaries,
        }
        return nodal(solve("solid", case), "u")

    # A pressurized ring in a rigid, smooth bore has u = A (r - 4/r).
    points, u = displacements(inner={"load": 0.01}, rest={"u": "roller"})
    mu, lam, radii = 1 / 2.4, 0.2 / 0.72, np.linalg.norm(points, axis=1, keepdims=True)
    amplitude = -0.01 / (2 * (lam + mu) + 8 * mu)
    assert u == approx(amplitude * (1 - 4 / radii**2) * points, abs=3e-3 * abs(3 * amplitude))
    # Pushed along, it turns as a rigid body.
    rollers = {"inner": {"u": "roller"}, "outer": {"u": "roller"}}
    points, u = displacements(start={"u": [0, "0.01 * x"]}, **rollers)
    # At the wall's last nodes the normal is that of one facet, and so half a cell's angle off.
    away = points[:, 0] > 0.3
    assert u[away] == approx(0.01 * points[away, ::-1] * (-1, 1), abs=2e-4)


def column(right, **more):
    return {
        "mesh": {"size": [10], "cells": [20]},
        "time": {"end": 100, "step": 2},
        "boundary": {"left": {"u": "fixed"}, "right": right},
        "probes": {"base": [0], "top": [10]},
        **more,
    }


def test_a_prescribed_displacement_does_work_on_a_sealed_column():
    history = solve("biot", column({"u_x": {"table": [[0, 0], [50, "-0.01 mm"]]}})).history
    assert history["top.u_x"] == approx(-1e-5 * np.minimum(history["time"] / 50, 1))
    assert history["base.p"] == approx(-ROCK.alpha * ROCK.M * history["top.u_x"] / 10, rel=1e-5)
    undrained = ROCK.oedometric + ROCK.alpha**2 * ROCK.M
    assert history["work"][-1] == approx(undrained * 1e-12 / 2 * 10, rel=2e-3)
    assert abs(history["defect"][-1]) < 1e-5 * history["work"][-1]


@pytest.mark.parametrize(
    "supply",
    [{"right": {"inflow": {"rho": "2e-6 * t"}}}, {"right": {}, "sources": {"rho": "4e-8 * t * x"}}],
)
def test_what_is_supplied_is_stored_and_booked(supply):
    history = solve("biot", column(**supply)).history
    assert history["inflow_rho"] == approx(1e-6 * history["time"] ** 2, rel=1e-12)
    assert history["mass_rho"] - 1e4 == approx(history["inflow_rho"], abs=1e-10)
    assert abs(history["defect"][-1]) < 1e-3 * history["exchanged"][-1]


def test_stiffness_may_vary_by_expression():
    case = {
        "parameters": {"E": "1 + x", "nu": 0},
        "mesh": {"size": [1], "cells": [20]},
        "time": {"end": 1, "step": 1},
        "boundary": {"left": {"u": "fixed"}, "right": {"traction": [0.01]}},
    }
    points, u = nodal(solve("solid", case), "u")
    assert u.ravel() == approx(0.01 * np.log1p(points[:, 0]), abs=1e-8)


def test_an_unloaded_body_needs_no_supports():
    history = solve("biot", column({}, initial={"p": 1e5}), {"boundary": {}}).history
    assert history["top.u_x"] - history["base.u_x"] == approx(
        10 * ROCK.alpha * 1e5 / ROCK.oedometric
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"boundary.tpo": {}}, r"boundary\.tpo: unknown boundary.*Did you mean 'top'.*left, right"),
        ({"regions.clay.k": 1}, r"regions\.clay: unknown region"),
        ({"probes.centre": [8001, 0]}, r"probes\.centre: .*outside the mesh"),
        ({"boundary.left": {}}, "free to move rigidly in 1 way"),
        ({"boundary.left.load": 1}, "a load acts on a wall that cannot move"),
        ({"boundary.all.u": "fixed"}, "contradicts"),
        ({"boundary.all.p": 5}, "p is both"),
        ({"boundary.right.inflow.rho": 1}, "both a value and an inflow"),
        ({"boundary.left.u": "fixed"}, "holds it still"),
        ({"boundary.right": {"u_x": 0, "load": 1}}, "would do nothing"),
        ({"parameters.G": 0}, "G = 0.*no positive, finite stiffness"),
        ({"initial.rho": "1000 - x"}, r"initial: rho is out of its range at \(8000"),
        ({"boundary.right.p": "log(y)"}, r"boundary\.right\.p: .*not finite"),
    ],
)
def test_mistakes_are_refused_before_anything_is_written(tmp_path, changes, message):
    with pytest.raises(CaseError, match=message):
        solve("biot", "mandel", changes, output=tmp_path / "out")
    assert not (tmp_path / "out").exists()
