"""Meshes from files: Gmsh, Exodus, Abaqus, VTK and XDMF."""

from importlib import import_module
from pathlib import Path

import numpy as np

from modelgen.case.meshfiles.contents import Contents
from modelgen.case.signatures import format_of
from modelgen.case.text import read_bytes
from modelgen.errors import CaseError

# The module that reads each suffix. Any other file is taken for Gmsh's.
READERS = {
    ".msh": "gmsh",
    **dict.fromkeys((".e", ".exo", ".ex2", ".exodus", ".g", ".gen"), "exodus"),
    ".inp": "abaqus",
    **dict.fromkeys((".vtu", ".vtk", ".vti", ".vtr", ".vts", ".vtp"), "vtk"),
    **dict.fromkeys((".xdmf", ".xmf"), "xdmf"),
}
OTHERS = {
    "a CAD model": ".step .stp .iges .igs .brep .dxf .dwg .sat",
    "a surface of triangles": ".stl .obj .ply .off .ts",
    "a Gmsh script": ".geo",
    "a MED file": ".med",
    "a CGNS file": ".cgns",
    "a Nastran deck": ".bdf .nas .fem",
    "an Ansys archive": ".cdb",
    "an I-DEAS universal file": ".unv",
    "a Medit or MFEM mesh": ".mesh .meshb",
    "a COMSOL mesh": ".mphtxt .mphbin",
    "a FLAC3D grid": ".f3grid",
    "a Netgen mesh": ".vol",
    "a TetGen mesh": ".node .ele",
    "an Abaqus database": ".cae .odb",
    "a list of VTK files": ".pvd .pvtu .vtm",
}


def read_contents(path: Path, key: str) -> Contents:
    """What a file holds. Raises `CaseError`, which blames `key`."""
    data, suffix = read_bytes(path, key), path.suffix.lower()
    is_gmsh = b"$MeshFormat" in data[:64]
    try:
        other = next((name for name, own in OTHERS.items() if suffix in own.split()), None)
        if not is_gmsh and suffix not in READERS and (other := other or format_of(data)):
            raise ValueError(f"it is {other}, which is not read here")
        reader = "gmsh" if is_gmsh else READERS.get(suffix, "gmsh")
        with np.errstate(all="ignore"):
            return import_module(f"{__name__}.{reader}").read(path, data).checked()
    except LookupError:
        cause = "a part that it refers to is missing"
    except MemoryError:
        cause = "it needs more memory than there is"
    except (ValueError, OverflowError) as error:
        cause = str(error) + f". The formats read are {', '.join(READERS)}" * (
            suffix not in READERS
        )
    raise CaseError(f"{key}: {path} cannot be used: {cause}")
