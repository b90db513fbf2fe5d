"""Stored runs go on. Those in format 1 were made by the first release."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from layered_column import DAY, errors
from pytest import approx

import modelgen
from modelgen.errors import CaseError, ModelWarning
from modelgen.results import read_history, read_summary

STORED = Path(__file__).parent / "format_1"
STAGED = Path(__file__).parent / "format_2"


def resumed(name, model, folder, changes):
    """The stored history, and that history gone on."""
    shutil.copytree(STORED / name, folder, dirs_exist_ok=True)
    with pytest.warns(ModelWarning, match="rho may now jump.*with the same masses"):
        result = modelgen.run(model, folder / "case.toml", changes, output=folder, resume=True)
    before, after = read_history(STORED / name), result.history
    for column, values in before.items():
        assert after[column][: len(values)].tolist() == values.tolist()
    return before, after


def test_a_run_of_the_released_thermal_biot_goes_on(tmp_path):
    later = {"time.end": 4e5}
    before, after = resumed("thermal_biot", "thermal_biot", tmp_path, later)
    # Steps 11 and 20 of the same run, unbroken, by the first release. At this M its C is right.
    unbroken = {
        "a.p": (349913.3, 314213.6),
        "a.T": (297.77891, 298.97646),
        "a.u_x": (2.405376e-5, 4.283817e-5),
        "energy": (13707830, 18218198),
        "entropy": (46299.31, 61531.99),
    }
    for column, values in unbroken.items():
        start = after[column][0]
        assert after[column][[11, 20]] - start == approx(np.array(values) - start, rel=2e-3), column
    assert after["mass_rho"] - after["inflow_rho"] == approx(2000, abs=1e-9)
    assert after["defect"][10:] == approx(before["defect"][-1], abs=1e-8 * after["energy"][-1])
    # Its new checkpoint needs no converting.
    again = modelgen.run(
        "thermal_biot", tmp_path / "case.toml", {"time.end": 5e5}, output=tmp_path, resume=True
    )
    assert not again.summary["warnings"]


def test_a_run_far_from_its_reference_keeps_its_mass_and_finds_the_right_rest(tmp_path):
    changes = {"time.end": 3, "time.step": "auto"}
    before, after = resumed("stepped", STORED / "stepped" / "stepped.py", tmp_path, changes)
    assert after["mass_rho"] == approx(0.3, abs=1e-10)
    # One potential, log(low) = 4 log(high), and the mean of the two is 0.3.
    high = max(np.roots([1, 0, 0, 1, -0.6]), key=lambda root: root.real * (root.imag == 0)).real
    assert [after["low.rho"][-1], after["high.rho"][-1]] == approx([high**4, high], rel=1e-4)
    assert after["defect"][4] == approx(before["defect"][-1], abs=1e-10)


def test_other_physics_is_still_refused(tmp_path):
    shutil.copytree(STORED / "thermal_biot", tmp_path, dirs_exist_ok=True)
    model = modelgen.Model("softer", extends="thermal_biot")
    model.replace_energy(rock_expansion=0)
    with pytest.raises(CaseError, match="a model with other physics"):
        modelgen.run(model, tmp_path / "case.toml", output=tmp_path, resume=True)


def test_a_renamed_potential_is_not_taken_for_zero(tmp_path):
    model, case = (STORED / "stepped" / name for name in ("stepped.py", "case.toml"))
    modelgen.run(model, case, output=tmp_path / "run")
    text = model.read_text().replace('"rho")', '"rho", potential="mu")')
    (tmp_path / "stepped.py").write_text(text)
    with pytest.raises(CaseError, match="the checkpoint does not hold mu"):
        modelgen.run(tmp_path / "stepped.py", case, output=tmp_path / "run", resume=True)


def test_what_format_2_stored_goes_on(tmp_path):
    """Three layers of biot, with local densities, lumping and forces, in their second stage."""
    shutil.copytree(STAGED, tmp_path, dirs_exist_ok=True)
    case = read_summary(tmp_path)["case"]
    result = modelgen.run("biot", case, {"time.end": 8 * DAY}, output=tmp_path, resume=True)
    history = result.history
    assert not result.summary["warnings"]
    assert history["top.u_x"][:9].tolist() == read_history(STAGED)["top.u_x"].tolist()
    assert max(errors("biot", history)) < 5e-3
    assert history["left.force_x"][1:] == approx(1e4, rel=1e-4)
    assert abs(history["defect"][-1]) < 1e-5 * history["work"][-1]
