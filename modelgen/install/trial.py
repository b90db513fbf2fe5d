"""A script that tries Firedrake in whichever Python runs it, and prints a line of JSON.

It must not import modelgen, which that Python may lack.
"""

import json
import sys
from pathlib import Path


def solve_poisson() -> None:
    """Compile, solve and evaluate -u'' = 2, whose solution x (1 - x) the element holds exactly."""
    import firedrake as fd

    space = fd.FunctionSpace(fd.UnitIntervalMesh(4), "CG", 2)
    u, v = fd.Function(space), fd.TestFunction(space)
    residual = (fd.inner(fd.grad(u), fd.grad(v)) - 2 * v) * fd.dx
    fd.solve(residual == 0, u, bcs=fd.DirichletBC(space, 0, "on_boundary"))
    if not abs(6 * fd.assemble(u * fd.dx) - 1) < 1e-8:
        raise ArithmeticError("Firedrake solved a Poisson problem wrongly")


def import_folders() -> list[str]:
    """List the folders, outside the standard library, that the loaded packages came from."""
    folders = set()
    for name, module in list(sys.modules.items()):
        if "." in name or name.startswith("_") or name in sys.stdlib_module_names:
            continue
        file = getattr(module, "__file__", None)
        if file and name not in ("sitecustomize", "usercustomize"):
            path = Path(file)
            folders.add(str(path.parents[1] if path.stem == "__init__" else path.parent))
    # Keep Python's own order of search; editable installations are not on the path.
    ordered = [folder for folder in dict.fromkeys(sys.path) if folder in folders]
    return ordered + sorted(folders.difference(ordered))


def describe() -> dict[str, object]:
    """Gather the fields of `modelgen.install.probe.Installation`."""
    from importlib.metadata import version

    import firedrake
    from petsc4py import PETSc

    return {
        "version": version("firedrake"),
        "location": str(Path(firedrake.__file__).parent),
        "python_tag": sys.implementation.cache_tag,
        "folders": import_folders(),
        "petsc_version": ".".join(map(str, PETSc.Sys.getVersion())),
        "has_mumps": bool(PETSc.Sys.hasExternalPackage("mumps")),
    }


if __name__ == "__main__":
    solve_poisson()
    print("\nfiredrake works:", json.dumps(describe()))
