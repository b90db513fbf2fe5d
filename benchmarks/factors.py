"""Time a solve with modelgen's symmetric factors, beside MUMPS's in both precisions."""

import os

os.environ["OMP_NUM_THREADS"] = "1"

import statistics
from pathlib import Path

import click
import clock
import tables

import modelgen
from modelgen.case import load_case
from modelgen.runtime.linear.factors import symmetrizing_weights
from modelgen.runtime.simulation import Simulation

# isort: split
import scipy.sparse
from firedrake.petsc import PETSc

FOOTINGS = Path(__file__).with_name("footings")
# MUMPS has the symmetric matrix too, and the better of its two orderings.
PRECISIONS, ORDERINGS = ("double", "single"), {"pord": 4, "scotch": 3}


def seconds(preconditioner):
    right, result = preconditioner.getOperators()[0].createVecs()
    right.setRandom()
    found = []
    for _ in range(9):
        began = clock.now()
        preconditioner.apply(right, result)
        found.append(clock.now() - began)
    return statistics.median(found)


def symmetric(matrix, fields):
    rows = scipy.sparse.csr_array(matrix.getValuesCSR()[::-1], shape=matrix.getSize())
    weights, weighted = matrix.createVecLeft(), matrix.copy()
    weights.array[:] = symmetrizing_weights(rows, fields)
    weighted.diagonalScale(L=weights)
    weighted.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    return weighted


def by_mumps(matrix, precision, ordering):
    factors, prefix = PETSc.PC().create(), f"{precision}_{ordering}_"
    options = PETSc.Options(prefix)
    options["pc_type"], options["pc_factor_mat_solver_type"] = "cholesky", "mumps"
    options["pc_precision"], options["mat_mumps_icntl_7"] = precision, ORDERINGS[ordering]
    factors.setOptionsPrefix(prefix)
    factors.setOperators(matrix)
    factors.setFromOptions()
    factors.setUp()
    if factors.getFailedReason() or not options.used("pc_precision"):
        raise click.ClickException(f"MUMPS has no factors in {precision} precision")
    found = seconds(factors)
    factors.destroy()
    return found


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--strip", default=[64, 128], multiple=True, help="Cells across the 2D footing.")
@click.option("--square", default=[10], multiple=True, help="Cells across the 3D footing.")
def main(strip, square):
    module = modelgen.build("biot")
    tables.head("Footing", "Unknowns", "Ours, ms", "MUMPS, over ours", "In single precision")
    for name, dimension, sizes in (("strip", 2, strip), ("square", 3, square)):
        for cells in sizes:
            changes = {"mesh.cells": [cells] * dimension, "solver.preset": "direct"}
            case = load_case(FOOTINGS / f"{name}.toml", module.SPEC, changes)
            march = Simulation(module, case, None, "new").march
            march.advance()
            ours, unknowns = march.stepper.newton.preconditioner, march.problem.unknowns
            if not ours.getPythonContext().symmetric:
                raise click.ClickException("the run has no symmetric factors")
            matrix = symmetric(ours.getOperators()[0], list(unknowns.slices.values()))
            own = seconds(ours)
            theirs = [min(by_mumps(matrix, p, o) for o in ORDERINGS) for p in PRECISIONS]
            ratios = (f"{time / own:.1f}" for time in theirs)
            tables.row(name, f"{unknowns.size:,}", f"{1e3 * own:.1f}", *ratios)
            march.close()


if __name__ == "__main__":
    main()
