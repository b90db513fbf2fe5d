"""What a verification found, and its table."""

from dataclasses import dataclass

# An order measured between two finite meshes may fall this far short of its limit.
ORDER_SLACK = 0.25
Sizes = tuple[float, ...]


@dataclass(frozen=True)
class Finding:
    """One check. A convergence study keeps its `sizes` (of cell or step) and `errors`.

    A `note` says why less is expected than usual.
    """

    check: str
    subject: str
    expected: str
    measured: str
    holds: bool
    sizes: tuple[float, ...] = ()
    errors: tuple[float, ...] = ()
    note: str = ""


def at_most(check: str, subject: str, value: float, limit: float) -> Finding:
    return Finding(check, subject, f"< {limit:.0e}", f"{value:.1e}", bool(value < limit))


def table(findings: list[Finding]) -> str:
    """Expected against measured, in columns."""
    rows = [("check", "of", "expected", "measured", "")]
    rows += [
        (f.check, f.subject, f.expected, f.measured, "ok" if f.holds else "FAILED")
        for f in findings
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([*lines, *dict.fromkeys(f.note for f in findings if f.note)])


def curves(findings: list[Finding]) -> dict[str, dict[str, tuple[Sizes, Sizes]]]:
    """The sizes and errors of each convergence study, by check and by field."""
    panels: dict[str, dict[str, tuple[Sizes, Sizes]]] = {}
    for finding in findings:
        if finding.sizes:
            panels.setdefault(finding.check, {})[finding.subject] = finding.sizes, finding.errors
    return panels
