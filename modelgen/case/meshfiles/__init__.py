"""Meshes from files: Gmsh, Exodus, Abaqus, VTK and XDMF."""

from importlib import import_module
from pathlib import Path

from modelgen.case.meshfiles.contents import Contents
from modelgen.case.text import read_bytes
from modelgen.errors import CaseError

# The module that reads each suffix. Any other file is taken for Gmsh's.
READERS = {
    ".msh": "gmsh",
    **dict.fromkeys((".e", ".exo", ".ex2", ".exodus", ".g", ".gen"), "exodus"),
    ".inp": "abaqus",
    **dict.fromkeys((".vtu", ".vtk"), "vtk"),
    **dict.fromkeys((".xdmf", ".xmf"), "xdmf"),
}


def read_contents(path: Path, key: str) -> Contents:
    """What a file holds. Raises `CaseError`, which blames `key`."""
    data = read_bytes(path, key)
    reader = "gmsh" if b"$MeshFormat" in data[:64] else READERS.get(path.suffix.lower(), "gmsh")
    try:
        return import_module(f"{__name__}.{reader}").read(path, data).checked()
    except LookupError:
        raise CaseError(
            f"{key}: {path} cannot be used: a part that it refers to is missing"
        ) from None
    except (ValueError, OverflowError) as error:
        known = f". The formats read are {', '.join(READERS)}" * (path.suffix not in READERS)
        raise CaseError(f"{key}: {path} cannot be used: {error}{known}") from None
