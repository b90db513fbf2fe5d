"""Solve a case with a module's `Solver`, on the mesh that `run` has, and compare the two."""

import inspect

import modelgen.runtime  # noqa: F401  (it sets the environment that Firedrake starts in)

# isort: split
import firedrake as fd
import numpy as np
from mpi4py import MPI

from modelgen.case import load_case
from modelgen.case.values import AXES
from modelgen.runtime.setup.data.ufl_backend import UFL
from modelgen.runtime.setup.problem import Problem

# Turns off what `run` adds to the scheme itself.
PLAIN = {"time.lumping": False, "time.limiter": False, "solver.petsc.snes_stol": 1e-11}


def solver_for(module, source, changes=(), **options):
    """The `Solver` of a case that has a fixed step and one stage."""
    problem = Problem(module, load_case(source, module.SPEC, changes), MPI.COMM_WORLD)
    case, data = problem.case, problem.data
    known = data.parameter_values | {axis: getattr(data.space, axis) for axis in AXES}

    def value(given):
        if not given.names:
            return given.plain
        if given.names <= known.keys():
            return given.evaluate(known, UFL)

        def function(t, **unknowns):
            return given.evaluate({**known, **unknowns, "t": t}, UFL)

        names = ["t", *sorted(given.names - {*known, "t"})]
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        function.__signature__ = inspect.Signature([inspect.Parameter(n, kind) for n in names])
        return function

    def keys(wall):
        found = dict.fromkeys(wall.rollers, "roller")
        for (name, axis), given in wall.values.items():
            found[name if axis is None else f"{name}_{AXES[axis]}"] = value(given)
        found |= {key: value(getattr(wall, key)) for key in ("load", "plate") if getattr(wall, key)}
        found |= {"traction": list(map(value, wall.traction))} if wall.traction else {}
        return found | {"inflow": {name: value(given) for name, given in wall.inflow.items()}}

    initial = {name: value(given) for name, given in case.initial.items()}
    if stress := {AXES[i] + AXES[j]: v for (i, j), v in case.initial_stress.items() if i <= j}:
        initial["stress"] = {name: value(given) for name, given in stress.items()}
    vectors, time = module.SPEC.having("takes_force"), case.time
    return module.Solver(
        problem.domain.mesh,
        time.step,
        parameters=data.parameter_values,
        boundary={tuple(wall.patches): keys(wall.conditions) for wall in problem.walls},
        initial=initial,
        sources={
            name: list(map(value, parts)) if name in vectors else value(parts[0])
            for name, parts in case.sources.items()
        },
        scheme=time.scheme,
        walls=case.walls,
        symmetry=case.mesh.symmetry,
        stabilization=time.stabilization.evaluate({"dt": time.step, "end": time.end}),
        start=case.start,
        **options,
    )


def differences(solver, steps, result):
    """Take the steps, and give each unknown's largest difference from a run's at their end.

    That is a share of the widest range that the field has had, since it may have died away.
    """
    found, ranges = {}, dict.fromkeys(solver.fields, 0.0)
    for _ in range(steps):
        solver.step()
        ranges = {n: max(ranges[n], np.ptp(f.dat.data_ro)) for n, f in solver.fields.items()}
    for name in solver.fields.keys() & result.fields.keys():
        theirs, mesh = result.field(name), solver.fields[name].function_space().mesh()
        ours = fd.Function(fd.FunctionSpace(mesh, theirs.ufl_element()))
        ours, theirs = ours.interpolate(solver.value(name)).dat.data_ro, theirs.dat.data_ro
        size = max(ranges[name], 1e-6 * np.abs(theirs).max(), 1e-10)
        found[name] = np.abs(ours - theirs).max() / size
    return found
