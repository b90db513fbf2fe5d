"""`modelgen run`: build a model in memory, and solve a case with it."""

from typing import Any

import click

from modelgen.script import lean_start, run_case, run_options


@click.command()
@click.argument("model")
@run_options
def command(model: str, **options: Any) -> None:
    """Solve a case with a model.

    MODEL is a Python file, or the name of a shipped model. CASE is a TOML file.

    \b
    Example:
      modelgen run models/powerlaw.py models/cases/footing_roller.toml \\
          -o results/footing --set 'mesh.cells=[32,32]' --set parameters.gamma=5
    """
    from modelgen.api import import_source
    from modelgen.api.module_cache import built

    with lean_start():
        name, source, _ = built(model)
        module = import_source(source, name)
    run_case(module, **options)
