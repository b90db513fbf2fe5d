"""`modelgen plot`: draw the results of one run or several."""

from pathlib import Path

import click


@click.command()
@click.argument(
    "folders",
    nargs=-1,
    required=True,
    metavar="DIR...",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
)
@click.option(
    "--field", help="Colour by this: a field, p, or a component such as u_y or stress_xx."
)
@click.option(
    "--time", "times", type=float, multiple=True, help="Draw the snapshot nearest to this."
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
    times: tuple[float, ...],
    scale: float,
    suffix: str,
    output: Path | None,
) -> None:
    """Draw the history and the fields of runs.

    Several runs are overlaid in one history, and stacked in one picture of the fields.

    \b
    Example:
      modelgen plot results/soft results/stiff --field p --time 0.5 --time 2
    """
    from modelgen.plot import draw_fields, draw_history, save
    from modelgen.results import read_history, read_snapshots

    names = [folder.resolve().name for folder in folders]
    runs = dict(
        zip(names if len(set(names)) == len(names) else map(str, folders), folders, strict=True)
    )
    figures = {
        "history": draw_history({name: read_history(folder) for name, folder in runs.items()})
    }
    shown = {
        name: folder for name, folder in runs.items() if field or times or read_snapshots(folder)
    }
    if shown:
        figures["fields"] = draw_fields(shown, field, times, scale)
    for name, figure in figures.items():
        path = (output or folders[0]) / f"{name}{'_compared' * (len(runs) > 1)}.{suffix}"
        save(figure, path)
        click.echo(f"wrote {path}")
