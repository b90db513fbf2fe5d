"""A model's derivation, written out for people and for programs."""

from modelgen.report.formats import equations_latex, render

__all__ = ["equations_latex", "render"]
