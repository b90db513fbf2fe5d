"""Reads a case and checks it against its model. Nothing here needs Firedrake."""

from modelgen.case.loader import load_case
from modelgen.case.table import unknown_name

__all__ = ["load_case", "unknown_name"]
