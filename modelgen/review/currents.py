"""Flows that the elements cannot keep at rest."""

from collections.abc import Iterator

from modelgen.case.schema import Case
from modelgen.spec import ModelSpec


def signs(case: Case, spec: ModelSpec) -> Iterator[str]:
    """`spec` has the unknowns that the case calls for. A line has no room for a current."""
    is_boxes = len(case.mesh.cells[0]) > case.mesh.dimension + 1
    stirring = ("always", "on boxes") if is_boxes else ("always",)
    for field in (field for field in spec.fields if field.stirs in stirring):
        remedy = "Use triangles or tetrahedra, or make" if field.stirs == "on boxes" else "Make"
        if case.mesh.dimension > 1:
            yield (
                f"{field.name}: its osmotic pressure cannot be taken into that of the fluid which "
                "carries it, so fluid at rest may get false currents. "
                f"{remedy} that fluid's flux a velocity alone, and declare the parameters of "
                f"{field.name}'s energy uniform. Otherwise check the run with `modelgen converge`"
            )
