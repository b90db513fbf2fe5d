"""The derivation in each format."""

import json
import re
import unicodedata
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from markupsafe import Markup

from modelgen.derive.system import System
from modelgen.emit.templates import template
from modelgen.report.data import as_data
from modelgen.report.document import Document
from modelgen.report.equation import Equation
from modelgen.report.latex import Latex
from modelgen.report.lines import rows
from modelgen.tensor.glyphs import GREEK
from modelgen.tensor.notation import Notation
from modelgen.tensor.styles import TEXT

TEMPLATES = {"text": "txt", "markdown": "md", "latex": "tex", "html": "html"}
LATEX_ESCAPES = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    **{letter: f"$\\{name}$" for name, letter in GREEK.items()},
}


def render(system: System, form: str) -> str:
    """The derivation as "text", "markdown", "latex", "html" or "json"."""
    if form == "json":
        return json.dumps(as_data(system), indent=2) + "\n"
    document = Document(system)
    notation = Notation(TEXT, document.glyphs) if form == "text" else Latex(document.glyphs)
    return template(f"report.{TEMPLATES[form]}.jinja").render(
        model=system.model,
        sections=document.sections(),
        symbol=notation,
        rows=lambda equation: rows(equation, notation),
        aligned=lambda equation: _aligned([equation], notation),
        mathml=lambda latex: Markup(convert(latex)),
        declarations=_declarations,
        latex=_latex_text,
        markdown=lambda text: re.sub(r"([\\`*_\[\]<>|$#&~])", r"\\\1", " ".join(text.split())),
    )


def equations_latex(system: System) -> str:
    """The laws and the final system as one block of display mathematics."""
    document = Document(system)
    sections = (document.balances(), document.variation(), document.laws())
    equations = [equation for section in sections for equation in section.equations]
    equations += document.shorthands(equations)
    return f"$$\n{_aligned(equations, Latex(document.glyphs))}\n$$"


def _aligned(equations: list[Equation], notation: Notation) -> str:
    lines = [
        f"{left} & {right}" for equation in equations for left, right in rows(equation, notation)
    ]
    return "\\begin{aligned}\n" + " \\\\\n".join(row.strip() for row in lines) + "\n\\end{aligned}"


def _declarations(equation: Equation) -> str:
    """The source of the declarations that an equation came from, each under its place."""
    places: dict[Any, None] = dict.fromkeys(origin.location for origin in equation.origins)
    return "\n".join(f"# {Path(place.file).name}:{place.line}\n{place.source}" for place in places)


def _latex_text(text: str) -> str:
    """Text that LaTeX prints as it is. What pdflatex has no glyph for is given by its code."""

    def escaped(character: str) -> str:
        if character in LATEX_ESCAPES:
            return LATEX_ESCAPES[character]
        if unicodedata.category(character).startswith("C"):
            return " "
        return character if ord(character) < 0x100 else f"(U+{ord(character):04X})"

    return "".join(map(escaped, text))
