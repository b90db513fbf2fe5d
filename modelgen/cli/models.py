"""`modelgen models`: list the shipped models."""

import click


@click.command()
def command() -> None:
    """List the shipped models and their cases.

    Any command takes a shipped model by its name, and `new --from` copies one.

    \b
    Example:
      modelgen models
      modelgen new soil --from biot
    """
    from modelgen.api.catalogue import cases_for, shipped_models
    from modelgen.shipped import models_directory

    for name, summary in shipped_models().items():
        click.echo(
            f"{name:<17} {summary}\n{'':<17} cases: {', '.join(p.stem for p in cases_for(name))}"
        )
    click.echo(f"\nThe files are in {models_directory()}")
