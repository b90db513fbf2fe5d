"""Run the shipped models and cases."""

from functools import cache

import modelgen
from modelgen.shipped import models_directory

MODELS = models_directory()
CASES = MODELS / "cases"


@cache
def module(name):
    return modelgen.build(MODELS / f"{name}.py")


def solve(model, case, changes=None, **options):
    """Run a shipped model on a shipped case (by name) or on a dictionary."""
    case = CASES / f"{case}.toml" if isinstance(case, str) else case
    return modelgen.run(module(model), case, changes, **options)


def nodal(result, name):
    """The coordinates and values of a field at its nodes."""
    import firedrake as fd

    field = result.field(name)
    mesh, element = field.function_space().mesh(), field.ufl_element()
    space = fd.VectorFunctionSpace(mesh, element.family(), element.degree())
    points = fd.Function(space).interpolate(fd.SpatialCoordinate(mesh)).dat.data_ro
    return points.reshape(len(field.dat.data_ro), -1).copy(), field.dat.data_ro.copy()
