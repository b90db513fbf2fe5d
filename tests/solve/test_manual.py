"""The manual's code runs as it is printed."""

import re
import shlex
from pathlib import Path

from model_files import command

from modelgen.results import read_history

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page):
    """The text before each block of code, its language and its code."""
    return re.findall(r"(.*?)```(\w+)\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for before, language, code in blocks("tutorial.md"):
        if language != "sh":
            Path(re.search(r"Save (?:this )?as `(.*?)`", before)[1]).write_text(code)
            continue
        for line in code.splitlines():
            result = command(*shlex.split(line)[1:])
            assert (result.exit_code, result.stderr) == (0, ""), line

    gas, hot, sorbing = (
        read_history(f"results/{name}") for name in ("gas", "hot_gas", "sorbing_gas")
    )
    assert gas["base.p"][0] < gas["base.p"][-1] < gas["base.p"].max()
    assert hot["base.T"][50] > 1.005
    assert abs(hot["defect"][-1]) < 1e-7 * hot["work"][-1]
    assert sorbing["base.c"][-1] > 1.1
    assert sorbing["base.T"][-1] > hot["base.T"][-1]


def test_the_python_page():
    found = blocks("python.md")
    assert len(found) == 2
    for _, _, code in found:
        exec(code, {})
