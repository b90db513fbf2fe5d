"""Meshes for tests, made with Gmsh."""

import math
from contextlib import contextmanager

import gmsh
import numpy as np


@contextmanager
def meshing(path, dimension, version=4.1, binary=False, **options):
    """Yields Gmsh's model to draw in, then meshes it and writes it to `path`."""
    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        yield gmsh.model
        for name, value in {"MshFileVersion": version, "Binary": binary, **options}.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(dimension)
        gmsh.write(str(path))
    finally:
        gmsh.finalize()


def polygon(path, corners, sides, divisions, **options):
    """A structured mesh of a quadrilateral. Side i runs from corner i to the next."""
    with meshing(path, 2, **options) as model:
        points = [model.geo.addPoint(x, y, 0) for x, y in corners]
        lines = [model.geo.addLine(points[i], points[(i + 1) % 4]) for i in range(4)]
        surface = model.geo.addPlaneSurface([model.geo.addCurveLoop(lines)])
        for index, line in enumerate(lines):
            model.geo.mesh.setTransfiniteCurve(line, divisions[index % 2] + 1)
        model.geo.mesh.setTransfiniteSurface(surface)
        model.geo.synchronize()
        for name, members in sides.items():
            model.addPhysicalGroup(1, [lines[i] for i in members], name=name)
        model.addPhysicalGroup(2, [surface], 77, name="ground")
    return path


def volumes(grid):
    """The size of each simplex, or of each box whose edges follow the axes."""
    corners = grid.points[grid.cells]
    if corners.shape[1] > grid.dimension + 1:
        return np.ptp(corners, axis=1).prod(axis=1)
    return np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / math.factorial(grid.dimension)
