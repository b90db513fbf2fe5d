"""Constraints with multipliers: biphasic tissue, Stokes flow and two immiscible fluids."""

import numpy as np
import pytest
from shipped import nodal, solve

from modelgen.errors import CaseError, SolveError

THICKNESS, AGGREGATE, K0 = 1e-3, 6e5, 2e-15
DAY = 86400


def test_tissue_creeps_as_the_series_says():
    history = solve("biphasic", "cartilage_creep", {"parameters.closing": 0}).history
    waves = np.pi * (np.arange(200)[:, None] + 0.5)
    decay = np.exp(-(waves**2) * K0 * AGGREGATE * history["time"] / THICKNESS**2)
    settled = 1 - (2 / waves**2 * decay).sum(axis=0)
    assert history["surface.u_x"][5:] == pytest.approx(-1e-4 * settled[5:], abs=2e-7)
    assert history["right.inflow_p"] == pytest.approx(history["surface.u_x"], abs=1e-12)
    assert abs(history["defect"]).max() < 1e-7 * history["work"][-1]


def test_closing_pores_choke_a_steady_flow():
    """exp(closing strain) is linear in x, since the flux is its gradient times a constant."""
    drop, closing = 1.2e5, 4
    walls = {"left": {"u": "fixed", "p": 0}, "right": {"p": drop, "load": drop}}
    history = solve("biphasic", "cartilage_creep", {"boundary": walls}).history
    flux = K0 * AGGREGATE * (1 - np.exp(-closing * drop / AGGREGATE)) / (closing * THICKNESS)
    assert np.diff(history["right.inflow_p"])[-1] / 20 == pytest.approx(flux, rel=1e-3)


def test_a_sealed_incompressible_plug_cannot_be_squeezed():
    walls = {"left": {"u": "fixed"}, "right": {"u_x": "-1e-8 * t"}}
    with pytest.raises(SolveError, match="no wall prescribes p"):
        solve("biphasic", "cartilage_creep", {"boundary": walls})


def test_a_pressure_drop_drives_poiseuilles_flow():
    ends = {"left": {"p": 8, "v_y": 0}, "right": {"p": 0, "v_y": 0}, "rest": {"v": "fixed"}}
    result = solve("stokes", "cavity", {"boundary": ends, "mesh.cells": [4, 4]})
    points, velocity = nodal(result, "v")
    height = points[:, 1] / 1e-3
    assert velocity[:, 0] == pytest.approx(4 * height * (1 - height), abs=1e-9)
    assert result.history["left.inflow_p"][-1] == pytest.approx(2e-3 / 3)
    assert result.history["dissipated"][-1] == pytest.approx(8 * 2e-3 / 3)


def test_a_flow_that_starts_gently_follows_its_pressure_drop():
    ends = {"left": {"p": "8 * t", "v_y": 0}, "right": {"p": 0, "v_y": 0}, "rest": {"v": "fixed"}}
    changes = {"boundary": ends, "mesh.cells": [2, 2], "time.step": 0.1}
    history = solve("stokes", "cavity", changes).history
    assert history["centre.v_x"] == pytest.approx(history["time"], abs=1e-8)


def test_the_level_of_the_pressure_in_a_cavity_is_pinned():
    """The velocity at the centre of this benchmark is -0.2052 of the lid's."""
    result = solve("stokes", "cavity", {"mesh.cells": [16, 16]})
    assert result.history["centre.v_x"][-1] == pytest.approx(-0.2052e-3, rel=2e-3)
    assert abs(result.history["centre.p"][-1]) < 1e-2


def test_nothing_can_be_blown_into_a_closed_cavity():
    with pytest.raises(SolveError, match="must add up to zero"):
        solve("stokes", "cavity", {"mesh.cells": [4, 4], "boundary.top.v": [1e-3, -1e-5]})


def test_water_rises_until_its_weight_balances_the_capillary_pressure():
    history = solve("two_phase", "capillary_rise").history
    for probe, height in (("low", 0.25), ("high", 0.75)):
        saturation = 1 / (1 + np.exp((200 * 9.81 * height - 1000) / 200))
        assert history[f"{probe}.water"][-1] == pytest.approx(0.3 * saturation, rel=5e-3)
    for fluid in ("water", "oil"):
        gained = history[f"mass_{fluid}"] - history[f"mass_{fluid}"][0]
        assert gained == pytest.approx(history[f"inflow_{fluid}"], abs=1e-8)
    assert history["mass_water"] + history["mass_oil"] == pytest.approx(0.3, rel=1e-10)


def test_two_fluids_separate_in_a_sealed_column_and_each_is_kept():
    changes = {"boundary": {}, "initial": {}, "time.end": 300 * DAY}
    history = solve("two_phase", "capillary_rise", changes).history
    assert history["mass_water"] == pytest.approx(0.15, rel=1e-7)
    assert history["mass_oil"] == pytest.approx(0.15, rel=1e-7)
    assert history["low.water"][-1] == pytest.approx(0.3 / (1 + np.exp(-9.81 / 4)), rel=5e-3)


@pytest.mark.parametrize(
    "walls",
    [
        {"left": {"water": 0.2}},
        {"left": {"water": 0.2, "oil": 0.1}, "right": {"head_oil": 0}},
    ],
)
def test_walls_that_leave_a_pressure_open_are_refused(walls):
    with pytest.raises(CaseError, match="give head_water or head_oil"):
        solve("two_phase", "capillary_rise", {"boundary": walls})


def test_water_soaks_in_from_a_wall_at_atmospheric_pressure():
    """That pressure is 500 times the spread of the capillary one."""
    water = 0.3 / (1 + np.exp(-1))
    changes = {"initial.water": 0.15, "mesh.cells": [10], "parameters.rho_oil": 1000}
    changes |= {"boundary": {"left": {"water": water, "head_oil": 1e5}}}
    changes |= {"time.step": 100 * DAY, "time.end": 1500 * DAY}
    history = solve("two_phase", "capillary_rise", changes).history
    assert history["mass_water"][-1] == pytest.approx(water, rel=1e-5)


def test_initial_values_that_break_a_constraint_are_refused():
    with pytest.raises(CaseError, match=r"initial: .* constraint of p"):
        solve("two_phase", "capillary_rise", {"initial": {"water": 0.1, "oil": 0.1}})
