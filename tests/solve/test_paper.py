"""The figures of Adler, Hu and Kirshtein, on meshes that run in seconds."""

import numpy as np
import pytest
from pytest import approx
from shipped import solve

from modelgen.errors import CaseError


@pytest.mark.parametrize(
    ("cells", "u", "rho"),
    [(8, 1.048e-2, 4.521e-3), (16, 2.548e-3, 1.118e-3), (32, 6.314e-4, 2.786e-4)],
)
def test_spatial_errors(cells, u, rho):
    errors = solve("ideal_gas", "swirl_space", {"mesh.cells": [cells] * 2}).summary["errors"]
    assert errors == approx({"u": u, "rho": rho}, rel=5e-3)


def test_blob_loses_the_papers_energy_and_keeps_its_mass():
    history = solve("ideal_gas", "blob").history
    ratios = history["energy"][[10, 50, 500]] / history["energy"][0]
    assert ratios == approx([0.98648862, 0.96905240, 0.96555233], abs=1e-6)
    assert history["mass_rho"] == approx(history["mass_rho"][0], rel=1e-13)


@pytest.mark.parametrize(("step", "defect"), [(0.05, 4.900e-5), (0.02, 8.853e-6), (0.01, 2.315e-6)])
def test_blob_defect(step, defect):
    history = solve("ideal_gas", "blob", {"mesh.cells": [64, 64], "time.step": step}).history
    # The paper leaves the stabilization out of its defect.
    assert abs(history["defect"][-1] - history["stabilized"][-1]) == approx(defect, rel=1e-2)


@pytest.mark.parametrize(
    ("model", "parameters", "energy", "mass"),
    [
        ("ideal_gas", {}, [4.5848, 4.5766], [8.48e-2, 7.99e-2]),
        ("powerlaw", {"gamma": 2}, [4.6594, 4.6414], [8.19e-2, 7.43e-2]),
        ("powerlaw", {"gamma": 5}, [4.7203, 4.6162], [5.88e-2, 3.32e-2]),
    ],
)
@pytest.mark.parametrize("step", [0.004, "auto"])
def test_roller_footing(model, parameters, energy, mass, step):
    # Between rollers nothing depends on x, so a strip has the resolution of the paper's square.
    changes = {f"parameters.{name}": value for name, value in parameters.items()}
    history = solve(
        model, "footing_roller", {"mesh.cells": [4, 128], "time.step": step} | changes
    ).history
    rows = [np.argmin(abs(history["time"] - time)) for time in (1, 2)]
    assert history["time"][rows] == approx([1, 2], abs=1e-12)
    assert history["energy"][rows] - history["energy"][0] == approx(energy, rel=3e-3)
    assert history["mass_rho"][rows] - history["mass_rho"][0] == approx(mass, rel=1e-2)
    assert history["mass_rho"] - history["mass_rho"][0] == approx(history["inflow_rho"], abs=1e-9)
    assert abs(history["defect"][-1]) < 1e-3 * history["work"][-1]


@pytest.mark.parametrize("preset", ["direct", "fieldsplit", "paper"])
def test_every_preset_gives_one_answer(preset):
    changes = {"mesh.cells": [12, 12], "time.end": 0.05, "time.step": 0.01, "output.times": []}
    expected = solve("powerlaw", "footing_roller", changes).history
    found = solve("powerlaw", "footing_roller", changes | {"solver.preset": preset}).history
    for column in ("centre.p", "centre.u_y", "work", "inflow_rho"):
        assert found[column] - found[column][0] == approx(
            expected[column] - expected[column][0], rel=1e-6
        )


def test_power_law_at_gamma_one_has_no_pressure():
    with pytest.raises(CaseError, match=r"gamma = 1.*'fluid'.*no pressure"):
        solve("powerlaw", "footing_roller", {"mesh.cells": [2, 2], "parameters.gamma": 1})
