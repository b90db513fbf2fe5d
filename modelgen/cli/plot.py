"""`modelgen plot`: draw the results of one run or several."""

from pathlib import Path
from typing import Any

import click


@click.command()
@click.argument(
    "folders",
    nargs=-1,
    required=True,
    metavar="DIR...",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
)
@click.option("--field", help="Draw this: a field, p, or a component such as u_y or stress_xx.")
@click.option(
    "--time", "moments", metavar="T", multiple=True, help="Draw the snapshot nearest to this."
)
@click.option(
    "--line", nargs=2, metavar="FROM TO", help="Draw the field along a line, such as 0,0 0,10."
)
@click.option("--y", "ys", metavar="COLUMN", multiple=True, help="Draw this column of the history.")
@click.option("--x", metavar="COLUMN", help="Draw --y against this column.  [default: time]")
@click.option(
    "--measured",
    "gauges",
    metavar="COLUMN=FILE",
    multiple=True,
    help="Draw a gauge file over a column. FILE may be a series as a case gives it, in braces.",
)
@click.option(
    "--origin", metavar="DATE", help="Time zero for measured dates.  [default: time.origin]"
)
@click.option(
    "--scale", type=float, default=1.0, show_default=True, help="Magnify the displacement."
)
@click.option(
    "--format", "suffix", type=click.Choice(["png", "pdf", "svg"]), default="png", show_default=True
)
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    help="Folder for the pictures.  [default: the first DIR]",
)
def command(
    folders: tuple[Path, ...],
    field: str | None,
    moments: tuple[str, ...],
    line: tuple[str, str] | None,
    ys: tuple[str, ...],
    x: str | None,
    gauges: tuple[str, ...],
    origin: str | None,
    scale: float,
    suffix: str,
    output: Path | None,
) -> None:
    """Draw the history and the fields of runs.

    Several runs are overlaid in one history, and stacked in one picture of the fields.

    \b
    Examples:
      modelgen plot results/soft results/stiff --field p --time 0.5 --time 2
      modelgen plot results/column --field p --line 0,0 0,10
      modelgen plot results/column --x top.u_y --y top.force_y
      modelgen plot results/column --measured base.p=gauge.csv
    """
    from modelgen.case.quantity import read_number
    from modelgen.plot import draw_fields, draw_profile, save
    from modelgen.results import read_snapshots

    if x and not ys:
        raise click.UsageError("--x needs a column to draw against it; give --y")
    if origin and not gauges:
        raise click.UsageError("--origin places the dates of a gauge file; give --measured")
    names = [folder.resolve().name for folder in folders]
    runs = dict(
        zip(names if len(set(names)) == len(names) else map(str, folders), folders, strict=True)
    )
    times = [read_number(moment, "--time", "s") for moment in moments]
    figures = _histories(runs, x or "time", ys, gauges, origin)
    asked = field or times or line
    if shown := {name: folder for name, folder in runs.items() if asked or read_snapshots(folder)}:
        figures["fields"] = draw_fields(shown, field, times, scale)
    if line:
        start, end = ([read_number(c, "--line", "m") for c in point.split(",")] for point in line)
        figures["profile"] = draw_profile(shown, start, end, field, times)
    for name, figure in figures.items():
        path = (output or folders[0]) / f"{name}{'_compared' * (len(runs) > 1)}.{suffix}"
        save(figure, path)
        click.echo(f"wrote {path}")


def _histories(
    runs: dict[str, Path], x: str, ys: tuple[str, ...], gauges: tuple[str, ...], origin: str | None
) -> dict[str, Any]:
    """The figures that are drawn from history.csv."""
    from modelgen.errors import InputError
    from modelgen.plot import draw_columns, draw_history, read_measured, read_units
    from modelgen.results import read_history, read_summary

    histories = {name: read_history(folder) for name, folder in runs.items()}
    if empty := [name for name, history in histories.items() if not history["time"].size]:
        raise InputError(f"{runs[empty[0]]} has no rows in its history yet")
    units = read_units(runs.values())
    if gauges and origin is None:
        origin, *others = {read_summary(f)["case"]["time"].get("origin") for f in runs.values()}
        if others:
            raise InputError("these runs differ in time.origin; give --origin, or plot them apart")
    columns = list(dict.fromkeys(name for history in histories.values() for name in history))
    end = max(history["time"][-1] for history in histories.values())
    measured = read_measured(gauges, columns, units, origin, end)
    figures = {"history": draw_history(histories, units, measured)}
    if ys:
        figures["columns"] = draw_columns(histories, x, ys, units, measured)
    return figures
