"""Find out, in a separate process, whether a Python has a Firedrake that works."""

import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

from modelgen.errors import ModelgenError

_MARKER = "firedrake works:"
_TIMEOUT_SECONDS = 600


class UnusableFiredrake(ModelgenError):
    """A Firedrake is absent, broken, or cannot be used from this environment."""


@dataclass(frozen=True)
class Installation:
    """A Firedrake that has just solved a small problem."""

    version: str
    location: str
    python_tag: str
    folders: list[str]
    petsc_version: str
    has_mumps: bool


def probe(python: str | Path) -> Installation:
    """Solve a small problem with the Firedrake of `python`, or raise UnusableFiredrake."""
    script = Path(__file__).with_name("trial.py").read_text(encoding="utf-8")
    try:
        result = subprocess.run(
            [python, "-"],
            input=script,
            capture_output=True,
            text=True,
            errors="replace",
            env=os.environ | {"OMP_NUM_THREADS": "1", "PYTHONSAFEPATH": "1"},
            timeout=_TIMEOUT_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise UnusableFiredrake(str(error)) from error
    if result.returncode == 0 and _MARKER in result.stdout:
        return Installation(**json.loads(result.stdout.rpartition(_MARKER)[2].splitlines()[0]))
    raise UnusableFiredrake(_cause(result.stderr) or f"it ended with status {result.returncode}")


def _cause(stderr: str) -> str:
    """Keep the message of a traceback, which follows its last indented line."""
    lines = stderr.strip().splitlines()
    frames = [number for number, line in enumerate(lines) if line.startswith("  ")]
    message = lines[frames[-1] + 1 :] if frames else lines
    return " ".join((message or lines)[-5:])
