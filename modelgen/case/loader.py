"""From a case's tables to a `Case`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, get_args

from modelgen.case.document import Overrides, Source, read_document
from modelgen.case.expression import Expression
from modelgen.case.grid import Grid
from modelgen.case.initial_stress import read_initial_stress
from modelgen.case.maps import read_initial_map
from modelgen.case.mesh import read_mesh
from modelgen.case.parameters import read_parameters
from modelgen.case.quantity import read_expression, read_number
from modelgen.case.schema import Case, Flux, Output, Preset, Scheme, Start, Time
from modelgen.case.stages import read_stages, stage_ends, wall_names
from modelgen.case.supplies import SupplyReader, missing_dimensions, read_point
from modelgen.case.table import REQUIRED, Table
from modelgen.case.timeline import place_series
from modelgen.case.values import Reader, check_range
from modelgen.errors import CaseError
from modelgen.spec import ModelSpec
from modelgen.spec.layout import check_mixed

FORMAT = 1
KEYS: tuple[str, ...] = (
    "format",
    "walls",
    "manufactured",
    "parameters",
    "regions",
    "mesh",
    "time",
    "initial",
)
KEYS += (
    "start",
    "boundary",
    "sources",
    "wells",
    "stages",
    "probes",
    "solver",
    "output",
    "elements",
)
MOST_STEPS = 1e9
MOST_SNAPSHOTS = 100_000


def load_case(source: Source, spec: ModelSpec, overrides: Overrides = ()) -> Case:
    """Read a case from a file or a dictionary. Raises `CaseError`, naming the key at fault.

    `overrides` are "dotted.key=TOML" strings, or a mapping from dotted keys to values.
    """
    document, folder = read_document(source, overrides)
    case = Table(document)
    if case.count("format", FORMAT) != FORMAT:
        raise case.error("format", f"this release reads format {FORMAT}; upgrade modelgen")
    case.allow(KEYS)
    manufactured = (
        case.choice("manufactured", spec.manufactured) if "manufactured" in case else None
    )
    for name in (
        ("initial", "start", "sources", "wells", "stages", "regions") if manufactured else ()
    ):
        if case.raw(name, None):
            raise case.error(
                name, "it contradicts the manufactured solution, which sets this itself"
            )

    timing = case.table("time", REQUIRED)
    time = _time(timing, stage_ends(case), spec)
    place_series(case, timing, folder, time.end)
    mesh = read_mesh(case.table("mesh", REQUIRED), spec, folder, wall_names(case))
    flux = _flux(case, spec, mesh)
    if flux == "mixed":
        if time.lumping:
            raise timing.error(
                "lumping", 'with elements.flux = "mixed" the storage is by cell already'
            )
        time = replace(time, lumping=False, limiter=False, at_vertices=False)
    reader = Reader(spec, mesh.dimension, folder)
    parameters, regions = read_parameters(case, reader)
    initial, solver = case.table("initial"), case.table("solver").allow(("preset", "petsc"))
    supplies = SupplyReader(reader, missing_dimensions(mesh.dimension, mesh.symmetry))
    return Case(
        walls=case.choice("walls", ("material", "spatial"), "material"),
        manufactured=manufactured,
        parameters=parameters,
        regions=regions,
        mesh=mesh,
        time=time,
        initial_stress=read_initial_stress(initial, reader),
        initial=_initial(initial, reader),
        start=case.choice("start", get_args(Start)) if "start" in case else "unloaded",
        stages=read_stages(case, supplies, time.end, bool(manufactured)),
        probes=_probes(case.table("probes"), mesh.dimension),
        preset=solver.choice("preset", get_args(Preset), "auto"),
        petsc=_petsc(solver.table("petsc")),
        output=_output(case.table("output"), time.end),
        resolved=case.resolved,
        values=reader.values,
        units=reader.units,
        flux=flux,
    )


def _flux(case: Table, spec: ModelSpec, mesh: Grid) -> Flux:
    if "elements" not in case:
        return "eliminated"
    flux: Flux = (
        case.table("elements").allow(("flux",)).choice("flux", get_args(Flux), "eliminated")
    )
    if flux == "eliminated":
        del case.resolved["elements"]
    else:
        check_mixed(spec, "elements.flux", mesh.shape.name)
        if mesh.periods:
            raise CaseError('elements.flux: "mixed" cannot be combined with periodic walls')
    return flux


def _positive(table: Table, name: str, unit: str, default: Any = REQUIRED) -> float:
    value = table.resolved[name] = read_number(table.raw(name, default), table.path(name), unit)
    if value <= 0:
        raise table.error(name, f"it must be above zero, but is {value:g}")
    return value


def _time(table: Table, stage_ends: list[float], spec: ModelSpec) -> Time:
    table.allow(
        ("end", "step", "tolerance", "scheme", "stabilization", "lumping", "limiter", "origin")
    )
    end, step = _positive(table, "end", "s", max(stage_ends, default=REQUIRED)), None
    table.resolved["step"] = "auto"
    if table.raw("step") != "auto":
        step = _positive(table, "step", "s")
        if end / step > MOST_STEPS:
            raise table.error("step", f"the run would take {end / step:.3g} steps")
    tolerance = _positive(table, "tolerance", "1", 1e-3)
    if not 1e-10 <= tolerance < 1:
        raise table.error("tolerance", "it is a relative error, from 1e-10 to below 1")
    key = table.path("stabilization")
    stabilization = read_expression(table.raw("stabilization", "dt / end"), key, ("dt", "end"), "1")
    table.resolved["stabilization"] = stabilization.plain
    if not 0 <= stabilization.evaluate({"dt": step or tolerance * end, "end": end}) < float("inf"):
        raise table.error("stabilization", "it must be finite, and not negative")
    lumping = table.resolved["lumping"] = table.raw("lumping", "auto")
    if not isinstance(lumping, bool) and lumping != "auto":
        raise table.error("lumping", f'expected true, false or "auto", but found {lumping!r}')
    if not isinstance(limiter := table.raw("limiter", True), bool):
        raise table.error("limiter", f"expected true or false, but found {limiter!r}")
    if not limiter:
        table.resolved["limiter"] = limiter
    # Saturated soil stores next to nothing, so a centred scheme would ring in it for ever.
    saturating = [field for field in spec.fields if field.saturates]
    scheme = table.choice("scheme", get_args(Scheme), "bdf2" if saturating else "midpoint")
    lumping = None if lumping == "auto" else lumping
    # Any other unknown needs the usual quadrature.
    solved = [field.name for field in spec.fields if field.solved == "globally"]
    at_vertices = solved == [field.driven_by for field in saturating]
    # It buys long steps with some accuracy in space, which fixed steps have no use for.
    at_vertices &= lumping is not False and step is None
    options = lumping, limiter, at_vertices, "scheme" not in table
    return Time(end, step, tolerance, scheme, stabilization, *options)


def _initial(table: Table, reader: Reader) -> dict[str, Expression]:
    reader.check_pressure(table)
    for name in reader.spec.names("displacement"):
        if name in table:
            raise table.error(name, "the initial displacement is solved for, in equilibrium")
    values = {}
    for name, raw in table.allow(reader.initial_names(), "field").entries.items():
        if isinstance(raw, Mapping):
            values[name] = read_initial_map(table, name, reader)
            continue
        key = table.path(name)
        unit = reader.scalars[name].unit
        values[name] = reader.kept(key, read_expression(raw, key, reader.names, unit), unit)
        table.resolved[name] = values[name].plain
        check_range(values[name], reader.scalars[name].range, key)
    return values


def _probes(table: Table, dimension: int) -> dict[str, tuple[float, ...]]:
    for name in table.entries:
        point = read_point(table, name, dimension)
        if not name.isprintable():
            raise table.error(repr(name), "a probe's name heads a column, so it must be one line")
        table.resolved[name] = point
    return {name: tuple(point) for name, point in table.resolved.items()}


def _petsc(table: Table) -> dict[str, Any]:
    """PETSc's options. A nested table's name is a prefix of its keys, as in Firedrake."""
    for name, value in table.entries.items():
        if isinstance(value, Mapping):
            inner = _petsc(Table(value, table.path(name)))
            table.resolved.update({f"{name}_{key}": option for key, option in inner.items()})
        elif isinstance(value, str | int | float | None):
            table.resolved[name.lstrip("-")] = value
        else:
            raise table.error(name, f"expected a word, a number or true, but found {value!r}")
    return table.resolved


def _output(table: Table, end: float) -> Output:
    table.allow(("fields", "times", "checkpoint_every", "probe"))
    times = sorted({read_number(raw, table.path("times"), "s") for raw in table.items("times", [])})
    if times and not (times[0] >= 0 and times[-1] <= end * (1 + 1e-12)):
        raise table.error("times", f"they must be from 0 to time.end, which is {end:g}")
    table.resolved["times"] = times
    if (fields := table.count("fields", 10)) > MOST_SNAPSHOTS:
        raise table.error("fields", f"it may be at most {MOST_SNAPSHOTS}")
    if probe := [str(name) for name in table.items("probe", [])]:
        table.resolved["probe"] = probe
    return Output(fields, tuple(times), table.count("checkpoint_every", 100), tuple(probe))
