"""Flows that the elements cannot keep at rest, and walls that strain out what is carried."""

from collections.abc import Iterator

from modelgen.case.schema import Boundary, Case, Stage, Well
from modelgen.review.survey import Survey
from modelgen.spec import ModelSpec
from modelgen.spec.layout import Layout


def signs(survey: Survey) -> Iterator[str]:
    yield from _stirred(survey.case, survey.solved)
    for stage in survey.case.stages:
        yield from _strained(survey, stage)


def _strained(survey: Survey, stage: Stage) -> Iterator[str]:
    """Unless a case says otherwise, a wall is sealed for each density on its own."""
    layout, walls = Layout(survey.solved.fields), survey.walls(stage)

    def balances(table: Boundary | Well) -> set[str | None]:
        given = [*table.entering]
        if isinstance(table, Boundary):
            given += [name for name, _ in (*table.values, *table.limits)]
        return {*map(layout.settled_by, given), *map(layout.tested_by.get, table.inflow)}

    tables: dict[str, Boundary | Well] = {**stage.boundaries, **stage.wells}
    for name, table in tables.items() if not survey.case.manufactured else ():
        over = [
            stage.boundaries[n] for n in walls if name in walls and {*walls[name]} <= {*walls[n]}
        ]
        open_to = set().union(*map(balances, [table, *over]))
        for field in (field for field in layout.every.values() if field.carried_by):
            crosses = balances(table) & {layout.tested_by[fluid] for fluid in field.carried_by}
            if crosses and layout.tested_by[field.name] not in open_to:
                given = field.driven_by if field.solved == "in closed form" else field.name
                yield (
                    f"{table.key}: fluid crosses here, but the {field.name} that it carries "
                    f"cannot. To let it through, say what enters, as entering.{given} = 0; for a "
                    f"membrane, give inflow.{field.name} = 0"
                )


def _stirred(case: Case, spec: ModelSpec) -> Iterator[str]:
    """A line has no room for a current."""
    is_boxes = len(case.mesh.cells[0]) > case.mesh.dimension + 1
    stirring = ("always", "on boxes") if is_boxes else ("always",)
    for field in (field for field in spec.fields if field.stirs in stirring):
        remedy = "Use triangles or tetrahedra, or make" if field.stirs == "on boxes" else "Make"
        if case.mesh.dimension > 1 and case.flux != "mixed":
            yield (
                f"{field.name}: its osmotic pressure cannot be taken into that of the fluid which "
                "carries it, so fluid at rest may get false currents. "
                f"{remedy} that fluid's flux a velocity alone, and declare the parameters of "
                f"{field.name}'s energy uniform. Otherwise check the run with `modelgen converge`, "
                'or with elements.flux = "mixed"'
            )
