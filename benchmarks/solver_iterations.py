"""GMRES's iterations in a module's `Solver`, with its default settings."""

import click
import tables

import modelgen

powerlaw, ground = modelgen.build("powerlaw"), modelgen.build("ground")

import firedrake as fd  # noqa: E402

CELLS = (16, 32, 64, 128)
HELD = {3: {"u": "fixed"}, (1, 2): {"u": "roller"}}


def iterations(solver, steps=3):
    """For each of Newton's iterations, in the step that took most."""
    counts = []
    for _ in range(steps):
        solver.step()
        snes = solver.solver.snes
        counts.append(snes.getLinearSolveIterations() / snes.getIterationNumber())
    return max(counts)


def footing(cells):
    """The paper's, between rollers."""
    boundary = HELD | {4: {"load": lambda t: 100 * t, "rho": 1}}
    mesh = fd.UnitSquareMesh(cells, cells)
    return powerlaw.Solver(mesh, 1e-3, boundary=boundary, walls="spatial", stabilization=1e-3)


def strip(cells, E=2e7, k=1e-15, layer=None, **others):
    """A strip load on 10 m of ground. A `layer` has other values in the middle half."""
    mesh = fd.SquareMesh(cells, cells, 10)
    x, y = fd.SpatialCoordinate(mesh)
    parameters = {"g": 0, **others}
    for name, value in {"E": E, "k": k}.items():
        by_depth = fd.conditional(abs(y - 5) < 2.5, (layer or {}).get(name, value), value)
        parameters[name] = fd.Function(fd.FunctionSpace(mesh, "DG", 0)).interpolate(by_depth)
    top = {"load": lambda t: 0.3 * t * fd.conditional(x < 2.5, 1, 0), "p": 0}
    return ground.Solver(mesh, 1e4, parameters=parameters, boundary=HELD | {4: top})


GROUNDS = {
    "Clay, k = 1e-18": {"E": 5e6, "k": 1e-18},
    "Silt, k = 1e-14": {"k": 1e-14},
    "Sand, k = 1e-10": {"E": 8e7, "k": 1e-10},
    "Clay between sands": {"E": 8e7, "k": 1e-10, "layer": {"E": 5e6, "k": 1e-18}},
    "Incompressible water and grains": {"K_w": 1e15, "K_s": 1e18, "k": 1e-20},
    "A skeleton with ν = 0.49": {"nu": 0.49},
    "A skeleton with ν = 0.499": {"nu": 0.499},
}


@click.command(help=__doc__)
def main():
    tables.head("Problem", *(f"K = {cells}" for cells in CELLS))
    tables.row("The paper's footing", *(f"{iterations(footing(n)):.0f}" for n in CELLS))
    for name, values in GROUNDS.items():
        counts = (iterations(strip(cells, **values), steps=2) for cells in CELLS[:-1])
        tables.row(name, *(f"{count:.0f}" for count in counts), "")


if __name__ == "__main__":
    main()
