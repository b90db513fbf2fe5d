"""`modelgen doctor`."""

import click

from modelgen.errors import ModelgenError

_COLOURS = {"ok": "green", "note": "yellow", "problem": "red"}


@click.command("doctor")
def command() -> None:
    """Say what is installed, what is missing and how to mend it.

    Solves a small problem with Firedrake, and exits with status 1 if `modelgen run` cannot work.

    \b
    Example:
      modelgen doctor
    """
    from modelgen.install.diagnosis import diagnose

    findings = diagnose()
    width = max(len(finding.subject) for finding in findings)
    for finding in findings:
        status = click.style(f"{finding.status:7}", fg=_COLOURS[finding.status])
        click.echo(f"{status} {finding.subject:{width}}  {finding.detail}")
        if finding.remedy:
            click.echo(f"{'':{width + 10}}To mend it, {finding.remedy}.")
    if problems := [finding.subject for finding in findings if finding.status == "problem"]:
        raise ModelgenError(f"`modelgen run` cannot work until you mend: {', '.join(problems)}")
    click.echo("Ready to run.")
