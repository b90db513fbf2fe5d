"""`modelgen install-firedrake`."""

import click

from modelgen.errors import InputError, ModelgenError


@click.command("install-firedrake")
@click.option(
    "--from",
    "source",
    metavar="PYTHON",
    envvar="MODELGEN_FIREDRAKE_PYTHON",
    show_envvar=True,
    help="Use the Firedrake that this Python imports.",
)
@click.option("--build", is_flag=True, help="Use the pinned build, even if another one works.")
def command(source: str | None, build: bool) -> None:
    """Make Firedrake work in this environment.

    Uses a Firedrake that already works: here, in modelgen's cache, or in a Python on PATH. Failing
    that, builds one on Debian or Ubuntu, which takes about 15 minutes and needs root or sudo for
    system packages. The build is kept in ~/.cache/modelgen (or MODELGEN_CACHE_DIR), and resumes
    after an interruption.

    \b
    Examples:
      modelgen install-firedrake
      modelgen install-firedrake --from ~/venv-firedrake/bin/python
    """
    from modelgen.install.installer import install_firedrake, is_supported
    from modelgen.install.link import Environment
    from modelgen.install.recipe import FIREDRAKE_VERSION

    if source and build:
        raise InputError("give either --build or --from (MODELGEN_FIREDRAKE_PYTHON), not both")
    try:
        found = install_firedrake(Environment.current(), source, build)
    except OSError as error:
        raise ModelgenError(f"cannot install Firedrake: {error}") from error
    click.echo(f"Firedrake {found.version} works, from {found.location}")
    if not is_supported(found):
        click.echo(
            f"warning: modelgen is tested with Firedrake {FIREDRAKE_VERSION}, which "
            "`modelgen install-firedrake --build` provides",
            err=True,
        )
