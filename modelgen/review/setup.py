"""The faults that a run finds as it sets up, as far as the mesh's arrays show them."""

from itertools import pairwise
from typing import Any

import numpy as np

from modelgen.case.cells import Indices, Points
from modelgen.case.expression import constant
from modelgen.case.geometry import holds
from modelgen.case.maps import Map
from modelgen.case.petsc_options import heeded
from modelgen.case.schema import Case, Stage
from modelgen.case.values import AXES, check_range
from modelgen.case.walls import check_local_supplies, find_walls, named_on_walls
from modelgen.errors import CaseError
from modelgen.integration.signals import warn_of_missed_pulses
from modelgen.review.regions import cells_by_table
from modelgen.review.survey import Survey
from modelgen.spec.layout import Layout, swapped_densities

# A well's path is tried at this many places on each leg.
ALONG = 20


def check_setup(survey: Survey, is_anchored: bool = False) -> None:
    """Raise `CaseError` or warn, as the run would. A model's own energy may anchor the body."""
    case, layout = survey.case, _layout(survey)
    for stage in case.stages:
        check_local_supplies(stage, layout)
        find_walls(stage.boundaries, survey.patches, layout, case.mesh.dimension)
        _check_finite(survey, stage)
        if not is_anchored:
            _check_held(survey, stage)
    _check_places(case)
    for parameter in survey.spec.parameters:
        for region, cells in cells_by_table(case, parameter.name).items():
            key = f"regions.{region}.{parameter.name}" if region else f"parameters.{parameter.name}"
            values = parameter_values(case, parameter.name, region, cells)
            if not np.isfinite(values).all():
                raise CaseError(f"{key}: it is not finite everywhere")
            for extreme in (values.min(), values.max()) if len(cells) else ():
                check_range(constant(extreme), parameter.range, key)
    for value in {*case.initial.values(), *case.initial_stress.values()}:
        if isinstance(value, Map):
            _sampled(value, case.mesh.points)
    heeded(case.petsc)
    _warn_of_pulses(survey)


def parameter_values(case: Case, name: str, region: str | None, cells: Indices) -> Points:
    """At the start and at the centres of these cells, by a region's table or by the default."""
    table: dict[str, Any] = {**case.parameters, **case.regions.get(region or "", {})}
    places = case.mesh.centres(case.mesh.cells[cells if table[name].names else cells[:1]])

    def at_places(own: str) -> Any:
        if isinstance(table[own], Map):
            return _sampled(table[own], places) if own == name else table[own].sample(places)[0]
        used = {other: at_places(other) for other in table[own].names & table.keys()}
        return table[own].evaluate({**dict(zip(AXES, places.T, strict=False)), "t": 0.0, **used})

    return np.broadcast_to(at_places(name), len(places)) if len(places) else np.empty(0)


def _sampled(value: Map, places: Points) -> Points:
    values, beyond = value.sample(places)
    if beyond.any():
        value.check_cover(beyond.sum(), len(places), places[beyond.argmax()].round(9).tolist())
    return values


def _layout(survey: Survey) -> Layout:
    case, spec, named = survey.case, survey.solved, named_on_walls(survey.case)
    projections = spec.projections if case.time.scheme == "exact" else ()
    return Layout([*spec.fields, *projections], swapped_densities(spec, named))


def _check_places(case: Case) -> None:
    places = {f"probes.{name}": np.array([point]) for name, point in case.probes.items()}
    for well in (well for stage in case.stages for well in stage.wells.values()):
        legs = [np.linspace(start, end, ALONG) for start, end in pairwise(well.points)]
        places[well.key] = np.concatenate([well.points, *legs])
    if not places:
        return
    keys = [key for key, points in places.items() for _ in points]
    points, corners = np.concatenate(list(places.values())), case.mesh.points
    for index in np.flatnonzero(~holds(case.mesh, points)):
        raise CaseError(
            f"{keys[index]}: {points[index].tolist()} is outside the mesh, which lies within "
            f"{corners.min(axis=0).tolist()} to {corners.max(axis=0).tolist()}"
        )


def _check_finite(survey: Survey, stage: Stage) -> None:
    times = stage.start + (stage.end - stage.start) * np.linspace(0.01, 0.99, 23)
    for supply in survey.supplies(stage):
        for value in (v for v in supply.values if survey.is_explicit(v)):
            found = survey.signal(supply.key, value, supply.places, stage).at(times)
            if (faults := np.isnan(found).all(axis=1)).any():
                time = times[faults.argmax()]
                raise CaseError(f"{supply.key}: {value.text} is not finite at t = {time:g}")


def _check_held(survey: Survey, stage: Stage) -> None:
    grid, u, axes = survey.grid, survey.displacement, np.eye(survey.grid.dimension)
    forces = [supply for supply in survey.supplies(stage) if supply.is_force]
    forces = [supply for supply in forces if supply.balance == u]
    is_plated = any(wall.plate for wall in stage.boundaries.values())
    if (
        not forces
        or is_plated
        or any(map(survey.is_spring, forces))
        or grid.periods
        or survey.case.manufactured
    ):
        return
    # A held direction d at a place x stops the shift along d, and the turn x ^ d.
    held = [np.zeros((1, len(axes) * (len(axes) + 1)))]
    for name, rows in survey.walls(stage).items():
        wall, corners = stage.boundaries[name], grid.points[survey.facets[rows]]
        places = (corners - grid.points.mean(axis=0)) / np.ptp(grid.points, axis=0).max()
        directions = [axes[axis or 0] for field, axis in wall.values if field == u]
        for along in directions + [survey.normals[rows, None]] * (u in wall.rollers):
            along = np.broadcast_to(along, places.shape).reshape(-1, len(axes))
            turns = places.reshape(-1, len(axes), 1) * along[:, None]
            held.append(np.c_[along, (turns - turns.swapaxes(1, 2)).reshape(-1, len(axes) ** 2)])
    stops = np.concatenate(held)[:, slice(1, len(axes)) if grid.symmetry else slice(None)]
    motions = len(axes) - 1 if grid.symmetry else len(axes) * (len(axes) + 1) // 2
    if motions and (free := motions - np.linalg.matrix_rank(stops.T @ stops, tol=1e-9)):
        raise CaseError(
            f"{forces[0].key}: the body is loaded, but free to move rigidly in {free} way(s); "
            f'hold it with {u} = "fixed" or "roller" on enough walls'
        )


def _warn_of_pulses(survey: Survey) -> None:
    """Of loads and prescribed values, which a step samples."""
    case, signals = survey.case, []
    for stage in case.stages if case.time.step else ():
        given = [(s.key, v) for s in survey.supplies(stage) if s.is_force for v in s.values]
        for wall in stage.boundaries.values():
            given += [(f"{wall.key}.{name}", value) for (name, _), value in wall.values.items()]
        in_time = [(key, value) for key, value in given if survey.explicit(value).names == {"t"}]
        signals += [survey.signal(key, value, case.mesh.points, stage) for key, value in in_time]
    if case.time.step:
        jumps = [time for signal in signals for time in signal.breaks()[0]]
        stops = [*case.output.times, *(stage.end for stage in case.stages), *jumps]
        warn_of_missed_pulses(signals, case.time.step, stops)
