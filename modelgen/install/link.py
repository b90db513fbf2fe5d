"""Make a Firedrake that lives elsewhere importable in an environment, by a .pth file.

Python appends the file's folders to its path. The environment's own packages therefore win: its
modelgen, SymPy and NumPy stay the ones in use, and Firedrake supplies only what is lacking.
"""

import os
import shlex
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import distributions
from pathlib import Path

from modelgen.errors import ModelgenError

# Python reads .pth files in alphabetical order; ours must follow that of an editable modelgen.
_LINK_NAME = "zz_modelgen_firedrake.pth"


@dataclass(frozen=True)
class Environment:
    """The Python environment that receives the link."""

    python: Path
    site_packages: Path
    scripts: Path

    @classmethod
    def current(cls) -> "Environment":
        """Return the environment that runs this code."""
        paths = sysconfig.get_paths()
        return cls(Path(sys.executable), Path(paths["purelib"]), Path(paths["scripts"]))

    def require_writable(self) -> None:
        """Refuse, before any long work, an environment that cannot take the link."""
        if not os.access(self.site_packages, os.W_OK):
            raise ModelgenError(
                f"cannot write to {self.site_packages}. Install modelgen in a virtual "
                "environment of your own, and run the command there."
            )

    @contextmanager
    def linking(self, folders: list[str]) -> Iterator[None]:
        """Link `folders`, and put the former link back if the block raises."""
        link = self.site_packages / _LINK_NAME
        former = link.read_bytes() if link.exists() else None
        link.write_bytes(b"".join(os.fsencode(folder) + b"\n" for folder in folders))
        try:
            yield
        except BaseException:
            if former is None:
                link.unlink()
            else:
                link.write_bytes(former)
            raise

    def add_firedrake_commands(self, folders: list[str]) -> None:
        """Give Firedrake's commands, such as firedrake-clean, launchers in this environment.

        Its own launchers would act on the kernel cache of the environment that it was built in.
        """
        for distribution in distributions(name="firedrake", path=folders):
            for entry in distribution.entry_points.select(group="console_scripts"):
                code = f"import sys, {entry.module} as m; sys.exit(m.{entry.attr}())"
                command = shlex.join([str(self.python), "-c", code])
                launcher = self.scripts / entry.name
                launcher.write_text(f'#!/bin/sh\nexec {command} "$@"\n', encoding="utf-8")
                launcher.chmod(0o755)
