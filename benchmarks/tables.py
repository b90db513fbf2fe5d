"""Markdown tables, printed as their rows are measured."""

import click


def head(*titles: str) -> None:
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def agreement(solver: str, difference: float, allowed: float) -> str:
    """A relative difference between two answers as a cell, if it is small enough."""
    if not difference <= allowed:
        raise click.ClickException(f"{solver} and modelgen differ by {difference:.1e}")
    return f"{difference:.0e}"
