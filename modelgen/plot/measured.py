"""Measurements to draw over a history, read as a case reads a series."""

import tomllib
import warnings
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from modelgen.case import unknown_name
from modelgen.case.gauges.clock import ELAPSED
from modelgen.case.gauges.origin import elapsed_times, read_origin
from modelgen.case.gauges.record import read_record
from modelgen.case.table import Table
from modelgen.errors import InputError, ModelWarning
from modelgen.plot.history import Measured
from modelgen.plot.labels import Units


def read_measured(
    options: Sequence[str], columns: Collection[str], units: Units, origin: Any, end: float
) -> list[Measured]:
    """From options of the form COLUMN=FILE, or COLUMN={ file = ... } with a series' keys."""
    zero = None if origin is None else read_origin(origin, "--origin")
    pairs = [_parsed(option, columns) for option in options]
    records = [read_record(table, Path(), end, prefer_dates=bool(zero)) for _, table in pairs]
    measured = []
    for (column, table), record, times in zip(
        pairs, records, elapsed_times(records, zero), strict=True
    ):
        unit = units.get(column, "Pa" if column.endswith(".p") else None)
        name = Path(str(table.raw("file", "measured"))).stem
        measured.append(Measured(column, name, times, record.levels(unit)))
        if times[0] > end or times[-1] < 0:
            _warn(f"{table.key}: it spans {times[0]:g} to {times[-1]:g}, which is outside the run")
    if not zero and any(record.clock.kind != ELAPSED for record in records):
        _warn("--measured: the first record is drawn at time zero; give --origin if it is not")
    return measured


def _parsed(option: str, columns: Collection[str]) -> tuple[str, Table]:
    column = max((name for name in columns if option.startswith(f"{name}=")), key=len, default="")
    if "=" not in option:
        raise InputError(f"--measured {option}: expected COLUMN=FILE, as in base.p=gauge.csv")
    if not column:
        raise unknown_name("--measured", "column", option.partition("=")[0], columns)
    source, key = option.removeprefix(f"{column}=").strip(), f"--measured {column}"
    try:
        keys = tomllib.loads(f"keys = {source}")["keys"] if source[:1] == "{" else {"file": source}
    except ValueError as error:
        raise InputError(f"{key}: {source} is not a TOML table: {error}") from None
    # Points are not joined, so a gap needs no bridge.
    return column, Table(keys if "table" in keys else {"gaps": "bridge", **keys}, key)


def _warn(message: str) -> None:
    warnings.warn(message, ModelWarning, stacklevel=3)
