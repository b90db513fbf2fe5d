"""The tutorial for a site and the gallery run as printed, and agree with sums done by hand."""

import re
import shlex
from pathlib import Path

import numpy as np
from model_files import command
from pytest import approx
from scipy.special import exp1
from shipped import solve
from test_manual import blocks

from modelgen.results import read_history

DAY = 86400


def constrained(young):
    return young * 0.7 / (1.3 * 0.4)


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = None
    for before, language, code in blocks("site.md"):
        if saved := re.search(r"Save [\w ]*as `(.*?)`", before):
            Path(saved[1]).write_text(code)
        elif language == "toml":
            assert code in Path("site.toml").read_text()
        elif language == "console" and code.startswith("Mesh"):
            assert all(part in result.stdout for part in code.split("...\n"))
        for line in code.splitlines() if language == "sh" else ():
            result = command(*shlex.split(line)[1:])
            assert (result.exit_code, result.stderr) == (0, ""), line

    site, aquifer = read_history("results/site"), read_history("results/aquifer")
    final = -60e3 * (8 / constrained(5e6) + 4 / constrained(80e6))
    assert aquifer["surface.u_x"][-1] == approx(final, rel=1e-3)
    assert (site["clay.p"][0], site["clay.p"].max()) == approx((39240, 99240), rel=0.01)
    slow, fast = (np.interp(0.9, h["surface.u_x"] / final, h["time"]) for h in (site, aquifer))
    assert slow / fast == approx(4, rel=0.1)


def test_the_gallery_copies_shipped_cases(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    starts = [
        code.splitlines()[0] for _, language, code in blocks("gallery.md") if language == "sh"
    ]
    assert [command(*shlex.split(line)[1:]).exit_code for line in starts] == [0, 0, 0]
    assert "[wells.pump]" in Path("well.toml").read_text()
    refused = command("new", "other", "--from", "ground", "--case", "mandel")
    assert refused.exit_code == 2
    assert "pumped_well" in refused.stderr


def test_the_pumped_well_draws_theis_cone_while_the_clay_gives_no_water():
    changes = {"time.end": "1 day", "mesh.cells": [24, 20], "parameters.k": 1e-22}
    result = solve("ground", "pumped_well", changes | {"parameters.E": "150 MPa"})
    history, conductance = result.history, 20 * 9.869e-12 / 1e-3
    storage = 20 * (1 / constrained(150e6) + 0.3 / 2.2e9)
    theis = 0.02 / (4 * np.pi * conductance) * exp1(30**2 * storage / (4 * conductance * DAY))
    assert history["piezometer.p"][0] - history["piezometer.p"][-1] == approx(theis, rel=0.03)
    assert history["pump.inflow_m"][-1] == approx(-0.02 * DAY, rel=1e-9)
    assert not result.summary["warnings"]


def test_the_staged_embankment_bears_each_lift_and_settles_as_its_layers_add_up():
    result = solve("ground", "staged_embankment", {"mesh.cells": [12, 6], "time.step": "1 month"})
    history = result.history
    weights = np.interp([200 * DAY, 800 * DAY], history["time"], -history["top.force_y"])
    assert weights == approx([20e3 * 28, 20e3 * 48], rel=1e-6)
    column = 80e3 * (2 / constrained(10e6) + 6 / constrained(3e6) + 4 / constrained(12e6))
    assert history["centre.u_y"][-1] == approx(-column, rel=0.05)
